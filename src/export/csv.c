/* CSV: long, with a row for each stored sample, or wide, with a row for each time of one grid. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "plan.h"

enum {
    ROWS_AT_ONCE = 256
};

static const double BILLION = 1e9;

typedef struct {
    FILE *out;
    char separator, point;
    const bcg_channel *channel;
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

static table begin_table(const export_plan *plan)
{
    const bcg_export *job = plan->job;
    table to = {.out = bcg_outfile_stream(plan->file),
                .separator = job->semicolons ? ';' : ',',
                .point = job->semicolons ? ',' : '.'};
    bool ascii = true;
    for (size_t i = 0; i < job->channel_count; i++)
        ascii &= is_ascii(job->channels[i]->spec.name) && is_ascii(job->channels[i]->spec.unit);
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

bool bcg_export_long_csv(const export_plan *plan, bcg_error *error)
{
    table to = begin_table(plan);
    fputs(plan->job->semicolons ? "channel;t;raw;value;unit\n" : "channel,t,raw,value,unit\n",
          to.out);
    for (size_t i = 0; i < plan->job->channel_count; i++) {
        to.channel = plan->job->channels[i];
        if (!bcg_export_samples(plan, i, put_long_rows, &to, error))
            return false;
    }
    return true;
}

static void put_wide_header(const bcg_export *job, const table *to)
{
    fputc('t', to->out);
    for (size_t i = 0; i < job->channel_count; i++) {
        const bcg_channel_spec *spec = &job->channels[i]->spec;
        char *heading = spec->unit && *spec->unit ? bcg_format("%s (%s)", spec->name, spec->unit)
                                                  : bcg_strdup(spec->name);
        fputc(to->separator, to->out);
        bcg_text_csv(to->out, heading, to->separator);
        free(heading);
    }
    fputc('\n', to->out);
}

typedef struct {
    bcg_resampler *resampler;
    double values[ROWS_AT_ONCE];
} column;

static bool put_wide_rows(const export_plan *plan, column *columns, double rate_hz,
                          bcg_error *error)
{
    const bcg_export *job = plan->job;
    table to = begin_table(plan);
    put_wide_header(job, &to);
    int64_t rows = bcg_export_grid_count(plan, rate_hz);
    for (int64_t first = 0; first < rows; first += ROWS_AT_ONCE) {
        size_t count = rows - first < ROWS_AT_ONCE ? (size_t)(rows - first) : ROWS_AT_ONCE;
        for (size_t i = 0; i < job->channel_count; i++)
            if (!bcg_resampler_read(columns[i].resampler, columns[i].values, count, error))
                return false;
        for (size_t row = 0; row < count; row++) {
            put_time(&to, plan->start_s + (double)(first + (int64_t)row) / rate_hz);
            for (size_t i = 0; i < job->channel_count; i++) {
                putc_unlocked(to.separator, to.out);
                if (!isnan(columns[i].values[row]))
                    put_number(&to, columns[i].values[row]);
            }
            putc_unlocked('\n', to.out);
        }
        if (!bcg_outfile_check(plan->file, error))
            return false;
        job->progress(job->context, (double)first / (double)rows);
    }
    return true;
}

bool bcg_export_wide_csv(const export_plan *plan, bcg_error *error)
{
    const bcg_export *job = plan->job;
    double rate_hz = job->rate_hz;
    for (size_t i = 0; isnan(job->rate_hz) && i < job->channel_count; i++)
        rate_hz = fmax(rate_hz, plan->paces[i].rate_hz);
    column *columns = bcg_alloc(job->channel_count, sizeof *columns);
    bool good = true;
    for (size_t i = 0; good && i < job->channel_count; i++) {
        columns[i].resampler = bcg_resampler_open(job->reader, job->channels[i], &plan->paces[i],
                                                  plan->start_s, rate_hz, error);
        good = columns[i].resampler != NULL;
    }
    good = good && put_wide_rows(plan, columns, rate_hz, error);
    for (size_t i = 0; i < job->channel_count; i++)
        bcg_resampler_close(columns[i].resampler);
    free(columns);
    return good;
}
