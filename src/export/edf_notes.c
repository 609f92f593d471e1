/* Makes EDF+ annotations. EDFlib keeps 40 bytes of each, even if that cuts a character in two, so
 * a longer text goes on in further annotations. They are one tick apart, since MNE reorders those
 * of one time. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "edf.h"

static int compare_gaps(const void *left, const void *right)
{
    const edf_gap *a = left, *b = right;
    if (a->from_s != b->from_s)
        return a->from_s < b->from_s ? -1 : 1;
    return (a->signal > b->signal) - (a->signal < b->signal);
}

static bool same_device(const bcg_channel *one, const bcg_channel *other)
{
    const char *a = one->spec.device, *b = other->spec.device;
    return a && b ? strcmp(a, b) == 0 : a == b;
}

/* How many gaps from `first` on are one gap in all of a device's channels; 0 if they are not. */
static size_t count_shared(const export_plan *plan, const edf_gaps *gaps, size_t first)
{
    const edf_gap *gap = &gaps->items[first];
    size_t at = first;
    for (size_t i = 0; i < plan->channel_count; i++) {
        if (!same_device(plan->channels[i], gap->signal->channel))
            continue;
        if (at == gaps->count || gaps->items[at].signal->channel != plan->channels[i] ||
            gaps->items[at].from_s != gap->from_s || gaps->items[at].to_s != gap->to_s)
            return 0;
        at++;
    }
    return at - first;
}

static void add_gaps(const export_plan *plan, edf_gaps *gaps, export_notes *notes)
{
    if (gaps->count)
        qsort(gaps->items, gaps->count, sizeof *gaps->items, compare_gaps);
    for (size_t i = 0; i < gaps->count;) {
        const edf_gap *gap = &gaps->items[i];
        size_t shared = count_shared(plan, gaps, i);
        const char *where = shared > 1 ? gap->signal->channel->spec.device : gap->signal->label;
        bcg_export_notes_add(notes, gap->from_s, gap->to_s - gap->from_s,
                             where ? bcg_format("gap %s", where) : bcg_format("gap"));
        i += shared ? shared : 1;
    }
}

/* Appends what fits of `text` to `piece`, and returns the rest. Control characters would end the
 * annotation, and become blanks. */
static const char *fill_piece(char *piece, const char *text)
{
    size_t used = strlen(piece);
    while (*text) {
        size_t size = bcg_text_character(text);
        bool usable = size && (unsigned char)*text >= ' ';
        size = usable ? size : 1;
        if (used + size > EDF_PIECE_BYTES)
            break;
        memcpy(piece + used, usable ? text : " ", size);
        used += size;
        text += size;
    }
    piece[used] = '\0';
    return text;
}

/* True if it took more than one. */
static bool add_pieces(const export_plan *plan, const export_note *note, export_notes *annotations)
{
    double t_s = fmax(note->t_s, plan->start_s);
    double duration_s = isnan(note->duration_s) ? NAN : fmax(0, note->t_s + note->duration_s - t_s);
    /* On a tick, so that rounding keeps the pieces exactly one apart. */
    double tick = round((t_s - plan->start_s) * EDF_ANNOTATION_TICKS_A_SECOND);
    size_t pieces = 0;
    for (const char *rest = note->text; *rest; pieces++) {
        char piece[EDF_PIECE_BYTES + 1];
        snprintf(piece, sizeof piece, "%s", pieces ? EDF_CONTINUED : "");
        rest = fill_piece(piece, rest);
        bcg_export_notes_add(
            annotations, plan->start_s + (tick + (double)pieces) / EDF_ANNOTATION_TICKS_A_SECOND,
            pieces ? NAN : duration_s, bcg_strdup(piece));
    }
    return pieces > 1;
}

bool bcg_edf_out_annotations(const export_plan *plan, edf_gaps *gaps, export_notes *annotations,
                             bcg_error *error)
{
    export_notes notes = {0};
    bool good = bcg_export_notes_read(plan, &notes, error);
    bcg_export_notes_drop_endings(&notes);
    add_gaps(plan, gaps, &notes);
    bcg_export_notes_sort(&notes);
    size_t split = 0;
    for (size_t i = 0; i < notes.count; i++)
        if (notes.items[i].t_s < plan->end_s)
            split += add_pieces(plan, &notes.items[i], annotations);
    if (split)
        bcg_export_warn(plan,
                        "texts over %d bytes (%zu here) go on in further annotations that "
                        "start with '" EDF_CONTINUED "'",
                        EDF_PIECE_BYTES, split);
    bcg_export_notes_free(&notes);
    return good;
}
