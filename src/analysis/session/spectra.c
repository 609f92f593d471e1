/* Each channel's spectrum, and from it the bandwidth of a calibrated BCG. */
#include <math.h>
#include <string.h>

#include "bcg/analysis/spectrum.h"
#include "parts.h"

#define SEGMENT_S 4.0
#define BREATHING_SEGMENT_S 30.0
#define SLOWEST_HZ 2.0
#define BANDWIDTH_LEVEL_MG 0.5
#define STANDARD_GRAVITY 9.80665

static double mg_a_unit(const char *unit)
{
    static const struct {
        const char *unit;
        double mg;
    } units[] = {
        {"mg", 1}, {"g", 1e3}, {"m/s2", 1e3 / STANDARD_GRAVITY}, {"m/s^2", 1e3 / STANDARD_GRAVITY}};
    for (size_t i = 0; unit && i < BCG_COUNT(units); i++)
        if (strcmp(unit, units[i].unit) == 0)
            return units[i].mg;
    return NAN;
}

/* Only for a BCG that has other figures, and so a usable signal. */
static void give_bandwidth(analysis *work, const bcg_channel_spec *spec, bcg_amplitudes amplitudes)
{
    bool is_bcg = false, usable = false;
    for (size_t i = 0; i < work->bcg.count; i++)
        is_bcg |= work->bcg.items[i].name == spec->name;
    for (size_t i = 0; i < work->summary->figures.count; i++)
        usable |= strcmp(work->summary->figures.items[i].channel, spec->name) == 0;
    if (!is_bcg || !usable)
        return;
    double mg = mg_a_unit(spec->unit);
    double hz = isnan(mg) ? NAN : bcg_spectrum_last_above_hz(amplitudes, BANDWIDTH_LEVEL_MG / mg);
    add_figure(work, spec->name, "bandwidth_hz", "Bandwidth above 0.5 mg", hz, "Hz");
    if (isnan(mg))
        add_note(work, spec->name, "no bandwidth: the channel is not calibrated in mg");
    else if (isnan(hz))
        add_note(work, spec->name, "no bandwidth: no frequency reaches 0.5 mg");
}

static bool store_spectrum(analysis *work, bcg_source *source, bcg_error *error)
{
    const bcg_channel *channel = bcg_source_channel(source);
    double rate_hz = bcg_source_rate_hz(source);
    double segment_s = channel->spec.name == work->resp.name ? BREATHING_SEGMENT_S : SEGMENT_S;
    segment_s = fmin(segment_s, (work->settings.to_s - work->settings.from_s) / 2);
    if (!(rate_hz >= SLOWEST_HZ) || rate_hz * segment_s < 8)
        return true;
    bcg_spectrum *spectrum = bcg_spectrum_new(rate_hz, segment_s);
    bool good = true;
    for (size_t index = 0; good && index < piece_count(&work->settings); index++) {
        piece part = piece_at(&work->settings, index);
        good = bcg_source_load(source, part.from_s, part.to_s, error);
        bcg_runs runs = bcg_source_runs(source);
        for (size_t i = 0; i < runs.count; i++)
            bcg_spectrum_add(spectrum, runs.items[i].wave);
    }
    bcg_amplitudes amplitudes = bcg_spectrum_result(spectrum);
    for (size_t i = 0; i < amplitudes.count; i++)
        BCG_RESULTS_ADD(work->results, "spectra", BCG_TEXT(channel->spec.name),
                        BCG_REAL((double)i * amplitudes.step_hz),
                        BCG_REAL(amplitudes.amplitude[i]));
    give_bandwidth(work, &channel->spec, amplitudes);
    bcg_spectrum_free(spectrum);
    return good;
}

bool spectra_store(analysis *work, bcg_error *error)
{
    const bcg_channel *channel;
    bool good = true;
    for (size_t i = 0; good && (channel = bcg_reader_channel(work->reader, i)); i++) {
        if (channel->derived && channel->spec.name != work->ecg.name)
            continue;
        bcg_source *source = bcg_source_open(work->reader, channel, error);
        good = source && store_spectrum(work, source, error);
        bcg_source_close(source);
    }
    return good;
}
