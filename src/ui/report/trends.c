/* Heart rate and pulse arrival time over the whole session. The time is cut into a fixed number of
 * bins: in a short session each beat has its own, and in a long one a band shows their range. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "page.h"

#define GAP_S 3.5          /* longer than any beat, but not than a few */
#define BANDS_FROM_S 150.0 /* from here on a bin can hold two beats */

enum {
    BINS = 600,
    TREND_HEIGHT = 120
};

typedef struct {
    const char *title, *unit;
    double least_span;
    bcg_trend read;
} trend;

static const trend trends[] = {
    {"Heart rate", "bpm", 10, BCG_TREND_HEART_RATE},
    {"Pulse arrival time from the R peak", "ms", 20, BCG_TREND_PAT},
    {"Pulse arrival time from the BCG's I wave", "ms", 20, BCG_TREND_PAT_I},
    {"Systolic pressure, estimated from the arrival time", "mmHg", 10, BCG_TREND_SYSTOLIC},
};

typedef struct {
    axis axis;
    double unit_s, bin_s;
} time_scale;

/* A channel keeps its colour from plot to plot, as far as the colours reach. */
typedef struct {
    char *owners[PLOT_COLOURS];
    bool in_plot[PLOT_COLOURS];
} palette;

/* One colour at least must not be in the plot yet. */
static plot_colour take_colour(palette *colours, const char *channel)
{
    int best = 0, best_claim = -1;
    for (int i = 0; i < PLOT_COLOURS; i++) {
        const char *owner = colours->owners[i];
        int claim = !owner ? 1 : channel && strcmp(owner, channel) == 0 ? 2 : 0;
        if (!colours->in_plot[i] && claim > best_claim) {
            best = i;
            best_claim = claim;
        }
    }
    if (!colours->owners[best])
        colours->owners[best] = bcg_strdup(channel);
    colours->in_plot[best] = true;
    return (plot_colour)best;
}

static time_scale choose_scale(const page *self)
{
    time_scale scale = {.bin_s = (self->last_s - self->first_s) / BINS};
    scale.axis = page_time_axis(self, &scale.unit_s);
    return scale;
}

static void draw_channel(page *self, plot *figure, const trend *kind, const char *channel,
                         plot_colour colour)
{
    time_scale scale = choose_scale(self);
    size_t band = plot_series(figure, PLOT_BAND, colour, NULL);
    size_t line = plot_series(figure, PLOT_LINE, colour, channel);
    double last_s = NAN;
    PAGE_ROWS (self, row,
               bcg_select_trend(self->of, kind->read, channel, self->first_s, scale.bin_s)) {
        if (NUMBER(row, first_t) - last_s > fmax(GAP_S, scale.bin_s)) {
            plot_gap(figure, band);
            plot_gap(figure, line);
        }
        last_s = NUMBER(row, last_t);
        plot_point(figure, line, NUMBER(row, t) / scale.unit_s, NUMBER(row, mean));
        if (self->last_s >= BANDS_FROM_S)
            plot_range(figure, band, NUMBER(row, t) / scale.unit_s, NUMBER(row, least),
                       NUMBER(row, most));
    }
}

static void write_trend(page *self, const trend *kind, palette *colours)
{
    memset(colours->in_plot, 0, sizeof colours->in_plot);
    time_scale scale = choose_scale(self);
    char introduction[120] = "Beat by beat.";
    if (self->last_s >= BANDS_FROM_S)
        snprintf(introduction, sizeof introduction,
                 "The line is the mean of the beats in each %s, and the band their range.",
                 html_duration(scale.bin_s).text);
    plot *figure = NULL;
    int count = 0;
    PAGE_ROWS (self, row, bcg_select_trend_channels(self->of, kind->read)) {
        if (!figure)
            figure = plot_new(&(plot_spec){
                .title = kind->title,
                .width = PLOT_FULL_WIDTH,
                .height = TREND_HEIGHT,
                .x = scale.axis,
                .y = {.label = kind->unit, .least_span = kind->least_span},
            });
        if (count++ < PLOT_COLOURS)
            draw_channel(self, figure, kind, TEXT(row, channel),
                         take_colour(colours, TEXT(row, channel)));
    }
    if (!figure)
        return;
    page_begin(self, introduction);
    plot_finish(figure, self->out);
    if (count > PLOT_COLOURS)
        html_elementf(self->out, "p class=aside", "%d of %d channels are drawn.", PLOT_COLOURS,
                      count);
}

void section_trends(page *self)
{
    palette colours = {0};
    for (size_t i = 0; i < BCG_COUNT(trends) && self->last_s > self->first_s; i++)
        write_trend(self, &trends[i], &colours);
    for (size_t i = 0; i < PLOT_COLOURS; i++)
        free(colours.owners[i]);
}
