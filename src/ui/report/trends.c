/* What is known beat by beat, over the whole session with its conditions and marks. Each column of
 * a plot keeps its lowest and highest beat, so one that stands out shows at any length. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "page.h"

#define LEAST_SPAN_SHARE 0.1 /* of its values, so that a steady trend looks steady */

enum {
    TREND_HEIGHT = 56,
    MOST_CHANNELS = 3
};

/* False if no channel has it. The heart rate, and what is in a channel's own unit, are the
 * best channel's alone. */
static bool write_trend(page *self, bcg_trend trend, bool named)
{
    static const plot_colour colours[MOST_CHANNELS] = {PLOT_BLACK, PLOT_PURPLE, PLOT_GREY};
    const char *unit = bcg_trends[trend].unit;
    char *channels[MOST_CHANNELS];
    bool warned = false;
    size_t count = 0, most = trend == BCG_TREND_HEART_RATE || !unit ? 1 : MOST_CHANNELS;
    PAGE_ROWS (self, row, bcg_select_trend_channels(self->of, trend)) {
        if (count == most)
            continue;
        channels[count++] = bcg_strdup(TEXT(row, channel));
        warned |= TEXT(row, warning) != NULL;
    }
    if (!count)
        return false;
    for (size_t i = 0; !unit && i < self->channels.count; i++)
        if (strcmp(self->channels.items[i]->spec.name, channels[0]) == 0)
            unit = self->channels.items[i]->spec.unit;
    double unit_s, typical = page_figure(self, NULL, bcg_trends[trend].figure);
    plot_spec spec = {.title = bcg_trends[trend].title,
                      .warning = warned ? "its figure has a warning" : NULL,
                      .width = PLOT_FULL_WIDTH,
                      .height = TREND_HEIGHT,
                      .x = page_time_axis(self, &unit_s),
                      .y = {.label = unit, .least_span = LEAST_SPAN_SHARE * fabs(typical)}};
    spec.remark = named ? spec.x.label : NULL; /* where it takes no line of its own */
    spec.x.label = NULL;
    plot *figure = plot_new(&spec);
    page_draw_marks(self, figure, unit_s, named);
    for (size_t i = 0; i < count; i++) {
        size_t line = plot_series(figure, PLOT_LINE, colours[i], channels[i]);
        double last_s = NAN;
        PAGE_ROWS (self, beat,
                   bcg_select_trend(self->of, trend, channels[i], -INFINITY, INFINITY)) {
            if (NUMBER(beat, t) - last_s > BCG_TREND_GAP_S)
                plot_gap(figure, line);
            last_s = NUMBER(beat, t);
            plot_point(figure, line, last_s / unit_s, NUMBER(beat, value));
        }
        size_t ticks = plot_series(figure, PLOT_TICKS, PLOT_ORANGE, "ectopic beat or artefact");
        if (trend == BCG_TREND_HEART_RATE)
            PAGE_ROWS (
                self, beat,
                bcg_select_series(self->of, BCG_ABNORMAL, channels[i], -INFINITY, INFINITY, -1))
                plot_point(figure, ticks, NUMBER(beat, t) / unit_s, 0);
        free(channels[i]);
    }
    page_begin(self, NULL);
    plot_finish(figure, self->out);
    return true;
}

static void write_trends(page *self, bcg_trend first, bcg_trend end)
{
    bool begun = false;
    for (bcg_trend trend = first; trend < end && self->last_s > self->first_s; trend++)
        begun |= write_trend(self, trend, !begun);
}

void section_main_trends(page *self)
{
    write_trends(self, BCG_TREND_HEART_RATE, BCG_TREND_I_TO_J);
}

void section_trends(page *self)
{
    write_trends(self, BCG_TREND_I_TO_J, BCG_TRENDS);
}
