/* The ECG's median beat, and the Poincaré plot of the intervals between normal beats. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "page.h"

enum {
    /* The plot is square, and has at most one dot in each cell of this grid. */
    POINCARE_HEIGHT = PLOT_THIRD_WIDTH - 56,
    CELLS = 120,
    SECOND_MS = 1000
};

static void write_median_beat(page *self, const bcg_channel *channel)
{
    const char *name = channel->spec.name;
    axis time = {.label = "Time from the R peak (s)", .low = NAN, .high = NAN};
    PAGE_ROWS (self, row, bcg_select_median_beat(self->of, name)) {
        time.low = fmin(time.low, NUMBER(row, t));
        time.high = NUMBER(row, t);
    }
    if (!axis_is_fixed(&time))
        return;
    plot *figure = plot_new(&(plot_spec){.title = "Median beat",
                                         .remark = name,
                                         .width = 2 * PLOT_THIRD_WIDTH,
                                         .height = POINCARE_HEIGHT,
                                         .x = time,
                                         .y = {.label = channel->spec.unit}});
    PAGE_ROWS (self, row, bcg_select_ecg_waves(self->of, name))
        if (NUMBER(row, t) < NUMBER(row, end_t))
            plot_stretch(figure, NUMBER(row, t), NUMBER(row, end_t), time.high, PLOT_GREY,
                         TEXT(row, wave));
    size_t line = plot_series(figure, PLOT_LINE, PLOT_BLACK, NULL);
    PAGE_ROWS (self, row, bcg_select_median_beat(self->of, name))
        plot_point(figure, line, NUMBER(row, t), NUMBER(row, value));
    plot_finish(figure, self->out);
}

typedef struct {
    double t_s, this_ms, next_ms;
} interval_pair;

typedef BCG_ARRAY(interval_pair) interval_pairs;

/* Of three normal beats in a row. Release 1 labelled none. */
static interval_pairs read_pairs(page *self, const char *channel)
{
    interval_pairs pairs = {0};
    double before_ms = NAN;
    bool was_normal = false;
    PAGE_ROWS (self, beat,
               bcg_select_series(self->of, BCG_BEATS, channel, -INFINITY, INFINITY, -1)) {
        bool normal = !TEXT(beat, label) || strcmp(TEXT(beat, label), "normal") == 0;
        double interval_ms = normal && was_normal ? SECOND_MS * NUMBER(beat, interval) : NAN;
        if (isfinite(before_ms) && isfinite(interval_ms))
            BCG_PUSH(pairs, (interval_pair){NUMBER(beat, t), before_ms, interval_ms});
        before_ms = interval_ms;
        was_normal = normal;
    }
    return pairs;
}

/* Series 0 is for the beats outside the conditions that have a colour. */
static void draw_pairs(const page *self, plot *figure, const axis *range,
                       const interval_pairs *pairs)
{
    plot_series(figure, PLOT_DOTS, PLOT_BLACK, NULL);
    for (size_t i = 0; i < self->conditions.count; i++) {
        const page_condition *each = &self->conditions.items[i];
        if (each->first && each->place < PLOT_COLOURS)
            plot_series(figure, PLOT_DOTS, page_colour(each), each->name);
    }
    bool *taken = bcg_alloc((size_t)(CELLS + 1) * (CELLS + 1), sizeof *taken);
    for (size_t i = 0, at = 0; i < pairs->count; i++) {
        const interval_pair *pair = &pairs->items[i];
        while (at < self->conditions.count && self->conditions.items[at].to_s <= pair->t_s)
            at++;
        const page_condition *in = at < self->conditions.count ? &self->conditions.items[at] : NULL;
        bool coloured = in && in->from_s <= pair->t_s && in->place < PLOT_COLOURS;
        size_t cell = (size_t)(CELLS * axis_share(range, pair->this_ms)) * (CELLS + 1) +
                      (size_t)(CELLS * axis_share(range, pair->next_ms));
        if (!taken[cell])
            plot_point(figure, coloured ? (size_t)in->place + 1 : 0, pair->this_ms, pair->next_ms);
        taken[cell] = true;
    }
    free(taken);
}

static void write_poincare(page *self, const char *channel)
{
    interval_pairs pairs = read_pairs(self, channel);
    double least = NAN, most = NAN;
    for (size_t i = 0; i < pairs.count; i++) {
        least = fmin(least, fmin(pairs.items[i].this_ms, pairs.items[i].next_ms));
        most = fmax(most, fmax(pairs.items[i].this_ms, pairs.items[i].next_ms));
    }
    plot_spec spec = {.title = "Poincaré plot",
                      .remark = channel,
                      .if_empty = "Too few normal beats in a row",
                      .width = PLOT_THIRD_WIDTH,
                      .height = POINCARE_HEIGHT,
                      .x = {.label = "Normal interval (ms)"}};
    axis_fit(&spec.x, least, most);
    spec.y = spec.x;
    spec.y.label = "The next (ms)";
    plot *figure = plot_new(&spec);
    draw_pairs(self, figure, &spec.x, &pairs);
    if (pairs.count) {
        size_t identity = plot_series(figure, PLOT_LINE, PLOT_GREY, NULL);
        plot_point(figure, identity, spec.x.low, spec.x.low);
        plot_point(figure, identity, spec.x.high, spec.x.high);
    }
    plot_finish(figure, self->out);
    free(pairs.items);
}

void section_beats(page *self)
{
    PAGE_ROWS (self, row, bcg_select_trend_channels(self->of, BCG_TREND_HEART_RATE)) {
        if (!page_begin(self, NULL))
            continue;
        fputs("<div class=beats>", self->out);
        for (size_t i = 0; i < self->channels.count; i++)
            write_median_beat(self, self->channels.items[i]);
        write_poincare(self, TEXT(row, channel));
        fputs("</div>\n", self->out);
    }
}
