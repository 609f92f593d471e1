/* Each BCG's average over all beats and by the phase of breathing, side by side on one scale. */
#include <math.h>
#include <string.h>

#include "page.h"

#define LABEL_ROOM 0.1 /* of the range, above and below */
#define TROUGHS "IKM"

enum {
    AVERAGE_HEIGHT = 150
};

static const struct {
    const char *name, *title;
    plot_colour colour;
} phases[] = {
    {"all", "All beats", PLOT_BLUE},
    {"inspiration", "Breathing in", PLOT_GREEN},
    {"expiration", "Breathing out", PLOT_PURPLE},
};

static void write_phase(page *self, plot_spec spec, const char *channel, size_t phase)
{
    char remark[120] = "";
    spec.title = phases[phase].title;
    spec.remark = remark;
    plot *figure = plot_new(&spec);
    size_t band = plot_series(figure, PLOT_BAND, phases[phase].colour, NULL);
    size_t line = plot_series(figure, PLOT_LINE, phases[phase].colour, NULL);
    PAGE_ROWS (self, row, bcg_select_average(self->of, channel, phases[phase].name)) {
        double t_s = NUMBER(row, t), mean = NUMBER(row, mean), spread = NUMBER(row, spread);
        plot_range(figure, band, t_s, mean - spread, mean + spread);
        plot_point(figure, line, t_s, mean);
        if (!remark[0])
            snprintf(remark, sizeof remark, "%.0f beats, SNR %s dB", NUMBER(row, beats),
                     html_fixed(NUMBER(row, snr_db), 1).text);
    }
    PAGE_ROWS (self, row, bcg_select_waves(self->of, channel, phases[phase].name))
        plot_label(figure, NUMBER(row, t), NUMBER(row, mean), TEXT(row, wave),
                   strpbrk(TEXT(row, wave), TROUGHS));
    plot_finish(figure, self->out);
}

static void write_channel(page *self, const bcg_channel *channel, const char *time_label)
{
    const char *name = channel->spec.name;
    plot_spec spec = {.if_empty = "Too few beats in this phase",
                      .height = AVERAGE_HEIGHT,
                      .x = {.label = time_label, .low = NAN, .high = NAN},
                      .y = {.label = channel->spec.unit}};
    double least = NAN, most = NAN;
    bool by_phase = false;
    PAGE_ROWS (self, row, bcg_select_average(self->of, name, NULL)) {
        double spread = fmax(NUMBER(row, spread), 0);
        spec.x.low = fmin(spec.x.low, NUMBER(row, t));
        spec.x.high = fmax(spec.x.high, NUMBER(row, t));
        least = fmin(least, NUMBER(row, mean) - spread);
        most = fmax(most, NUMBER(row, mean) + spread);
        by_phase |= strcmp(TEXT(row, phase), phases[0].name) != 0;
    }
    if (isnan(least))
        return;
    spec.width = by_phase ? PLOT_THIRD_WIDTH : PLOT_FULL_WIDTH;
    axis_fit(&spec.y, least - LABEL_ROOM * (most - least), most + LABEL_ROOM * (most - least));
    page_begin(self,
               "The line is the mean and the band one standard deviation between beats. SNR "
               "is the signal-to-noise ratio of the average. H to K are the waves of systole, "
               "and L to N those of diastole.");
    fprintf(self->out, "<div class=%s>", by_phase ? "thirds" : "card");
    html_element(self->out, "h3", channel->spec.name);
    for (size_t phase = 0; phase < (by_phase ? BCG_COUNT(phases) : 1); phase++)
        write_phase(self, spec, name, phase);
    fputs("</div>\n", self->out);
}

void section_averages(page *self)
{
    bool on_ecg = false;
    PAGE_ROWS (self, row, bcg_select_analysis(self->of))
        on_ecg = TEXT(row, trigger) && strcmp(TEXT(row, trigger), "ecg") == 0;
    for (size_t i = 0; i < self->channels.count; i++)
        write_channel(self, self->channels.items[i],
                      on_ecg ? "Time from the R peak (s)" : "Time from the pleth's peak (s)");
}
