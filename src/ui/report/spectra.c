/* Each channel's amplitude spectrum, on logarithmic axes. */
#include <math.h>

#include "bcg/base/text.h"
#include "page.h"

enum {
    SPECTRUM_HEIGHT = 64,
    MISSING_SIZE = 1024
};

/* False if it has none. */
static bool write_spectrum(page *self, const bcg_channel *channel)
{
    axis frequency = {.label = "Frequency (Hz)", .low = NAN, .log = true};
    PAGE_ROWS (self, row, bcg_select_spectrum(self->of, channel->spec.name)) {
        frequency.low = fmin(frequency.low, NUMBER(row, hz));
        frequency.high = NUMBER(row, hz);
    }
    if (!axis_is_fixed(&frequency))
        return false;
    if (page_begin(self, "Amplitude by frequency, averaged over the part that was analysed. Both "
                         "axes are logarithmic."))
        fputs("<div class=spectra>", self->out);
    plot *figure = plot_new(&(plot_spec){
        .title = channel->spec.name,
        .if_empty = "The signal is a flat line",
        .width = PLOT_THIRD_WIDTH,
        .height = SPECTRUM_HEIGHT,
        .x = frequency,
        .y = {.label = channel->spec.unit, .log = true},
    });
    size_t line = plot_series(figure, PLOT_LINE, PLOT_BLUE, NULL);
    PAGE_ROWS (self, row, bcg_select_spectrum(self->of, channel->spec.name))
        plot_point(figure, line, NUMBER(row, hz),
                   NUMBER(row, amplitude) > 0 ? NUMBER(row, amplitude) : NAN);
    plot_finish(figure, self->out);
    return true;
}

void section_spectra(page *self)
{
    char missing[MISSING_SIZE] = "";
    for (size_t i = 0; i < self->channels.count; i++)
        if (!write_spectrum(self, self->channels.items[i]))
            bcg_text_list(missing, sizeof missing, self->channels.items[i]->spec.name);
    fputs(self->heading ? "" : "</div>\n", self->out);
    if (!missing[0] || isnan(self->analyzed_s))
        return;
    page_begin(self, NULL);
    html_elementf(self->out, "p class=aside", "No spectrum was made of: %s.", missing);
}
