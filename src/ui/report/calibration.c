/* The calibration record: what `bcg qc` stored, as verdicts, plots and tables. */
#include <math.h>
#include <stdlib.h>

#include "page.h"

enum {
    CURVE_HEIGHT = 170,
    NOISE_HEIGHT = 110,
    NAMED_MOST = PLOT_COLOURS - 2 /* blue is for those that passed, and green for the limit */
};

#define POINTS " FROM qc q JOIN qc_channels c USING(session_id, channel) WHERE session_id = ?"

void section_verdict(page *self)
{
    page_begin(self, NULL);
    bcg_select *select = PAGE_SELECT(
        self, "SELECT count(*), sum(NOT c.passed), checked_at, version, left_out FROM qc_runs"
              " JOIN qc_channels c USING(session_id) WHERE session_id = ?");
    const bcg_cell *row = bcg_select_next(select);
    bool failed = row && row[1].real > 0;
    if (row && row[2].text && row[3].text) {
        html_elementf(self->out, failed ? "p class=warning" : "p",
                      "%s: %.0f of %.0f channels %s. Judged at %s by bcg %s.",
                      failed ? "FAIL" : "PASS", row[failed].real, row[0].real,
                      failed ? "failed" : "passed", html_time(row[2].text).text, row[3].text);
        if (row[4].text)
            html_elementf(self->out, "p class=aside", "Not fed the sweep: %s.", row[4].text);
    }
    page_close(self, select);
    if (failed)
        page_table(self, (const char *const[]){"Channel", "Fails at (Hz)", "First reason", NULL},
                   PAGE_SELECT(self,
                               "SELECT channel, group_concat(printf('%g', nominal_hz), ', '),"
                               " ifnull(c.reason || ifnull('; ' || nullif(q.reason, c.reason), ''),"
                               " q.reason), min(step)" POINTS
                               " AND NOT q.passed GROUP BY position ORDER BY position"));
}

static plot *new_curves(page *self, const char *title, axis y)
{
    return plot_new(&(plot_spec){
        .title = title,
        .width = PLOT_FULL_WIDTH,
        .height = CURVE_HEIGHT,
        .x = {.label = "Frequency (Hz)",
              .low = page_number(self, PAGE_SELECT(self, "SELECT min(nominal_hz) / 1.2" POINTS)),
              .high = page_number(self, PAGE_SELECT(self, "SELECT max(nominal_hz) * 1.2" POINTS)),
              .log = true},
        .y = y,
    });
}

/* Rows of channel, passed, frequency, value and position, with the failed channels last. */
#define CURVES(value, condition)                                                                   \
    "SELECT channel, c.passed, nominal_hz, " value ", position" POINTS condition                   \
    " ORDER BY c.passed DESC, position, nominal_hz"

/* If few channels have failed, each has its own colour and its name in the legend. */
static void finish_curves(page *self, plot *figure, bcg_select *select)
{
    static const plot_colour own[NAMED_MOST] = {PLOT_ORANGE, PLOT_PURPLE, PLOT_GREY};
    bool named = page_number(self, PAGE_SELECT(self, "SELECT sum(NOT passed) FROM qc_channels"
                                                     " WHERE session_id = ?")) <= NAMED_MOST;
    double position = NAN;
    size_t line = 0, passed = 0, failed = 0;
    for (const bcg_cell *row; (row = bcg_select_next(select));) {
        if (row[4].real != position) {
            char *name = bcg_format("%s failed", row[0].text);
            if (row[1].real > 0)
                line = plot_series(figure, PLOT_LINE, PLOT_BLUE, passed++ ? NULL : "passed");
            else if (named && failed < NAMED_MOST)
                line = plot_series(figure, PLOT_LINE, own[failed++], name);
            else
                line = plot_series(figure, PLOT_LINE, PLOT_ORANGE, failed++ ? NULL : "failed");
            free(name);
        }
        position = row[4].real;
        plot_point(figure, line, row[2].real, row[3].real);
    }
    page_close(self, select);
    plot_finish(figure, self->out);
}

static void write_deviation(page *self)
{
    plot *figure = new_curves(self, "Deviation from the other channels", (axis){.label = "%"});
    size_t band = plot_series(figure, PLOT_BAND, PLOT_GREEN, "limit");
    bcg_select *select =
        PAGE_SELECT(self, "SELECT DISTINCT nominal_hz, agreement_percent FROM qc"
                          " JOIN qc_runs USING(session_id) WHERE session_id = ? ORDER BY 1");
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        plot_range(figure, band, row[0].real, -row[1].real, row[1].real);
    page_close(self, select);
    finish_curves(self, figure, PAGE_SELECT(self, CURVES("deviation_percent", "")));
}

static void write_noise(page *self, const char *unit)
{
    bcg_select *select = PAGE_SELECT(self,
                                     "SELECT position + 1, noise, passed FROM qc_channels"
                                     " WHERE session_id = ? AND unit IS ? ORDER BY 1",
                                     BCG_TEXT(unit));
    plot *figure = plot_new(&(plot_spec){.title = "Noise, RMS",
                                         .width = PLOT_FULL_WIDTH,
                                         .height = NOISE_HEIGHT,
                                         .x = {.label = "Channel number", .least_span = 8},
                                         .y = {.label = unit}});
    size_t good = plot_series(figure, PLOT_DOTS, PLOT_BLUE, "passed");
    size_t bad = plot_series(figure, PLOT_DOTS, PLOT_ORANGE, "failed");
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        plot_point(figure, row[2].real > 0 ? good : bad, row[0].real, row[1].real);
    page_close(self, select);
    plot_finish(figure, self->out);
}

static void write_amplitudes(page *self, const char *unit)
{
    finish_curves(self, new_curves(self, "Amplitude, peak to peak", (axis){.label = unit}),
                  PAGE_SELECT(self, CURVES("q.amplitude", " AND unit IS ?"), BCG_TEXT(unit)));
}

/* Channels in different units share no axis and no mean. */
static void for_each_unit(page *self, void (*write)(page *self, const char *unit))
{
    bcg_select *select = PAGE_SELECT(self, "SELECT unit FROM qc_channels WHERE session_id = ?"
                                           " GROUP BY unit ORDER BY min(position)");
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        write(self, row[0].text);
    page_close(self, select);
}

void section_response(page *self)
{
    page_begin(self, "One line for each channel. Amplitudes come from a sliding sine fit.");
    for_each_unit(self, write_amplitudes);
    write_deviation(self);
    for_each_unit(self, write_noise);
}

void section_amplifier_channels(page *self)
{
    page_begin(self, "Amplitude in the pass band and hum are peak to peak; noise is RMS. Corners "
                     "are at −3 dB.");
    page_table(self,
               (const char *const[]){">No.", "Channel", "Unit", ">Amplitude", ">Noise", ">Hum",
                                     ">High-pass (Hz)", ">Low-pass (Hz)", ">Notch (Hz)", "Verdict",
                                     NULL},
               PAGE_SELECT(self, "SELECT position + 1, channel, unit, amplitude, noise, hum,"
                                 " high_pass_hz, low_pass_hz, notch_hz, iif(passed, 'pass', 'FAIL')"
                                 " FROM qc_channels WHERE session_id = ? ORDER BY position"));
}

static void write_steps(page *self, const char *unit)
{
    char *amplitude = html_with_unit(">Amplitude", unit), *spread = html_with_unit(">Spread", unit);
    page_table(
        self,
        (const char *const[]){">Nominal (Hz)", ">Measured (Hz)", ">Peak width (Hz)", amplitude,
                              spread, ">Length (s)", "Pass band", ">Failed", NULL},
        PAGE_SELECT(self,
                    "SELECT printf('%g', nominal_hz), iif(count(measured_hz) FILTER (WHERE used),"
                    " printf('%.3f', avg(measured_hz) FILTER (WHERE used)), NULL),"
                    " avg(peak_width_hz) FILTER (WHERE used),"
                    " avg(amplitude) FILTER (WHERE used),"
                    " avg(spread) FILTER (WHERE used), duration,"
                    " iif(in_band, 'yes', 'no'), sum(NOT passed) FROM (SELECT q.*,"
                    " q.passed = max(q.passed) OVER (PARTITION BY step) AS used" POINTS
                    " AND unit IS ?) GROUP BY step ORDER BY step",
                    BCG_TEXT(unit)));
    free(amplitude);
    free(spread);
}

void section_steps(page *self)
{
    page_begin(self, "Means of the channels that passed at each step, or of all where none did.");
    for_each_unit(self, write_steps);
}

void section_limits(page *self)
{
    page_begin(self, NULL);
    page_table(self,
               (const char *const[]){">Frequency (Hz)", ">Variation (%)", ">Agreement (%)",
                                     ">Left by a notch (%)", ">Noise (µV RMS)",
                                     ">Expected amplitude", NULL},
               PAGE_SELECT(self, "SELECT frequency_hz, variation_percent, agreement_percent,"
                                 " notch_percent, noise_uv, amplitude FROM qc_runs"
                                 " WHERE session_id = ?"));
}
