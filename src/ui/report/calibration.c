/* The calibration record: what `bcg qc` stored, as verdicts, plots and tables. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/results/qc.h"
#include "page.h"

enum {
    CURVE_HEIGHT = 170,
    NOISE_HEIGHT = 110,
    NAMED_MOST = PLOT_COLOURS - 2 /* blue is for those that passed, and green for the limit */
};

#define AXIS_ROOM 1.2 /* beyond the first and the last frequency, as a factor */

static bool has_unit(const bcg_select *row, const char *unit)
{
    const char *own = TEXT(row, unit);
    return own && unit ? strcmp(own, unit) == 0 : own == unit;
}

static void write_failures(page *self)
{
    FILE *out = self->out;
    html_table_begin(out, (const char *const[]){"Channel", "First reason", "Fails at (Hz)", NULL});
    PAGE_ROWS (self, row, bcg_select_qc_failures(self->of)) {
        const char *general = TEXT(row, channel_reason), *own = TEXT(row, reason);
        if (NUMBER(row, first) > 0) {
            fputs("<tr>", out);
            html_element(out, "td", TEXT(row, channel));
            bool both = general && own && strcmp(general, own) != 0;
            html_elementf(out, "td", "%s%s%s", general ? general : "", both ? "; " : "",
                          both || (own && !general) ? own : "");
        }
        fprintf(out, "%s%g", NUMBER(row, first) > 0 ? "<td>" : ", ", NUMBER(row, nominal_hz));
    }
    html_table_end(out);
}

void section_qc_verdict(page *self)
{
    page_begin(self, NULL);
    PAGE_ROWS (self, run, bcg_select_qc_run(self->of)) {
        bool failed = NUMBER(run, failed) > 0;
        html_elementf(self->out, failed ? "p class=warning" : "p",
                      "%s: %.0f of %.0f channels %s. Judged at %s by bcg %s.",
                      failed ? "FAIL" : "PASS",
                      failed ? NUMBER(run, failed) : NUMBER(run, channels), NUMBER(run, channels),
                      failed ? "failed" : "passed", html_time(TEXT(run, checked_at)).text,
                      TEXT(run, version) ? TEXT(run, version) : "");
        if (TEXT(run, left_out))
            html_elementf(self->out, "p class=aside", "Not fed the sweep: %s.",
                          TEXT(run, left_out));
        if (failed)
            write_failures(self);
    }
}

/* A line for each channel of this unit, or with a `limit` for all. If few channels have failed,
 * each has its own colour and its name in the legend. */
static void write_curves(page *self, const char *title, const char *column, const char *unit,
                         double limit)
{
    static const plot_colour own[NAMED_MOST] = {PLOT_ORANGE, PLOT_PURPLE, PLOT_GREY};
    plot_spec spec = {.title = title,
                      .width = PLOT_FULL_WIDTH,
                      .height = CURVE_HEIGHT,
                      .x = {.label = "Frequency (Hz)", .log = true},
                      .y = {.label = unit}};
    bool named = false;
    PAGE_ROWS (self, run, bcg_select_qc_run(self->of)) {
        spec.x.low = NUMBER(run, first_hz) / AXIS_ROOM;
        spec.x.high = NUMBER(run, last_hz) * AXIS_ROOM;
        named = NUMBER(run, failed) <= NAMED_MOST;
    }
    plot *figure = plot_new(&spec);
    size_t line = plot_series(figure, PLOT_BAND, PLOT_GREEN, "limit"), passed = 0, failed = 0;
    plot_range(figure, line, spec.x.low * AXIS_ROOM, -limit, limit);
    plot_range(figure, line, spec.x.high / AXIS_ROOM, -limit, limit);
    double position = NAN;
    PAGE_ROWS (self, row, bcg_select_qc_response(self->of)) {
        if (isnan(limit) && !has_unit(row, unit))
            continue;
        if (NUMBER(row, position) != position) {
            char *name = bcg_format("%s failed", TEXT(row, channel));
            if (NUMBER(row, channel_passed) > 0)
                line = plot_series(figure, PLOT_LINE, PLOT_BLUE, passed++ ? NULL : "passed");
            else if (named && failed < NAMED_MOST)
                line = plot_series(figure, PLOT_LINE, own[failed++], name);
            else
                line = plot_series(figure, PLOT_LINE, PLOT_ORANGE, failed++ ? NULL : "failed");
            free(name);
        }
        position = NUMBER(row, position);
        plot_point(figure, line, NUMBER(row, nominal_hz), bcg_select_number(row, column));
    }
    plot_finish(figure, self->out);
}

static void write_noise(page *self, const char *unit)
{
    plot *figure = plot_new(&(plot_spec){.title = "Noise, RMS",
                                         .width = PLOT_FULL_WIDTH,
                                         .height = NOISE_HEIGHT,
                                         .x = {.label = "Channel number", .least_span = 8},
                                         .y = {.label = unit}});
    size_t good = plot_series(figure, PLOT_DOTS, PLOT_BLUE, "passed");
    size_t bad = plot_series(figure, PLOT_DOTS, PLOT_ORANGE, "failed");
    double number = 0;
    PAGE_ROWS (self, row, bcg_select_qc_channels(self->of)) {
        number++;
        if (has_unit(row, unit))
            plot_point(figure, NUMBER(row, passed) > 0 ? good : bad, number, NUMBER(row, noise));
    }
    plot_finish(figure, self->out);
}

/* Channels in different units share no axis and no mean. */
void section_response(page *self)
{
    page_begin(self, "One line for each channel. Amplitudes come from a sliding sine fit.");
    PAGE_ROWS (self, row, bcg_select_qc_units(self->of))
        write_curves(self, "Amplitude, peak to peak", "amplitude", TEXT(row, unit), NAN);
    PAGE_ROWS (self, row, bcg_select_qc_limits(self->of))
        write_curves(self, "Deviation from the other channels", "deviation_percent", "%",
                     NUMBER(row, agreement_percent));
    PAGE_ROWS (self, row, bcg_select_qc_units(self->of))
        write_noise(self, TEXT(row, unit));
}

void section_amplifier_channels(page *self)
{
    page_begin(self, "Amplitude in the pass band and hum are peak to peak; noise is RMS. Corners "
                     "are at −3 dB.");
    FILE *out = self->out;
    html_table_begin(out, (const char *const[]){">No.", "Channel", "Unit", ">Amplitude", ">Noise",
                                                ">Hum", ">High-pass (Hz)", ">Low-pass (Hz)",
                                                ">Notch (Hz)", "Verdict", NULL});
    double number = 0;
    PAGE_ROWS (self, row, bcg_select_qc_channels(self->of)) {
        bool passed = NUMBER(row, passed) > 0;
        fputs("<tr>", out);
        html_number_cell(out, html_number(++number));
        html_element(out, "td", TEXT(row, channel));
        html_element(out, "td", TEXT(row, unit));
        HTML_NUMBER_CELLS(out, NUMBER(row, amplitude), NUMBER(row, noise), NUMBER(row, hum),
                          NUMBER(row, high_pass_hz), NUMBER(row, low_pass_hz),
                          NUMBER(row, notch_hz));
        html_element(out, passed ? "td" : "td class=flawed", passed ? "pass" : "FAIL");
    }
    html_table_end(out);
}

static void write_steps(page *self, const char *unit)
{
    FILE *out = self->out;
    char *amplitude = html_with_unit(">Amplitude", unit), *spread = html_with_unit(">Spread", unit);
    html_table_begin(out, (const char *const[]){">Nominal (Hz)", ">Measured (Hz)",
                                                ">Peak width (Hz)", amplitude, spread,
                                                ">Length (s)", ">Failed", "Pass band", NULL});
    PAGE_ROWS (self, row, bcg_select_qc_steps(self->of, true, unit, 0)) {
        fputs("<tr>", out);
        html_elementf(out, "td class=number", "%g", NUMBER(row, nominal_hz));
        html_number_cell(out, html_fixed(NUMBER(row, measured_hz), 3));
        HTML_NUMBER_CELLS(out, NUMBER(row, peak_width_hz), NUMBER(row, amplitude),
                          NUMBER(row, spread), NUMBER(row, duration), NUMBER(row, failed));
        html_element(out, "td", NUMBER(row, in_band) > 0 ? "yes" : "no");
    }
    html_table_end(out);
    free(amplitude);
    free(spread);
}

void section_steps(page *self)
{
    page_begin(self, "Means of the channels that passed at each step, or of all where none did.");
    PAGE_ROWS (self, row, bcg_select_qc_units(self->of))
        write_steps(self, TEXT(row, unit));
}

void section_limits(page *self)
{
    page_begin(self, NULL);
    html_table_begin(self->out,
                     (const char *const[]){">Frequency (Hz)", ">Variation (%)", ">Agreement (%)",
                                           ">Left by a notch (%)", ">Noise (µV RMS)",
                                           ">Expected amplitude", NULL});
    PAGE_ROWS (self, row, bcg_select_qc_limits(self->of)) {
        fputs("<tr>", self->out);
        HTML_NUMBER_CELLS(self->out, NUMBER(row, frequency_hz), NUMBER(row, variation_percent),
                          NUMBER(row, agreement_percent), NUMBER(row, notch_percent),
                          NUMBER(row, noise_uv), NUMBER(row, amplitude));
    }
    html_table_end(self->out);
}
