/* Each EMG channel's sliding amplitudes over the whole session, and its contractions. */
#include <math.h>
#include <stdlib.h>

#include "page.h"

#define GAP_S 0.5

enum {
    MUSCLE_HEIGHT = 110,
    CONTRACTIONS_LISTED = 20
};

static double figure_of(page *self, const char *channel, const char *name)
{
    return page_number(
        self,
        PAGE_SELECT(self,
                    "SELECT value FROM results WHERE session_id = ? AND channel = ? AND name = ?",
                    BCG_TEXT(channel), BCG_TEXT(name)));
}

#define OF_CHANNEL " WHERE session_id = ? AND channel = ? ORDER BY t"

static void shade_contractions(page *self, plot *figure, const char *channel, double unit_s)
{
    double top = figure_of(self, channel, "peak_rms");
    size_t band = plot_series(figure, PLOT_BAND, PLOT_GREEN, "contraction");
    bcg_select *select =
        PAGE_SELECT(self, "SELECT t, end_t FROM contractions" OF_CHANNEL, BCG_TEXT(channel));
    for (const bcg_cell *row; (row = bcg_select_next(select));) {
        plot_range(figure, band, row[0].real / unit_s, 0, top);
        plot_range(figure, band, row[1].real / unit_s, 0, top);
        plot_gap(figure, band);
    }
    page_close(self, select);
}

static void draw(page *self, const bcg_channel_spec *spec)
{
    double unit_s;
    axis time = page_time_axis(self, &unit_s);
    plot *figure = plot_new(&(plot_spec){
        .title = spec->name,
        .width = PLOT_FULL_WIDTH,
        .height = MUSCLE_HEIGHT,
        .x = time,
        .y = {.label = spec->unit},
    });
    shade_contractions(self, figure, spec->name, unit_s);
    size_t arv = plot_series(figure, PLOT_LINE, PLOT_ORANGE, "average rectified value");
    size_t rms = plot_series(figure, PLOT_LINE, PLOT_BLUE, "RMS");
    bcg_select *select =
        PAGE_SELECT(self, "SELECT t, rms, arv FROM emg" OF_CHANNEL, BCG_TEXT(spec->name));
    double last_s = NAN;
    for (const bcg_cell *row; (row = bcg_select_next(select));) {
        if (row[0].real - last_s > GAP_S) {
            plot_gap(figure, rms);
            plot_gap(figure, arv);
        }
        last_s = row[0].real;
        plot_point(figure, rms, last_s / unit_s, row[1].real);
        plot_point(figure, arv, last_s / unit_s, row[2].real);
    }
    page_close(self, select);
    double onset = figure_of(self, spec->name, "onset_rms");
    size_t threshold = plot_series(figure, PLOT_LINE, PLOT_GREY, "onset threshold");
    plot_point(figure, threshold, time.low, onset);
    plot_point(figure, threshold, time.high, onset);
    plot_finish(figure, self->out);
}

static void list_contractions(page *self, const bcg_channel_spec *spec)
{
    double count = figure_of(self, spec->name, "contractions");
    if (!(count > 0))
        return;
    char *strength = html_with_unit(">Strength, mean RMS", spec->unit);
    char *peak = html_with_unit(">Largest RMS", spec->unit);
    int listed =
        page_table(self, (const char *[]){">Start (s)", ">End (s)", strength, peak, NULL},
                   PAGE_SELECT(self,
                               "SELECT printf('%.2f', t), printf('%.2f', end_t), strength, peak"
                               " FROM contractions" OF_CHANNEL " LIMIT ?",
                               BCG_TEXT(spec->name), BCG_INTEGER(CONTRACTIONS_LISTED)));
    free(strength);
    free(peak);
    if (count > listed)
        html_elementf(self->out, "p class=aside",
                      "The first %d of %.0f. The SQL table contractions has them all.", listed,
                      count);
}

void section_muscles(page *self)
{
    for (size_t i = 0; i < self->channels.count; i++) {
        const bcg_channel_spec *spec = &self->channels.items[i]->spec;
        if (isnan(figure_of(self, spec->name, "rest_level")))
            continue;
        page_begin(self, "With the resting level removed, in a sliding window of 0.1 s.");
        draw(self, spec);
        list_contractions(self, spec);
    }
}
