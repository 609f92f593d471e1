/* The stages of bcg_detect_j_peaks; beats.c explains the method. Places and lengths are in samples
 * at BCG_MATCH_HZ. */
#ifndef BCG_ANALYSIS_BCG_STAGES_H
#define BCG_ANALYSIS_BCG_STAGES_H

#include "bcg/analysis/wave.h"

enum {
    BCG_MATCH_HZ = 125,
    BCG_TEMPLATE_LEAD = 25,  /* of a shape, before the beat's place */
    BCG_TEMPLATE_LENGTH = 80 /* of a shape: both heart sounds, or H to N */
};

typedef struct {
    size_t count;
    double *band;   /* in the wave's unit */
    double *level;  /* its root mean square over about one complex */
    double *white;  /* at an even level and with an even spectrum; 0 where the wave is flat */
    double *steps;  /* for each second, the smallest change between two of the wave's samples */
    double spacing; /* of the wave's samples */
} bcg_match_signal;

typedef struct {
    size_t from, to;
} bcg_match_span;

typedef struct {
    double place;
    double match; /* the matched filter's peak over its root mean square nearby */
    bool linked;  /* to the beat before it */
    bool sure;
    double likeness; /* to the shape, as a share of a good beat's; only once learning is over */
} bcg_match_beat;

typedef BCG_ARRAY(bcg_match_beat) bcg_match_beats;

/* A shape of beat, and where it was last found. */
typedef struct {
    double shape[BCG_TEMPLATE_LENGTH];
    double match; /* of a typical beat; 0 while unknown */
    bcg_match_beats beats;
    size_t strays; /* good matches that fit no rhythm */
} bcg_match_model;

bcg_match_signal bcg_match_prepare(bcg_wave wave);
void bcg_match_release(bcg_match_signal *signal);

/* Replaces the model's beats by the likeliest series of its shape in the span. */
void bcg_match_track(const bcg_match_signal *signal, bcg_match_span span, bcg_match_model *model);

/* The median interval between linked beats in the span of their numbers; NAN without any. */
double bcg_match_interval(const bcg_match_beats *beats, bcg_match_span numbers);

/* Learns a shape in `block` and follows it through `span`. Returns whether it is a heart's. The
 * caller frees the model's beats either way. */
bool bcg_match_learn(const bcg_match_signal *signal, bcg_match_span block, bcg_match_span span,
                     bcg_match_model *model);

/* How far the middle of the systolic complex lies from the beats' places. */
double bcg_match_centre(const bcg_match_signal *signal, const bcg_match_beats *beats);

/* How far the J wave lies from the beats' places. NAN when the mean beat is no BCG, but a click,
 * a jump or the converter's own steps. */
double bcg_match_landmark(const bcg_match_signal *signal, const bcg_match_beats *beats);

static inline bcg_wave bcg_match_wave(const bcg_match_signal *signal, const double *x)
{
    return (bcg_wave){x, signal->count, BCG_MATCH_HZ};
}

/* Those within `reach` of `at`, of `count`. */
static inline bcg_match_span bcg_match_around(size_t at, size_t reach, size_t count)
{
    return (bcg_match_span){at > reach ? at - reach : 0,
                            at + reach < count ? at + reach + 1 : count};
}

#endif
