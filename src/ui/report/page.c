#include "page.h"

#include <math.h>

#include "bcg/results/listing.h"

enum {
    MOST_DRAWN_MARKS = 200
};

#define MINUTES_FROM_S 600.0
#define HOURS_FROM_S (3 * 3600.0)

bool page_next(page *self, bcg_select *select)
{
    if (bcg_select_next(select))
        return true;
    self->failed |= !bcg_select_close(select, self->error);
    return false;
}

double page_number(page *self, bcg_select *select)
{
    double number;
    self->failed |= !bcg_select_one(select, &number, self->error);
    return number;
}

bool page_begin(page *self, const char *introduction)
{
    if (!self->heading)
        return false;
    html_element(self->out, "h2", self->heading);
    if (introduction)
        html_element(self->out, "p class=lead", introduction);
    self->heading = NULL;
    return true;
}

double page_rate_hz(const page *self, const bcg_channel *channel)
{
    if (channel->figures.measured_rate_hz > 0)
        return channel->figures.measured_rate_hz;
    if (channel->spec.nominal_rate_hz > 0)
        return channel->spec.nominal_rate_hz;
    return (double)channel->samples / (self->last_s - self->first_s);
}

axis page_time_axis(const page *self, double *unit_s)
{
    bool hours = self->last_s >= HOURS_FROM_S, minutes = self->last_s >= MINUTES_FROM_S;
    *unit_s = hours ? 3600 : minutes ? 60 : 1;
    return (axis){.label = hours     ? "Time (h)"
                           : minutes ? "Time (min)"
                                     : "Time (s)",
                  .low = (fabs(self->first_s) < 1 ? 0 : self->first_s) / *unit_s,
                  .high = self->last_s / *unit_s};
}

double page_figure(page *self, const char *channel, const char *name)
{
    return page_number(self, bcg_select_figures(self->of, channel, name));
}

html_label page_beat_kind(page *self, const char *channel)
{
    html_label kind = {""};
    PAGE_ROWS (self, beat, bcg_select_series(self->of, BCG_BEATS, channel, -INFINITY, INFINITY, 1))
        snprintf(kind.text, sizeof kind.text, "%s", TEXT(beat, kind) ? TEXT(beat, kind) : "?");
    return kind;
}

plot_colour page_colour(const page_condition *condition)
{
    return (plot_colour)(condition->place % PLOT_COLOURS);
}

void page_draw_marks(page *self, plot *figure, double unit_s, bool named)
{
    for (size_t i = 0; i < self->conditions.count && i < MOST_DRAWN_MARKS; i++) {
        const page_condition *each = &self->conditions.items[i];
        plot_stretch(figure, each->from_s / unit_s, each->to_s / unit_s, each->to_s / unit_s,
                     page_colour(each), named ? each->name : NULL);
    }
    PAGE_ROWS (self, mark, bcg_select_marks(self->of, MOST_DRAWN_MARKS)) {
        double at = NUMBER(mark, t) / unit_s;
        if (NUMBER(mark, point) > 0)
            plot_stretch(figure, at, at, fmin(NUMBER(mark, next_t), self->last_s) / unit_s,
                         PLOT_BLACK, named ? TEXT(mark, text) : NULL);
    }
}
