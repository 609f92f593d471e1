/* The channels on an even grid, row by row or one at a time. */
#include <math.h>
#include <stdlib.h>

#include "plan.h"

enum {
    ROWS_AT_ONCE = 256
};

static const double GRID_SLACK = 1e-3;       /* of a step */
static const double DOUBLE_ROUNDING = 1e-14; /* of a number's size, over a few operations */
static const double NOTICEABLE_LOSS = 1.01;

int64_t bcg_export_grid_count(const export_plan *plan, double rate_hz)
{
    return (int64_t)fmax(1, ceil((plan->end_s - plan->start_s) * rate_hz - GRID_SLACK));
}

double bcg_export_common_rate(const export_plan *plan)
{
    double rate_hz = plan->job->rate_hz;
    for (size_t i = 0; isnan(plan->job->rate_hz) && i < plan->channel_count; i++)
        rate_hz = fmax(rate_hz, plan->paces[i].rate_hz);
    return rate_hz;
}

static bcg_resampler *open_channel(const export_plan *plan, size_t channel, double rate_hz,
                                   bcg_error *error)
{
    return bcg_resampler_open(plan->reader, plan->channels[channel], &plan->paces[channel],
                              plan->start_s, rate_hz, error);
}

typedef struct {
    bcg_resampler *resampler;
    double values[ROWS_AT_ONCE];
} column;

bool bcg_export_rows(const export_plan *plan, const export_grid *grid, bcg_error *error)
{
    column *columns = bcg_alloc(grid->count, sizeof *columns);
    double *values = bcg_alloc(grid->count, sizeof *values);
    bool good = true;
    for (size_t i = 0; good && i < grid->count; i++) {
        columns[i].resampler =
            open_channel(plan, grid->channels ? grid->channels[i] : i, grid->rate_hz, error);
        good = columns[i].resampler != NULL;
    }
    int64_t rows = bcg_export_grid_count(plan, grid->rate_hz);
    for (int64_t first = 0; good && first < rows; first += ROWS_AT_ONCE) {
        size_t count = rows - first < ROWS_AT_ONCE ? (size_t)(rows - first) : ROWS_AT_ONCE;
        for (size_t i = 0; good && i < grid->count; i++)
            good = bcg_resampler_read(columns[i].resampler, columns[i].values, count, error);
        for (size_t row = 0; good && row < count; row++) {
            for (size_t i = 0; i < grid->count; i++)
                values[i] = columns[i].values[row];
            grid->row(grid->context, plan->start_s + (double)(first + (int64_t)row) / grid->rate_hz,
                      values);
        }
        good = good && bcg_outfile_check(plan->file, error);
        bcg_export_progress(plan, (double)first / (double)rows);
    }
    for (size_t i = 0; i < grid->count; i++)
        bcg_resampler_close(columns[i].resampler);
    free(values);
    free(columns);
    return good;
}

/* Allows only for the rounding of doubles: an imported 1e-7 V is not the count 0. */
static bool is_whole_count(const bcg_channel_spec *spec, double value)
{
    double count = (value - spec->offset) / spec->scale;
    return fabs((count - rint(count)) * spec->scale) <=
           DOUBLE_ROUNDING * (fabs(value) + fabs(spec->offset));
}

static void note_value(export_range *range, const bcg_channel_spec *spec, double value)
{
    if (isnan(range->first))
        range->first = range->least = range->most = value;
    range->least = value < range->least ? value : range->least;
    range->most = value > range->most ? value : range->most;
    range->whole_counts = range->whole_counts && is_whole_count(spec, value);
}

bool bcg_export_measure(const export_plan *plan, size_t channel, double rate_hz,
                        export_range *range,
                        void (*gap)(void *context, size_t channel, int64_t first, int64_t end),
                        void *context, bcg_error *error)
{
    *range = (export_range){.least = NAN, .most = NAN, .first = NAN, .whole_counts = true};
    bcg_resampler *resampler = open_channel(plan, channel, rate_hz, error);
    if (!resampler)
        return false;
    int64_t missing_from = 0, rows = bcg_export_grid_count(plan, rate_hz);
    bool good = true;
    for (int64_t n = 0; good && n < rows;) {
        double values[ROWS_AT_ONCE];
        size_t count = rows - n < ROWS_AT_ONCE ? (size_t)(rows - n) : ROWS_AT_ONCE;
        good = bcg_resampler_read(resampler, values, count, error);
        for (size_t k = 0; good && k < count; k++, n++) {
            if (isnan(values[k]))
                continue;
            if (gap && missing_from < n)
                gap(context, channel, missing_from, n);
            missing_from = n + 1;
            note_value(range, &plan->channels[channel]->spec, values[k]);
        }
        bcg_export_progress(plan, ((double)channel + (double)n / (double)rows) /
                                      (double)plan->channel_count / 2);
    }
    if (gap && missing_from < rows)
        gap(context, channel, missing_from, rows);
    range->resolution = bcg_resampler_resolution(resampler);
    bcg_resampler_close(resampler);
    return good;
}

void bcg_export_check_step(const export_plan *plan, const bcg_channel *channel,
                           const export_range *range, double step, int bits)
{
    const char *unit = channel->spec.unit ? channel->spec.unit : "";
    if (step > NOTICEABLE_LOSS * range->resolution)
        bcg_export_warn(
            plan, "%s loses resolution: %d bits give steps of %.3g%s%s, and it has %.3g; %s",
            channel->spec.name, bits, step, *unit ? " " : "", unit, range->resolution,
            bits > 16 ? "XDF, .mat and CSV keep every digit" : "export to BDF (.bdf) for 24 bits");
}
