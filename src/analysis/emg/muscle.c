/* A raw EMG oscillates about its resting level, so it varies within a quarter second far more than
 * from one to the next; an envelope rises from its rest. Under heavy drift a raw signal is still
 * known by its bursts of roughness, which do not go with its level. The rest is the stillest 3 s of
 * the one and the lowest 3 s of the other, or a short pause if every 3 s hold a contraction.
 *
 * A contraction lasts while the sliding RMS stays over the lower of two thresholds, having reached
 * the higher. The sliding window blurs its edges, so a much shorter one places them. */
#include "muscle.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"

#define FRAME_S 0.25
#define REST_S 3.0
#define PAUSE_REST_S 0.5
#define PAUSE_SAMPLES 20.0
#define BUSY_REST 3.0 /* times the RMS of the pause */
#define BURST_RATIO 3.0
#define MOST_CORRELATION 0.5
#define ENVELOPE_LEAST_RISE 6.0 /* times the RMS of the rest */
#define QUICK_FROM_HZ 10.0
#define QUICK_S 0.02
#define DRIFT_HZ 0.5
#define RAW_FROM_HZ 100.0
#define OVER_REST 3.0
#define RAW_SHARE_OF_PEAK 0.05
#define ENVELOPE_SHARE_OF_PEAK 0.1
#define OFF_SHARE 0.6 /* of the way from rest to the higher threshold */
#define SHORTEST_S 0.1
#define PAUSE_S 0.1 /* a shorter dip does not end a contraction */

static double mean_of(const double *x, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += x[i] - x[0];
    return x[0] + sum / (double)count;
}

static double rms_about(const double *x, size_t count, double level)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (x[i] - level) * (x[i] - level);
    return sqrt(sum / (double)count);
}

static double roughness_of(const double *x, size_t count)
{
    double sum = 0;
    for (size_t i = 1; i < count; i++)
        sum += (x[i] - x[i - 1]) * (x[i] - x[i - 1]);
    return sqrt(sum / (double)count);
}

/* Takes `part` if it is longer, or as long and better; its RMS is then the caller's to set. */
static bool take_rest(bcg_muscle_rest *rest, bcg_wave part, double length_s, double score)
{
    if (length_s < rest->length_s || (length_s == rest->length_s && score >= rest->score))
        return false;
    double *sorted = bcg_wave_copy(part);
    *rest = (bcg_muscle_rest){length_s, score, bcg_median(sorted, part.count), NAN};
    free(sorted);
    return true;
}

/* `steady` is the wave without drift. */
static void seek_rest(bcg_wave wave, const double *steady, double length_s,
                      bcg_muscle_rest *stillest, bcg_muscle_rest *lowest)
{
    size_t count = bcg_wave_samples(wave, length_s), frame = bcg_wave_samples(wave, FRAME_S);
    for (size_t at = 0; count >= 4 && at + count <= wave.count; at += frame) {
        bcg_wave part = {wave.x + at, count, wave.rate_hz};
        double mean = mean_of(part.x, count), deviation = rms_about(part.x, count, mean);
        double activity = fmin(deviation, rms_about(steady + at, count, 0));
        if (take_rest(stillest, part, length_s, activity))
            stillest->rms = activity;
        if (take_rest(lowest, part, length_s, mean + deviation))
            lowest->rms = rms_about(part.x, count, lowest->level);
    }
}

static void add_frames(bcg_muscle_survey *survey, bcg_wave wave)
{
    size_t frame = bcg_wave_samples(wave, FRAME_S);
    double last = NAN;
    for (size_t at = 0; at + frame <= wave.count; at += frame) {
        double mean = mean_of(wave.x + at, frame), deviation = rms_about(wave.x + at, frame, mean);
        double roughness = roughness_of(wave.x + at, frame);
        survey->widest = fmax(survey->widest, deviation);
        survey->highest = survey->frames > 0 ? fmax(survey->highest, mean) : mean;
        survey->smoothest = survey->frames > 0 ? fmin(survey->smoothest, roughness) : roughness;
        survey->roughest = fmax(survey->roughest, roughness);
        double higher = mean - survey->mean, rougher = roughness - survey->roughness;
        survey->mean += higher / ++survey->frames;
        survey->roughness += rougher / survey->frames;
        survey->between += higher * (mean - survey->mean);
        survey->rough += rougher * (roughness - survey->roughness);
        survey->joint += higher * (roughness - survey->roughness);
        survey->within += wave.rate_hz >= RAW_FROM_HZ ? deviation * deviation : 0;
        survey->steps += at ? (mean - last) * (mean - last) : 0;
        last = mean;
    }
}

void bcg_muscle_survey_add(bcg_muscle_survey *survey, bcg_wave wave)
{
    add_frames(survey, wave);
    double *steady = bcg_wave_copy(wave);
    bcg_filter_band(steady, wave.count, wave.rate_hz, DRIFT_HZ, 0);
    /* A short recording must leave room for a contraction beside its rest. */
    double rest_s = fmin(REST_S, FRAME_S * ceil((double)wave.count / wave.rate_hz / 6 / FRAME_S));
    double pause_s =
        FRAME_S * ceil(fmax(PAUSE_REST_S, PAUSE_SAMPLES / wave.rate_hz) / FRAME_S - 0.1);
    seek_rest(wave, steady, rest_s, &survey->stillest[0], &survey->lowest[0]);
    seek_rest(wave, steady, pause_s, &survey->stillest[1], &survey->lowest[1]);
    free(steady);
}

static bool is_raw(const bcg_muscle_survey *survey)
{
    return survey->within > survey->between ||
           (survey->within > survey->steps && survey->roughest > BURST_RATIO * survey->smoothest &&
            survey->joint < MOST_CORRELATION * sqrt(survey->between * survey->rough));
}

bcg_muscle_scale bcg_muscle_survey_result(const bcg_muscle_survey *survey)
{
    if (survey->stillest->length_s == 0)
        return (bcg_muscle_scale){false, NAN, NAN, NAN, NAN};
    bool raw = is_raw(survey);
    const bcg_muscle_rest *rest = raw ? survey->stillest : survey->lowest;
    if (rest[1].length_s > 0 && rest->rms > BUSY_REST * rest[1].rms &&
        rest->rms > RAW_SHARE_OF_PEAK * survey->widest)
        rest++;
    double rise = survey->highest - rest->level;
    double share = raw ? RAW_SHARE_OF_PEAK * survey->widest : ENVELOPE_SHARE_OF_PEAK * rise;
    double on = fmax(OVER_REST * rest->rms, rest->rms + share);
    /* Slow noise wanders a few times its RMS above its lowest stretch. */
    if (!raw && rise < ENVELOPE_LEAST_RISE * rest->rms)
        on = rise + OVER_REST * rest->rms;
    return (bcg_muscle_scale){raw, rest->level, rest->rms, on > 0 ? on : NAN,
                              rest->rms + OFF_SHARE * (on - rest->rms)};
}

static double *sliding_rms(bcg_wave wave, size_t reach)
{
    double *rms = bcg_wave_copy(wave);
    for (size_t i = 0; i < wave.count; i++)
        rms[i] *= rms[i];
    bcg_filter_mean(rms, wave.count, reach);
    for (size_t i = 0; i < wave.count; i++)
        rms[i] = sqrt(fmax(0, rms[i]));
    return rms;
}

static double *rectify(bcg_wave wave, const bcg_muscle_scale *scale, double from_hz)
{
    double *x = bcg_wave_copy(wave);
    if (scale->raw)
        bcg_filter_band(x, wave.count, wave.rate_hz, from_hz, 0);
    for (size_t i = 0; i < wave.count; i++)
        x[i] = scale->raw ? fabs(x[i]) : fmax(0, x[i] - scale->rest_level);
    return x;
}

bcg_muscle_amplitudes bcg_muscle_measure(bcg_wave wave, const bcg_muscle_scale *scale)
{
    double *x = rectify(wave, scale, DRIFT_HZ);
    size_t reach = bcg_wave_samples(wave, BCG_MUSCLE_WINDOW_S / 2);
    size_t quick_reach = (size_t)(QUICK_S / 2 * wave.rate_hz);
    bcg_wave whole = {x, wave.count, wave.rate_hz};
    bcg_muscle_amplitudes amplitudes = {sliding_rms(whole, reach), x,
                                        sliding_rms(whole, quick_reach)};
    if (scale->raw) {
        /* Each filter smears a burst, the one far and faintly, the other near. */
        double *fast = rectify(wave, scale, QUICK_FROM_HZ);
        double *quick = sliding_rms((bcg_wave){fast, wave.count, wave.rate_hz}, quick_reach);
        for (size_t i = 0; i < wave.count; i++)
            amplitudes.quick[i] = fmin(amplitudes.quick[i], quick[i]);
        free(quick);
        free(fast);
    }
    bcg_filter_mean(x, wave.count, reach);
    return amplitudes;
}

void bcg_muscle_amplitudes_free(bcg_muscle_amplitudes *amplitudes)
{
    free(amplitudes->rms);
    free(amplitudes->arv);
    free(amplitudes->quick);
}

bool bcg_muscle_release(bcg_muscle_follower *follower, bcg_contraction *done)
{
    *done = follower->found;
    bool counts = follower->active && done->end_s - done->start_s >= SHORTEST_S;
    if (counts)
        done->strength = follower->sum_to_end / follower->count_to_end;
    *follower = (bcg_muscle_follower){0};
    return counts;
}

bool bcg_muscle_follow(bcg_muscle_follower *follower, const bcg_muscle_scale *scale, double t_s,
                       double rms, double quick, bcg_contraction *done)
{
    bool high = rms > scale->off;
    if (high)
        follower->high_s = t_s;
    else if (!follower->active || t_s - follower->high_s > PAUSE_S)
        return bcg_muscle_release(follower, done);
    bool firing = high && quick > scale->off;
    if (firing && !follower->begun)
        follower->found.start_s = t_s;
    follower->begun |= firing;
    if (!follower->begun)
        return false;
    follower->active |= rms > scale->on;
    follower->found.peak = fmax(follower->found.peak, rms);
    follower->sum += rms;
    follower->count++;
    if (firing) {
        follower->found.end_s = t_s;
        follower->sum_to_end = follower->sum;
        follower->count_to_end = follower->count;
    }
    return false;
}
