/* Each channel's spectrum, and from it the bandwidth of a calibrated BCG. */
#include <string.h>

#include "bcg/analysis/spectrum.h"
#include "parts.h"

#define SEGMENT_S 4.0
#define BREATHING_SEGMENT_S 30.0
#define SLOWEST_HZ 2.0
#define FEWEST_SAMPLES 8
#define BANDWIDTH_LEVEL_MG 0.5
#define STANDARD_GRAVITY 9.80665

static double mg_a_unit(const char *unit)
{
    static const struct {
        const char *unit;
        double mg;
    } units[] = {{"mg", 1},
                 {"g", 1e3},
                 {"m/s2", 1e3 / STANDARD_GRAVITY},
                 {"m/s\u00b2", 1e3 / STANDARD_GRAVITY},
                 {"m/s^2", 1e3 / STANDARD_GRAVITY}};
    for (size_t i = 0; unit && i < BCG_COUNT(units); i++)
        if (strcmp(unit, units[i].unit) == 0)
            return units[i].mg;
    return NAN;
}

/* Leaves it NULL for a channel that is too slow, or a time that is too short. */
static bool measure(const analysis *work, bcg_source *source, stretches time,
                    bcg_spectrum **spectrum)
{
    double rate_hz = bcg_source_rate_hz(source);
    double segment_s =
        bcg_source_channel(source) == work->resp.channel ? BREATHING_SEGMENT_S : SEGMENT_S;
    segment_s = fmin(segment_s, stretches_within_s(time, -INFINITY, INFINITY) / 2);
    *spectrum = rate_hz >= SLOWEST_HZ && rate_hz * segment_s >= FEWEST_SAMPLES
                    ? bcg_spectrum_new(rate_hz, segment_s)
                    : NULL;
    for (piece part = {0}; *spectrum && stretches_next_piece(time, &part);) {
        if (!load_piece(work, source, part, 0))
            return false;
        bcg_runs runs = bcg_source_runs(source);
        for (size_t i = 0; i < runs.count; i++)
            bcg_spectrum_add(*spectrum, runs.items[i].wave);
    }
    return true;
}

bool spectra_give_bandwidth(const analysis *work, const scope *over, const track *bcg,
                            const evidence *basis)
{
    static const figure_kind kind = {.name = "bandwidth_hz", "Bandwidth above 0.5 mg", "Hz"};
    double mg = mg_a_unit(bcg->channel->spec.unit);
    if (isnan(mg)) {
        give_note(over, bcg->name, "no bandwidth: the channel is not calibrated in mg");
        return true;
    }
    bcg_spectrum *spectrum;
    bool good = measure(work, bcg->source, over->time, &spectrum);
    double hz = spectrum ? bcg_spectrum_last_above_hz(bcg_spectrum_result(spectrum),
                                                      BANDWIDTH_LEVEL_MG / mg)
                         : NAN;
    give_figures(over, basis, &kind, 1, &hz);
    if (isnan(hz))
        give_note(over, bcg->name, "no bandwidth: no frequency reaches 0.5 mg");
    bcg_spectrum_free(spectrum);
    return good;
}

bool spectra_store(const analysis *work)
{
    const bcg_channel *channel;
    bool good = true;
    for (size_t at = 0; good && (channel = bcg_reader_channel(work->reader, at)); at++) {
        if (channel->derived && channel != work->ecg.channel)
            continue;
        bcg_source *source = open_source(work, channel);
        bcg_spectrum *spectrum = NULL;
        good = source && measure(work, source, work->whole.time, &spectrum);
        bcg_amplitudes amplitudes = spectrum ? bcg_spectrum_result(spectrum) : (bcg_amplitudes){0};
        for (size_t i = 0; i < amplitudes.count; i++)
            BCG_RESULTS_ADD(work->results, "spectra", BCG_TEXT(channel->spec.name),
                            BCG_REAL((double)i * amplitudes.step_hz),
                            BCG_REAL(amplitudes.amplitude[i]));
        bcg_spectrum_free(spectrum);
        bcg_source_close(source);
    }
    return good;
}
