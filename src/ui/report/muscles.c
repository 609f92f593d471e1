/* Each EMG channel's sliding amplitudes over the whole session, and its contractions. */
#include <math.h>
#include <stdlib.h>

#include "page.h"

enum {
    MUSCLE_HEIGHT = 110,
    CONTRACTIONS_LISTED = 20
};

static bcg_select *select_all(const page *self, bcg_series series, const char *channel, int most)
{
    return bcg_select_series(self->of, series, channel, -INFINITY, INFINITY, most);
}

static void shade_contractions(page *self, plot *figure, const char *channel, double unit_s)
{
    double top = page_figure(self, channel, "peak_rms");
    size_t band = plot_series(figure, PLOT_BAND, PLOT_GREEN, "contraction");
    PAGE_ROWS (self, row, select_all(self, BCG_CONTRACTIONS, channel, -1)) {
        plot_range(figure, band, NUMBER(row, t) / unit_s, 0, top);
        plot_range(figure, band, NUMBER(row, end_t) / unit_s, 0, top);
        plot_gap(figure, band);
    }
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
    page_draw_marks(self, figure, unit_s, true);
    shade_contractions(self, figure, spec->name, unit_s);
    size_t arv = plot_series(figure, PLOT_LINE, PLOT_ORANGE, "average rectified value");
    size_t rms = plot_series(figure, PLOT_LINE, PLOT_BLUE, "RMS");
    double last_s = NAN;
    PAGE_ROWS (self, row, select_all(self, BCG_AMPLITUDES, spec->name, -1)) {
        if (NUMBER(row, t) - last_s > BCG_EMG_GAP_S) {
            plot_gap(figure, rms);
            plot_gap(figure, arv);
        }
        last_s = NUMBER(row, t);
        plot_point(figure, rms, last_s / unit_s, NUMBER(row, rms));
        plot_point(figure, arv, last_s / unit_s, NUMBER(row, arv));
    }
    double onset = page_figure(self, spec->name, "onset_rms");
    size_t threshold = plot_series(figure, PLOT_LINE, PLOT_GREY, "onset threshold");
    plot_point(figure, threshold, time.low, onset);
    plot_point(figure, threshold, time.high, onset);
    plot_finish(figure, self->out);
}

static void list_contractions(page *self, const bcg_channel_spec *spec)
{
    double count = page_figure(self, spec->name, "contractions");
    if (!(count > 0))
        return;
    char *strength = html_with_unit(">Strength, mean RMS", spec->unit);
    char *peak = html_with_unit(">Largest RMS", spec->unit);
    html_table_begin(self->out, (const char *[]){">Start (s)", ">End (s)", strength, peak, NULL});
    PAGE_ROWS (self, row, select_all(self, BCG_CONTRACTIONS, spec->name, CONTRACTIONS_LISTED)) {
        fputs("<tr>", self->out);
        html_number_cell(self->out, html_fixed(NUMBER(row, t), 2));
        html_number_cell(self->out, html_fixed(NUMBER(row, end_t), 2));
        HTML_NUMBER_CELLS(self->out, NUMBER(row, strength), NUMBER(row, peak));
    }
    html_table_end(self->out);
    free(strength);
    free(peak);
    if (count > CONTRACTIONS_LISTED)
        html_elementf(self->out, "p class=aside",
                      "The first %d of %.0f. The SQL table contractions has them all.",
                      CONTRACTIONS_LISTED, count);
}

void section_muscles(page *self)
{
    for (size_t i = 0; i < self->channels.count; i++) {
        const bcg_channel_spec *spec = &self->channels.items[i]->spec;
        if (isnan(page_figure(self, spec->name, "rest_level")))
            continue;
        page_begin(self, "With the resting level removed, in a sliding window of 0.1 s.");
        draw(self, spec);
        list_contractions(self, spec);
    }
}
