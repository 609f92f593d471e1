/* The stages of bcg_detect_recoils; recoil.c explains the method. Places and lengths are in samples
 * at BCG_RECOIL_HZ. */
#ifndef BCG_ANALYSIS_BCG_STAGES_H
#define BCG_ANALYSIS_BCG_STAGES_H

#include "bcg/analysis/wave.h"

enum {
    BCG_RECOIL_HZ = 125,
    BCG_RECOIL_LEAD = 25,  /* of a shape, before the beat's place */
    BCG_RECOIL_LENGTH = 80 /* of a shape: both heart sounds, or H to N */
};

typedef struct {
    size_t count;
    double *band;   /* in the wave's unit */
    double *level;  /* its root mean square over about one complex */
    double *white;  /* at an even level and with an even spectrum; 0 where the wave is flat */
    double *steps;  /* for each second, the smallest change between two of the wave's samples */
    double spacing; /* of the wave's samples */
} bcg_recoil_signal;

typedef struct {
    size_t from, to;
} bcg_recoil_span;

typedef struct {
    double place;
    double match; /* the matched filter's peak over its root mean square nearby */
    bool linked;  /* to the beat before it */
    bool sure;
    double likeness; /* to the shape, as a share of a good beat's; only once learning is over */
} bcg_recoil_beat;

typedef BCG_ARRAY(bcg_recoil_beat) bcg_recoil_beats;

/* A shape of beat, and where it was last found. */
typedef struct {
    double shape[BCG_RECOIL_LENGTH];
    double match; /* of a typical beat; 0 while unknown */
    bcg_recoil_beats beats;
    size_t strays; /* good matches that fit no rhythm */
} bcg_recoil_model;

bcg_recoil_signal bcg_recoil_prepare(bcg_wave wave);
void bcg_recoil_release(bcg_recoil_signal *signal);

/* Replaces the model's beats by the likeliest series of its shape in the span. */
void bcg_recoil_track(const bcg_recoil_signal *signal, bcg_recoil_span span,
                      bcg_recoil_model *model);

/* The median interval between linked beats in the span of their numbers; NAN without any. */
double bcg_recoil_interval(const bcg_recoil_beats *beats, bcg_recoil_span numbers);

/* Learns a shape in `block` and follows it through `span`. Returns whether it is a heart's. The
 * caller frees the model's beats either way. */
bool bcg_recoil_learn(const bcg_recoil_signal *signal, bcg_recoil_span block, bcg_recoil_span span,
                      bcg_recoil_model *model);

/* How far the middle of the systolic complex lies from the beats' places. */
double bcg_recoil_centre(const bcg_recoil_signal *signal, const bcg_recoil_beats *beats);

/* How far the J wave lies from the beats' places. NAN when the mean beat is no recoil, but a click,
 * a jump or the converter's own steps. */
double bcg_recoil_landmark(const bcg_recoil_signal *signal, const bcg_recoil_beats *beats);

static inline bcg_wave bcg_recoil_wave(const bcg_recoil_signal *signal, const double *x)
{
    return (bcg_wave){x, signal->count, BCG_RECOIL_HZ};
}

/* Those within `reach` of `at`, of `count`. */
static inline bcg_recoil_span bcg_recoil_around(size_t at, size_t reach, size_t count)
{
    return (bcg_recoil_span){at > reach ? at - reach : 0,
                             at + reach < count ? at + reach + 1 : count};
}

#endif
