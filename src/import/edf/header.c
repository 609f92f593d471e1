/* The header of an EDF or BDF file: 256 bytes of text fields, then 256 for each signal, stored
 * field by field. Whatever leaves the samples and their times certain is forgiven: zeros for
 * padding, decimal commas, Latin-1, odd dates, a wrong count of records. */
#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "bcg/base/calendar.h"
#include "bcg/base/text.h"
#include "edf.h"
#include "import/label.h"

enum {
    PART_BYTES = 256,
    BDF_FIRST_BYTE = 0xFF,
    MOST_RECORD_BYTES = 32 * 1024 * 1024,
    MOST_SIGNALS = 9999,
    FIRST_YEAR = 1985 /* of the hundred that two digits stand for */
};

/* Keeps every value finite. */
#define MOST_MAGNITUDE 1e100

typedef struct {
    size_t at, size;
} field;

static const field patient_field = {8, 80}, recording_field = {88, 80}, date_field = {168, 8},
                   time_field = {176, 8}, header_bytes_field = {184, 8}, variant_field = {192, 44},
                   records_field = {236, 8}, duration_field = {244, 8}, signals_field = {252, 4};

static const field label_field = {0, 16}, transducer_field = {16, 80}, unit_field = {96, 8},
                   physical_low_field = {104, 8}, physical_top_field = {112, 8},
                   digital_low_field = {120, 8}, digital_top_field = {128, 8},
                   samples_field = {216, 8};

/* The fields of one signal among `count`; the first part is the only one among 1. */
typedef struct {
    const uint8_t *bytes;
    size_t index, count;
} part;

static char *get_text(part from, field which)
{
    return bcg_label_text(
        (const char *)from.bytes + which.at * from.count + which.size * from.index, which.size);
}

/* NAN if it is none. */
static double get_number(part from, field which)
{
    char *text = get_text(from, which);
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    double number;
    bool good = bcg_text_number(text, &number) && fabs(number) < MOST_MAGNITUDE;
    free(text);
    return good ? number : NAN;
}

/* -1 if it is not a whole number from 0 to `most`. */
static int64_t get_count(part from, field which, int64_t most)
{
    double number = get_number(from, which);
    return number >= 0 && number <= (double)most && number == floor(number) ? (int64_t)number : -1;
}

/* "dd.mm.yyhh.mm.ss", which no row of numbers holds. */
static bool has_dotted_start(const uint8_t *head)
{
    return bcg_text_starts_like((const char *)head + date_field.at, "00.00.0000.00.00");
}

bool bcg_edf_recognise(const uint8_t *head, size_t size)
{
    if (size >= sizeof "BIOSEMI" && memcmp(head, "\377BIOSEMI", sizeof "BIOSEMI") == 0)
        return true;
    /* A table of numbers may begin with a 0 and spaces too, but it has lines. */
    size_t first_size = size < PART_BYTES ? size : PART_BYTES;
    if (size < patient_field.at || head[0] != '0' || (head[1] && head[1] != ' '))
        return false;
    if (memchr(head, '\n', first_size) || memchr(head, '\r', first_size))
        return size >= PART_BYTES && has_dotted_start(head);
    if (size < PART_BYTES)
        return memcmp(head, "0       ", patient_field.at) == 0;
    part first = {head, 0, 1};
    return get_number(first, (field){0, patient_field.at}) == 0 && head[2] <= ' ' &&
           (get_count(first, signals_field, MOST_SIGNALS) > 0 || head[date_field.at + 2] == '.');
}

/* Three numbers with anything between them, as in "24.04.89" or " 9:05:00". */
static bool get_three(part from, field which, int numbers[3])
{
    char *text = get_text(from, which), *at = text;
    size_t found = 0;
    for (; found < 3 && *(at += strcspn(at, "0123456789")); found++)
        numbers[found] = (int)strtol(at, &at, 10);
    free(text);
    return found == 3;
}

/* EDF+ has the whole year in "Startdate 24-APR-1989". */
static bool get_full_date(part first, struct tm *date)
{
    char *text = get_text(first, recording_field);
    struct tm read = {0};
    bool found =
        strptime(text, "Startdate %d-%b-%Y", &read) && read.tm_year >= 0 && read.tm_year < 300;
    free(text);
    if (found)
        *date = read;
    return found;
}

static bool read_start(part first, int64_t *start_s)
{
    int date[3], clock[3];
    struct tm start = {0};
    if (!get_full_date(first, &start)) {
        if (!get_three(first, date_field, date) || date[2] > 99)
            return false;
        start.tm_mday = date[0];
        start.tm_mon = date[1] - 1;
        start.tm_year = date[2] + (date[2] < FIRST_YEAR % 100 ? 100 : 0);
    }
    if (!get_three(first, time_field, clock))
        return false;
    bcg_date whole = {
        start.tm_year + 1900, start.tm_mon + 1, start.tm_mday, clock[0], clock[1], clock[2]};
    *start_s = bcg_date_exists(whole) ? bcg_date_seconds(whole) : 0;
    return bcg_date_exists(whole);
}

/* Only the code that EDF+ puts first: the rest of the field names the person. */
static char *read_subject(part first)
{
    char *code = get_text(first, patient_field);
    code[strcspn(code, " ")] = '\0';
    if (*code && strcmp(code, "X") != 0)
        return code;
    free(code);
    return NULL;
}

static void read_first_part(part first, bcg_import_sink *sink, edf_header *header)
{
    char *variant = get_text(first, variant_field);
    bool plus = strncasecmp(variant, "EDF+", 4) == 0 || strncasecmp(variant, "BDF+", 4) == 0;
    header->discontinuous = plus && toupper((unsigned char)variant[4]) == 'D';
    free(variant);
    char *recording = get_text(first, recording_field);
    header->is_own = plus && strstr(recording, " bcgd session=");
    free(recording);
    header->sample_bytes = first.bytes[0] == BDF_FIRST_BYTE ? 3 : 2;
    header->record_s = get_number(first, duration_field);
    header->subject = plus ? read_subject(first) : NULL;
    header->has_start = read_start(first, &header->start_s);
    if (!header->has_start)
        bcg_sink_warn(sink, "the header has no valid start; the session is dated now");
}

static int find_timeline(edf_header *header, size_t samples)
{
    for (size_t i = 0; i < header->timelines.count; i++)
        if (header->timelines.items[i] == samples)
            return (int)i;
    BCG_PUSH(header->timelines, samples);
    return (int)header->timelines.count - 1;
}

static void calibrate(part from, bcg_import_sink *sink, bcg_sink_channel *channel)
{
    double digital_low = get_number(from, digital_low_field);
    double digital_top = get_number(from, digital_top_field);
    double physical_low = get_number(from, physical_low_field);
    double digital_range = digital_top - digital_low;
    double physical_range = get_number(from, physical_top_field) - physical_low;
    if (fabs(digital_range) >= 1 && fabs(physical_range) > 0) {
        channel->scale = physical_range / digital_range;
        channel->offset = physical_low - digital_low * channel->scale;
        channel->raw_low = fmin(digital_low, digital_top);
        channel->raw_top = fmax(digital_low, digital_top);
        return;
    }
    bcg_sink_warn(sink, "signal \"%s\" has no usable range, so its values are bare counts",
                  channel->label);
    channel->unit = "count";
    channel->scale = 1;
    channel->raw_low = channel->raw_top = NAN;
}

static bool declare_signal(part from, const char *label, size_t samples, bcg_import_sink *sink,
                           edf_header *header, bcg_error *error)
{
    /* EDF+D may hold lone samples, each in a record without a duration. */
    bool lone = header->discontinuous && samples == 1 && header->record_s == 0;
    if (!lone && !(header->record_s * BCG_IMPORT_MOST_RATE_HZ >= (double)samples &&
                   header->record_s <= BCG_IMPORT_MOST_TIME_S))
        return BCG_FAIL(error,
                        "the header's record duration gives signal \"%s\" no possible rate; "
                        "export the file again",
                        label);
    char *unit = get_text(from, unit_field);
    bcg_sink_channel channel = {.label = label,
                                .unit = unit,
                                .timeline = find_timeline(header, samples),
                                .rate_hz = lone ? NAN : (double)samples / header->record_s};
    calibrate(from, sink, &channel);
    bool declared = bcg_sink_declare(sink, &channel, error);
    free(unit);
    return declared;
}

static bool read_signal(part from, bcg_import_sink *sink, edf_header *header, int *channels,
                        bcg_error *error)
{
    int64_t samples = get_count(from, samples_field, INT32_MAX);
    if (samples < 0)
        return BCG_FAIL(error, "the header is damaged: signal %zu has no number of samples",
                        from.index + 1);
    edf_signal signal = {.at = header->record_bytes, .samples = (size_t)samples, .channel = -1};
    header->record_bytes += signal.samples * header->sample_bytes;
    if (header->record_bytes > MOST_RECORD_BYTES)
        return BCG_FAIL(error, "its records have more than %d bytes; export it with shorter ones",
                        MOST_RECORD_BYTES);
    char *label = get_text(from, label_field);
    signal.is_annotations =
        strcasecmp(label, "EDF Annotations") == 0 || strcasecmp(label, "BDF Annotations") == 0;
    bool good = true;
    if (!signal.is_annotations && samples) {
        signal.channel = (*channels)++;
        signal.label = bcg_strdup(label);
        /* bcg export keeps a name that is too long for a label in the transducer's field. */
        signal.name =
            get_text(from, header->is_own && strchr(label, '~') ? transducer_field : label_field);
        good = declare_signal(from, signal.name, signal.samples, sink, header, error);
    } else if (!signal.is_annotations) {
        bcg_sink_warn(sink, "signal \"%s\" has no samples and is left out", label);
    }
    free(label);
    if (samples)
        BCG_PUSH(header->signals, signal);
    return good;
}

static bool read_part(const bcg_input *input, int64_t at, uint8_t *bytes, size_t size,
                      bcg_error *error)
{
    size_t got;
    return bcg_input_read(input, at, bytes, size, &got, error) &&
           (got == size || BCG_FAIL(error, "it ends inside its EDF header; copy it again"));
}

static bool read_signals(const bcg_input *input, size_t count, bcg_import_sink *sink,
                         edf_header *header, bcg_error *error)
{
    uint8_t *bytes = bcg_alloc(count, PART_BYTES);
    bool good = read_part(input, PART_BYTES, bytes, count * PART_BYTES, error);
    int channels = 0;
    for (size_t i = 0; good && i < count; i++)
        good = read_signal((part){bytes, i, count}, sink, header, &channels, error);
    free(bytes);
    return good;
}

/* The file's size is believed before the header, which a recorder that dies never brings up to
 * date. */
static bool count_records(const bcg_input *input, part first, bcg_import_sink *sink,
                          edf_header *header, bcg_error *error)
{
    int64_t record_bytes = (int64_t)header->record_bytes;
    if (!record_bytes)
        return BCG_FAIL(error, "none of its signals has samples");
    int64_t stated = get_count(first, records_field, INT32_MAX);
    int64_t stated_at = get_count(first, header_bytes_field, INT32_MAX);
    if (stated_at > header->data_at && input->size - stated_at == stated * record_bytes)
        header->data_at = stated_at;
    else if (stated_at != header->data_at)
        bcg_sink_warn(sink, "the header misstates its own size; it is taken as %" PRId64 " bytes",
                      header->data_at);
    header->records = (input->size - header->data_at) / record_bytes;
    int64_t spare = (input->size - header->data_at) % record_bytes;
    if (header->records <= 0)
        return BCG_FAIL(error, "it ends before its first record does; copy it again");
    if (stated > header->records)
        bcg_sink_warn(sink,
                      "the file is truncated: %" PRId64 " of its %" PRId64
                      " records are whole, and are kept",
                      header->records, stated);
    else if (stated >= 0 && stated < header->records)
        bcg_sink_warn(
            sink, "the header counts %" PRId64 " records, but there are %" PRId64 "; all are kept",
            stated, header->records);
    else if (spare)
        bcg_sink_warn(sink, "the last %" PRId64 " bytes are no whole record, and are left out",
                      spare);
    return true;
}

bool bcg_edf_read_header(const bcg_input *input, bcg_import_sink *sink, edf_header *header,
                         bcg_error *error)
{
    uint8_t bytes[PART_BYTES];
    if (!read_part(input, 0, bytes, sizeof bytes, error))
        return false;
    part first = {bytes, 0, 1};
    int64_t signals = get_count(first, signals_field, MOST_SIGNALS);
    if (signals <= 0)
        return BCG_FAIL(error, "it is no EDF or BDF file, or its header is damaged: it has no "
                               "number of signals");
    read_first_part(first, sink, header);
    header->data_at = (signals + 1) * PART_BYTES;
    return read_signals(input, (size_t)signals, sink, header, error) &&
           count_records(input, first, sink, header, error);
}

void bcg_edf_free_header(edf_header *header)
{
    for (size_t i = 0; i < header->signals.count; i++) {
        free(header->signals.items[i].label);
        free(header->signals.items[i].name);
        free(header->signals.items[i].fillings.items);
    }
    free(header->subject);
    free(header->signals.items);
    free(header->timelines.items);
}
