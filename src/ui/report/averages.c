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

#define OF_CHANNEL " WHERE session_id = ? AND channel = ?"
#define OF_PHASE OF_CHANNEL " AND phase = ?"

static void draw_average(page *self, plot *figure, bcg_cell channel, size_t phase)
{
    bcg_cell name = BCG_TEXT(phases[phase].name);
    size_t band = plot_series(figure, PLOT_BAND, phases[phase].colour, NULL);
    size_t line = plot_series(figure, PLOT_LINE, phases[phase].colour, NULL);
    bcg_select *select = PAGE_SELECT(
        self, "SELECT t, mean, spread FROM averages" OF_PHASE " ORDER BY t", channel, name);
    for (const bcg_cell *row; (row = bcg_select_next(select));) {
        double mean = row[1].real, spread = row[2].real;
        plot_range(figure, band, row[0].real, mean - spread, mean + spread);
        plot_point(figure, line, row[0].real, mean);
    }
    page_close(self, select);

    /* A wave is marked where it is on the line that is drawn. */
    select =
        PAGE_SELECT(self,
                    "SELECT wave, w.t, a.mean, min(abs(a.t - w.t)) FROM waves w"
                    " JOIN averages a USING(session_id, channel, phase)" OF_PHASE " GROUP BY wave",
                    channel, name);
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        plot_label(figure, row[1].real, row[2].real, row[0].text,
                   row[0].text && strpbrk(row[0].text, TROUGHS));
    page_close(self, select);
}

static void write_phase(page *self, plot_spec spec, bcg_cell channel, size_t phase)
{
    bcg_select *select = PAGE_SELECT(self, "SELECT beats, snr_db FROM averages" OF_PHASE, channel,
                                     BCG_TEXT(phases[phase].name));
    const bcg_cell *row = bcg_select_next(select);
    char remark[120];
    if (row)
        snprintf(remark, sizeof remark, "%.0f beats, SNR %s dB", row[0].real,
                 html_fixed(row[1].real, 1).text);
    spec.title = phases[phase].title;
    spec.remark = row ? remark : NULL;
    page_close(self, select);
    plot *figure = plot_new(&spec);
    draw_average(self, figure, channel, phase);
    plot_finish(figure, self->out);
}

static void write_channel(page *self, const bcg_channel *channel, const char *time_label)
{
    bcg_cell name = BCG_TEXT(channel->spec.name);
    bcg_select *select = PAGE_SELECT(
        self,
        "SELECT min(t), max(t), min(mean - ifnull(spread, 0)), max(mean + ifnull(spread, 0)),"
        " count(DISTINCT phase) FROM averages" OF_CHANNEL,
        name);
    const bcg_cell *row = bcg_select_next(select);
    int64_t phase_count = row ? row[4].integer : 0;
    plot_spec spec = {.if_empty = "Too few beats in this phase",
                      .width = phase_count > 1 ? PLOT_THIRD_WIDTH : PLOT_FULL_WIDTH,
                      .height = AVERAGE_HEIGHT,
                      .y = {.label = channel->spec.unit}};
    if (phase_count) {
        double room = LABEL_ROOM * (row[3].real - row[2].real);
        spec.x = (axis){.label = time_label, .low = row[0].real, .high = row[1].real};
        axis_fit(&spec.y, row[2].real - room, row[3].real + room);
    }
    page_close(self, select);
    if (!phase_count)
        return;
    page_begin(self,
               "The line is the mean and the band one standard deviation between beats. SNR "
               "is the signal-to-noise ratio of the average. H to K are the waves of systole, "
               "and L to N those of diastole.");
    fprintf(self->out, "<div class=%s>", phase_count > 1 ? "thirds" : "card");
    html_element(self->out, "h3", channel->spec.name);
    for (size_t phase = 0; phase < (phase_count > 1 ? BCG_COUNT(phases) : 1); phase++)
        write_phase(self, spec, name, phase);
    fputs("</div>\n", self->out);
}

void section_averages(page *self)
{
    bool on_ecg =
        page_number(self, PAGE_SELECT(self, "SELECT json_extract(settings, '$.trigger') = 'ecg'"
                                            " FROM analyses WHERE session_id = ?")) > 0;
    for (size_t i = 0; i < self->channels.count; i++)
        write_channel(self, self->channels.items[i],
                      on_ecg ? "Time from the R peak (s)" : "Time from the pleth's peak (s)");
}
