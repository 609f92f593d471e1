/* One stretch of every signal, as it was stored, with the beats that were found in it. */
#include <math.h>
#include <string.h>

#include "page.h"

#define SHORTEST_S 0.01
#define DOTTED_BELOW_HZ 5.0
#define DOTTED_BELOW_SAMPLES 50

/* A step of more periods than this is a gap. Times that are not fitted may be uneven. */
#define FITTED_GAP_PERIODS 1.5
#define OTHER_GAP_PERIODS 3.0

enum {
    TRACE_HEIGHT = 44,
    SLOW_HEIGHT = 24
};

static void draw_samples(page *self, plot *figure, const bcg_channel *channel, const axis *time,
                         bool dotted)
{
    bool fitted = channel->spec.timing && strcmp(channel->spec.timing, "fit") == 0;
    double gap_s = (fitted ? FITTED_GAP_PERIODS : OTHER_GAP_PERIODS) / page_rate_hz(self, channel);
    size_t line = plot_series(figure, PLOT_LINE, PLOT_BLUE, NULL);
    size_t dots = plot_series(figure, PLOT_DOTS, PLOT_BLUE, NULL);
    bcg_cursor *cursor = bcg_cursor_open(self->reader, channel, time->low,
                                         nextafter(time->high, INFINITY), self->error);
    if (!cursor) {
        self->failed = true;
        return;
    }
    bcg_chunk chunk = {0};
    double last_s = NAN;
    do {
        self->failed |= !bcg_cursor_next(cursor, &chunk, self->error);
        for (size_t i = 0; i < chunk.count && !self->failed; i++) {
            if (chunk.t_s[i] - last_s > gap_s)
                plot_gap(figure, line);
            last_s = chunk.t_s[i];
            plot_point(figure, line, last_s, chunk.value[i]);
            if (dotted)
                plot_point(figure, dots, last_s, chunk.value[i]);
        }
    } while (chunk.count && !self->failed);
    bcg_cursor_close(cursor);
}

static void draw_beats(page *self, plot *figure, const bcg_channel *channel, const axis *time)
{
    static const struct {
        const char *legend;
        bcg_series series;
        plot_colour colour;
    } kinds[] = {
        {"beat", BCG_BEATS, PLOT_GREEN},
        {"ectopic or artefact", BCG_ABNORMAL, PLOT_PURPLE},
        {"breath", BCG_BREATHS, PLOT_GREEN},
        {"left out of the average", BCG_REJECTED, PLOT_ORANGE},
    };
    for (size_t i = 0; i < BCG_COUNT(kinds); i++) {
        size_t ticks = plot_series(figure, PLOT_TICKS, kinds[i].colour, kinds[i].legend);
        PAGE_ROWS (self, row,
                   bcg_select_series(self->of, kinds[i].series, channel->spec.name, time->low,
                                     time->high, -1))
            plot_point(figure, ticks, NUMBER(row, t), 0);
    }
}

void section_signals(page *self)
{
    if (isnan(self->first_s)) {
        page_begin(self, "This session has no samples.");
        return;
    }
    axis time = {.low = stretch_choose(self)};
    time.high = fmax(fmin(time.low + STRETCH_S, self->last_s), time.low + SHORTEST_S);
    char introduction[200];
    snprintf(introduction, sizeof introduction,
             "From %s to %s s, unfiltered%s. A break in a line is a gap in the data.",
             html_number(time.low).text, html_number(time.high).text,
             self->last_s - self->first_s > STRETCH_S + 2
                 ? ": a stretch chosen for having few flaws"
                 : "");
    page_begin(self, introduction);
    for (size_t i = 0; i < self->channels.count && !self->failed; i++) {
        const bcg_channel *channel = self->channels.items[i];
        bool slow = page_rate_hz(self, channel) < DOTTED_BELOW_HZ;
        time.label = i + 1 == self->channels.count ? "Time (s)" : NULL;
        plot *figure = plot_new(&(plot_spec){
            .title = channel->spec.name,
            .remark = channel->derived ? "derived lead" : NULL,
            .if_empty = channel->samples ? "No samples in this stretch" : "No samples",
            .width = PLOT_FULL_WIDTH,
            .height = slow ? SLOW_HEIGHT : TRACE_HEIGHT,
            .x = time,
            .y = {.label = channel->spec.unit},
        });
        draw_samples(self, figure, channel, &time, slow || channel->samples < DOTTED_BELOW_SAMPLES);
        draw_beats(self, figure, channel, &time);
        plot_finish(figure, self->out);
    }
}
