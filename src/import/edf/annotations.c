/* An annotation signal holds lists, each ended by a zero byte: "+ONSET", perhaps byte 21 and a
 * duration, then byte 20, and texts that each end with byte 20. The first list in a record has an
 * empty first text, and its onset is the record's start.
 *
 * bcg export cuts a long text into pieces a tick apart, the later ones beginning with "...".
 * They are joined again here. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/edf_pieces.h"
#include "bcg/base/text.h"
#include "edf.h"
#include "import/label.h"

enum {
    TEXT_END = 20,
    DURATION_START = 21,
    NUMBER_SIZE = 64,
    /* A piece ends early rather than inside a character. */
    LEAST_FULL_PIECE_BYTES = EDF_PIECE_BYTES - 3,
    MOST_JOINED_BYTES = 1024 * 1024
};

typedef struct {
    double onset_s, duration_s; /* NAN: none */
    const uint8_t *texts, *end;
} annotation_list;

static double read_seconds(const uint8_t *from, const uint8_t *to)
{
    char text[NUMBER_SIZE] = "";
    if (to - from >= NUMBER_SIZE)
        return NAN;
    memcpy(text, from, (size_t)(to - from));
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    double seconds;
    return bcg_text_number(text, &seconds) && fabs(seconds) <= BCG_IMPORT_MOST_TIME_S ? seconds
                                                                                      : NAN;
}

static const uint8_t *find_or_end(const uint8_t *from, const uint8_t *end, int byte)
{
    const uint8_t *found = memchr(from, byte, (size_t)(end - from));
    return found ? found : end;
}

static annotation_list read_list(const uint8_t *from, const uint8_t *limit)
{
    const uint8_t *end = find_or_end(from, limit, 0);
    const uint8_t *times_end = find_or_end(from, end, TEXT_END);
    if (times_end == end)
        return (annotation_list){NAN, NAN, end, end};
    const uint8_t *onset_end = find_or_end(from, times_end, DURATION_START);
    double duration_s = onset_end < times_end ? read_seconds(onset_end + 1, times_end) : NAN;
    return (annotation_list){read_seconds(from, onset_end), duration_s >= 0 ? duration_s : NAN,
                             times_end + 1, end};
}

double bcg_edf_record_time(const uint8_t *bytes, size_t size)
{
    annotation_list list = read_list(bytes, bytes + size);
    return list.texts == list.end || *list.texts == TEXT_END ? list.onset_s : NAN;
}

/* "padding", or "gap" and perhaps a device or a label. */
static void note_filling(edf_header *header, double t_s, double duration_s, const char *text)
{
    bool is_all = strcmp(text, "padding") == 0 || strcmp(text, "gap") == 0;
    const char *where = strncmp(text, "gap ", 4) == 0 ? text + 4 : "";
    for (size_t i = 0; i < header->signals.count && duration_s > 0 && header->record_s > 0; i++) {
        edf_signal *signal = &header->signals.items[i];
        if (signal->channel < 0 || !(is_all || strcmp(where, signal->label) == 0 ||
                                     (*where && strncmp(signal->name, where, strlen(where)) == 0 &&
                                      signal->name[strlen(where)] == '.')))
            continue;
        /* The times were rounded to a tick. */
        double rate_hz = (double)signal->samples / header->record_s;
        double slack = fmin(0.5, 0.51 * rate_hz / EDF_ANNOTATION_TICKS_A_SECOND);
        BCG_PUSH(signal->fillings,
                 (edf_filling){(int64_t)ceil(t_s * rate_hz - slack),
                               (int64_t)ceil((t_s + duration_s) * rate_hz - fmin(0.5, 2 * slack))});
    }
}

bool bcg_edf_flush_annotation(edf_annotations *annotations, bcg_error *error)
{
    if (!annotations->text.count)
        return true;
    BCG_PUSH(annotations->text, '\0');
    annotations->text.count = 0;
    const char *text = (const char *)annotations->text.items;
    double t_s = annotations->onset_s - annotations->origin_s, duration_s = annotations->duration_s;
    if (annotations->for_fillings)
        note_filling(annotations->header, t_s, duration_s, text);
    else if (!annotations->header->is_own)
        return bcg_sink_annotation(annotations->sink, t_s, duration_s, text, error);
    else if (strcmp(text, "padding") != 0 || isnan(duration_s))
        return bcg_sink_own_note(annotations->sink, t_s, duration_s, text, false, error);
    return true;
}

static bool continues(const edf_annotations *held, double onset_s, const uint8_t *text, size_t size)
{
    double ticks = (onset_s - held->last_piece_s) * EDF_ANNOTATION_TICKS_A_SECOND;
    return held->text.count && held->text.count < MOST_JOINED_BYTES && fabs(ticks - 1) < 0.5 &&
           held->last_piece_bytes >= LEAST_FULL_PIECE_BYTES &&
           held->last_piece_bytes <= EDF_PIECE_BYTES && size > strlen(EDF_CONTINUED) &&
           memcmp(text, EDF_CONTINUED, strlen(EDF_CONTINUED)) == 0;
}

static bool add_text(edf_annotations *annotations, const annotation_list *list, const uint8_t *text,
                     size_t size, bcg_error *error)
{
    bool joined = continues(annotations, list->onset_s, text, size);
    if (!joined && !bcg_edf_flush_annotation(annotations, error))
        return false;
    if (!joined) {
        annotations->onset_s = list->onset_s;
        annotations->duration_s = list->duration_s;
    }
    annotations->last_piece_s = list->onset_s;
    annotations->last_piece_bytes = size;
    for (size_t i = joined ? strlen(EDF_CONTINUED) : 0; i < size; i++)
        BCG_PUSH(annotations->text, text[i]);
    return true;
}

static bool add_texts(edf_annotations *annotations, const annotation_list *list, bcg_error *error)
{
    for (const uint8_t *at = list->texts; at < list->end;) {
        const uint8_t *end = find_or_end(at, list->end, TEXT_END);
        if (end > at && !add_text(annotations, list, at, (size_t)(end - at), error))
            return false;
        at = end + (end < list->end);
    }
    return true;
}

bool bcg_edf_read_annotations(edf_annotations *annotations, const uint8_t *bytes, size_t size,
                              bcg_error *error)
{
    const uint8_t *limit = bytes + size;
    for (const uint8_t *at = bytes; at < limit;) {
        if (!*at || *at == ' ') {
            at++;
            continue;
        }
        annotation_list list = read_list(at, limit);
        if (isnan(list.onset_s)) {
            char *text = bcg_label_text((const char *)at, (size_t)(list.end - at));
            bcg_sink_warn(annotations->sink,
                          "an annotation without a valid time is left out: %.60s", text);
            free(text);
        } else if (!add_texts(annotations, &list, error)) {
            return false;
        }
        at = list.end;
    }
    return true;
}
