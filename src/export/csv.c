/* CSV: long, with a row for each stored sample, or wide, with a row for each time of one grid.
 * The marks and the beats may go into files beside it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "plan.h"

static const double BILLION = 1e9;

typedef struct {
    FILE *out;
    char separator, point;
    const bcg_channel *channel; /* of a long table */
    size_t columns;             /* of a wide one */
} table;

static void put_number(const table *to, double number)
{
    char text[BCG_NUMBER_SIZE];
    char *end = bcg_print_number(text, number), *point = strchr(text, '.');
    if (point)
        *point = to->point;
    fwrite_unlocked(text, 1, (size_t)(end - text), to->out);
}

static void put_time(const table *to, double t_s)
{
    put_number(to, rint(t_s * BILLION) / BILLION);
}

static bool is_ascii(const char *text)
{
    for (; text && *text; text++)
        if ((unsigned char)*text > '~')
            return false;
    return true;
}

static table begin_table(const export_plan *plan, bool has_texts)
{
    const bcg_export *job = plan->job;
    table to = {.out = bcg_outfile_stream(plan->file),
                .separator = job->semicolons ? ';' : ',',
                .point = job->semicolons ? ',' : '.'};
    bool ascii = !has_texts;
    for (size_t i = 0; i < plan->channel_count; i++)
        ascii &= is_ascii(plan->channels[i]->spec.name) && is_ascii(plan->channels[i]->spec.unit);
    if (job->semicolons && !ascii) /* or a spreadsheet takes the text for Windows-1252 */
        fputs("\xef\xbb\xbf", to.out);
    return to;
}

static void put_long_rows(void *context, const bcg_chunk *chunk)
{
    const table *to = context;
    const bcg_channel_spec *spec = &to->channel->spec;
    for (size_t i = 0; i < chunk->count; i++) {
        bcg_text_csv(to->out, spec->name, to->separator);
        putc_unlocked(to->separator, to->out);
        put_time(to, chunk->t_s[i]);
        putc_unlocked(to->separator, to->out);
        put_number(to, chunk->raw[i]);
        putc_unlocked(to->separator, to->out);
        put_number(to, chunk->value[i]);
        putc_unlocked(to->separator, to->out);
        bcg_text_csv(to->out, spec->unit ? spec->unit : "", to->separator);
        putc_unlocked('\n', to->out);
    }
}

/* `labels` stand between commas. */
static void put_header(const table *to, const char *labels)
{
    for (; *labels; labels++)
        fputc(*labels == ',' ? to->separator : *labels, to->out);
    fputc('\n', to->out);
}

static bool write_long(export_plan *plan, void *context, bcg_error *error)
{
    (void)context;
    table to = begin_table(plan, false);
    put_header(&to, "channel,t,raw,value,unit");
    for (size_t i = 0; i < plan->channel_count; i++) {
        to.channel = plan->channels[i];
        if (!bcg_export_samples(plan, i, put_long_rows, &to, error))
            return false;
    }
    return true;
}

static void put_wide_row(void *context, double t_s, const double *values)
{
    const table *to = context;
    put_time(to, t_s);
    for (size_t i = 0; i < to->columns; i++) {
        putc_unlocked(to->separator, to->out);
        if (!isnan(values[i]))
            put_number(to, values[i]);
    }
    putc_unlocked('\n', to->out);
}

static bool write_wide(export_plan *plan, void *context, bcg_error *error)
{
    (void)context;
    table to = begin_table(plan, false);
    to.columns = plan->channel_count;
    fputc('t', to.out);
    for (size_t i = 0; i < plan->channel_count; i++) {
        const bcg_channel_spec *spec = &plan->channels[i]->spec;
        char *heading = spec->unit && *spec->unit ? bcg_format("%s (%s)", spec->name, spec->unit)
                                                  : bcg_strdup(spec->name);
        fputc(to.separator, to.out);
        bcg_text_csv(to.out, heading, to.separator);
        free(heading);
    }
    fputc('\n', to.out);
    export_grid grid = {NULL, to.columns, bcg_export_common_rate(plan), &to, put_wide_row};
    return bcg_export_rows(plan, &grid, error);
}

/* Two times, either of which may be missing, and two texts. */
static void put_event_row(const table *to, double t_s, double length_s, const char *first,
                          const char *second)
{
    put_time(to, t_s);
    fputc(to->separator, to->out);
    if (!isnan(length_s))
        put_time(to, length_s);
    fputc(to->separator, to->out);
    bcg_text_csv(to->out, first, to->separator);
    fputc(to->separator, to->out);
    bcg_text_csv(to->out, second, to->separator);
    fputc('\n', to->out);
}

static bool write_marks(export_plan *plan, void *context, bcg_error *error)
{
    static const char *const kinds[] = {
        [NOTE_EVENT] = "event", [NOTE_ANNOTATION] = "annotation", [NOTE_MARK] = "mark"};
    (void)context;
    table to = begin_table(plan, true);
    export_notes notes = {0};
    bool good = bcg_export_notes_read(plan, &notes, error);
    bcg_export_notes_time_marks(plan, &notes);
    bcg_export_notes_drop_endings(&notes);
    put_header(&to, "t,duration,kind,text");
    for (size_t i = 0; i < notes.count; i++) {
        const export_note *note = &notes.items[i];

        put_event_row(&to, note->t_s, note->duration_s, kinds[note->kind], note->text);
    }
    bcg_export_notes_free(&notes);
    return good;
}

static bool write_beats(export_plan *plan, void *context, bcg_error *error)
{
    const export_beats *beats = context;
    table to = begin_table(plan, false);
    put_header(&to, "t,interval,channel,label");
    for (size_t i = 0; i < beats->count; i++) {
        const export_beat *beat = &beats->items[i];
        put_event_row(&to, beat->t_s, beat->interval_s, beat->channel->spec.name, beat->label);
    }
    return bcg_outfile_check(plan->file, error);
}

bool bcg_export_csv(export_plan *plan, bcg_error *error)
{
    const bcg_export *job = plan->job;
    export_beats beats = {0};
    bool good = bcg_export_beats_read(plan, true, &beats, error) &&
                (!job->with_beats ||
                 bcg_export_may_write(plan, bcg_export_beside(plan, ".beats.csv"), error)) &&
                (!job->with_marks ||
                 bcg_export_may_write(plan, bcg_export_beside(plan, ".marks.csv"), error)) &&
                bcg_export_file(plan, bcg_strdup(plan->path),
                                job->format == BCG_EXPORT_WIDE_CSV ? write_wide : write_long, NULL,
                                error) &&
                (!job->with_marks || bcg_export_file(plan, bcg_export_beside(plan, ".marks.csv"),
                                                     write_marks, NULL, error)) &&
                (!job->with_beats || bcg_export_file(plan, bcg_export_beside(plan, ".beats.csv"),
                                                     write_beats, &beats, error));
    free(beats.items);
    return good;
}
