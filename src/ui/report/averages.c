/* Each BCG's average: by condition, and by the phase of breathing side by side on one scale. */
#include <math.h>
#include <string.h>

#include "page.h"

#define LABEL_ROOM 0.1     /* of the range, above and below */
#define NAMED_BELOW "IKMA" /* the troughs, and AO and AC, which may fall on another wave */

enum {
    AVERAGE_HEIGHT = 120,
    THIRDS_FROM = 3
};

static const struct {
    const char *name, *title;
    plot_colour colour;
} phases[] = {
    {"all", "All beats", PLOT_BLACK},
    {"inspiration", "Breathing in", PLOT_GREEN},
    {"expiration", "Breathing out", PLOT_PURPLE},
};

/* The whole session's mean with its spread and its waves, and if `by_condition` each one's mean. */
static void write_average(page *self, plot_spec spec, const char *channel, size_t phase,
                          bool by_condition)
{
    char remark[120] = "";
    spec.remark = remark;
    plot *figure = plot_new(&spec);
    size_t band = plot_series(figure, PLOT_BAND, phases[phase].colour, NULL);
    size_t line = plot_series(figure, PLOT_LINE, phases[phase].colour, NULL);
    PAGE_ROWS (self, row, bcg_select_average(self->of, NULL, channel, phases[phase].name)) {
        double t_s = NUMBER(row, t), mean = NUMBER(row, mean), spread = NUMBER(row, spread);
        plot_range(figure, band, t_s, mean - spread, mean + spread);
        plot_point(figure, line, t_s, mean);
        if (!remark[0])
            snprintf(remark, sizeof remark, "%.0f beats, SNR %s dB%s", NUMBER(row, beats),
                     html_fixed(NUMBER(row, snr_db), 1).text,
                     page_figure(self, channel, "polarity") < 0 ? ", turned over" : "");
    }
    for (size_t i = 0; by_condition && i < self->conditions.count; i++) {
        const page_condition *each = &self->conditions.items[i];
        if (!each->first || each->place >= PLOT_COLOURS)
            continue;
        size_t own = plot_series(figure, PLOT_LINE, page_colour(each), each->name);
        PAGE_ROWS (self, row, bcg_select_average(self->of, each->name, channel, phases[phase].name))
            plot_point(figure, own, NUMBER(row, t), NUMBER(row, mean));
    }
    PAGE_ROWS (self, row, bcg_select_waves(self->of, channel, phases[phase].name))
        plot_label(figure, NUMBER(row, t), NUMBER(row, mean), TEXT(row, wave),
                   TEXT(row, wave)[0] && strchr(NAMED_BELOW, TEXT(row, wave)[0]));
    plot_finish(figure, self->out);
}

static const char *time_label(page *self)
{
    const char *label = "Time from J (s)";
    PAGE_ROWS (self, row, bcg_select_analysis(self->of)) {
        const char *trigger = TEXT(row, trigger) ? TEXT(row, trigger) : "";
        if (strcmp(trigger, "ecg") == 0)
            label = "Time from the R peak (s)";
        else if (strcmp(trigger, "pleth") == 0)
            label = "Time from the pleth's peak (s)";
    }
    return label;
}

/* One scale for all of a channel's phases, and their number: 0 if it has no average. */
static size_t plan_average(page *self, const bcg_channel *channel, plot_spec *spec)
{
    *spec = (plot_spec){.title = channel->spec.name,
                        .if_empty = "Too few beats in this phase",
                        .width = PLOT_THIRD_WIDTH,
                        .height = AVERAGE_HEIGHT,
                        .x = {.label = time_label(self), .low = NAN, .high = NAN},
                        .y = {.label = channel->spec.unit}};
    double least = NAN, most = NAN;
    bool by_phase = false;
    PAGE_ROWS (self, row, bcg_select_average(self->of, NULL, channel->spec.name, NULL)) {
        double spread = fmax(NUMBER(row, spread), 0);
        spec->x.low = fmin(spec->x.low, NUMBER(row, t));
        spec->x.high = fmax(spec->x.high, NUMBER(row, t));
        least = fmin(least, NUMBER(row, mean) - spread);
        most = fmax(most, NUMBER(row, mean) + spread);
        by_phase |= strcmp(TEXT(row, phase), phases[0].name) != 0;
    }
    axis_fit(&spec->y, least - LABEL_ROOM * (most - least), most + LABEL_ROOM * (most - least));
    return isnan(least) ? 0 : by_phase ? BCG_COUNT(phases) : 1;
}

void section_conditions_averaged(page *self)
{
    plot_spec spec;
    size_t count = 0;
    for (size_t i = 0; i < self->channels.count; i++)
        count += plan_average(self, self->channels.items[i], &spec) > 0;
    for (size_t i = 0; i < self->channels.count; i++) {
        if (!plan_average(self, self->channels.items[i], &spec))
            continue;
        if (page_begin(self, NULL))
            fprintf(self->out, "<div class=%s>", count < THIRDS_FROM ? "halves" : "thirds");
        spec.width = count < THIRDS_FROM ? PLOT_HALF_WIDTH : PLOT_THIRD_WIDTH;
        write_average(self, spec, spec.title, 0, true);
    }
    fputs(count ? "</div>\n" : "", self->out);
}

void section_averages(page *self)
{
    for (size_t i = 0; i < self->channels.count; i++) {
        const char *name = self->channels.items[i]->spec.name;
        plot_spec spec;
        if (plan_average(self, self->channels.items[i], &spec) < BCG_COUNT(phases))
            continue;
        page_begin(self, "The line is the mean and the band one standard deviation between beats. "
                         "H to K are the waves of systole, and L to N those of diastole.");
        fputs("<div class=thirds>", self->out);
        html_element(self->out, "h3", name);
        for (size_t phase = 0; phase < BCG_COUNT(phases); phase++) {
            spec.title = phases[phase].title;
            write_average(self, spec, name, phase, false);
        }
        fputs("</div>\n", self->out);
    }
}
