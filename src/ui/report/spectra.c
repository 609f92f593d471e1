/* Each channel's amplitude spectrum, on logarithmic axes. */
#include <math.h>

#include "bcg/base/text.h"
#include "page.h"

enum {
    SPECTRUM_HEIGHT = 96,
    MISSING_SIZE = 1024
};

#define SPECTRUM " FROM spectra WHERE session_id = ? AND channel = ? AND hz > 0"

/* False if it has none. */
static bool write_spectrum(page *self, const bcg_channel *channel)
{
    bcg_cell name = BCG_TEXT(channel->spec.name);
    axis frequency = {
        .label = "Frequency (Hz)",
        .low = page_number(self, PAGE_SELECT(self, "SELECT min(hz)" SPECTRUM, name)),
        .high = page_number(self, PAGE_SELECT(self, "SELECT max(hz)" SPECTRUM, name)),
        .log = true,
    };
    if (!axis_is_fixed(&frequency))
        return false;
    if (page_begin(self, "Amplitude by frequency, averaged over the part that was analysed. Both "
                         "axes are logarithmic."))
        fputs("<div class=halves>", self->out);
    plot *figure = plot_new(&(plot_spec){
        .title = channel->spec.name,
        .if_empty = "The signal is a flat line",
        .width = PLOT_HALF_WIDTH,
        .height = SPECTRUM_HEIGHT,
        .x = frequency,
        .y = {.label = channel->spec.unit, .log = true},
    });
    size_t line = plot_series(figure, PLOT_LINE, PLOT_BLUE, NULL);
    bcg_select *select = PAGE_SELECT(self, "SELECT hz, amplitude" SPECTRUM " ORDER BY hz", name);
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        plot_point(figure, line, row[0].real, row[1].real > 0 ? row[1].real : NAN);
    page_close(self, select);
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
    html_elementf(self->out, "p class=aside", "Too slow or too short for a spectrum: %s.", missing);
}
