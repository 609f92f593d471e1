/* A simulated person, as a function of true time in seconds. The signals have no noise, and the
 * same settings give the same person whatever is asked and in whichever order. */
#ifndef BCG_SIM_BODY_H
#define BCG_SIM_BODY_H

#include <stdint.h>

#include "bcg/base/args.h"

enum {
    BCG_HOLDS_MAX = 8
};

typedef enum {
    BCG_SHAPE_BODY,
    BCG_SHAPE_NOTCHED,
    BCG_SHAPE_INVERTED,
    BCG_SHAPE_CHEST
} bcg_shape;

typedef struct {
    uint64_t seed;
    double beats_per_minute, breaths_per_minute; /* means */
    double r_to_j_ms;                            /* before breathing moves it */
    double arrival_ms;                           /* R to the pleth's peak, likewise */
    double ectopic_percent;
    bcg_shape shape;
    struct {
        double start_s, length_s;
    } holds[BCG_HOLDS_MAX]; /* of the breath, in order */
    size_t hold_count;
} bcg_body_settings;

/* Reads --ectopic, --bcg-shape and --breath-hold. False after explaining wrong usage. */
bool bcg_body_read_options(const bcg_args *args, bcg_body_settings *settings);

typedef enum {
    BCG_LA,
    BCG_LL,
    BCG_RA,
    BCG_V1,
    BCG_V2,
    BCG_ELECTRODES
} bcg_electrode;

/* Where one beat's waves peak in the signals below. R is lead II's. */
typedef struct {
    double r_s, i_s, j_s, pleth_s;
    bool ectopic;
} bcg_beat_truth;

typedef struct bcg_body bcg_body;

/* Asking is fastest when each time is near the last, so give each reader a body of its own. */
bcg_body *bcg_body_new(const bcg_body_settings *settings);
void bcg_body_free(bcg_body *body);

/* Each electrode's potential, in mV. */
void bcg_body_ecg(bcg_body *body, double time_s, double mv[BCG_ELECTRODES]);

/* Headward acceleration; the J wave is about 1. */
double bcg_body_bcg(bcg_body *body, double time_s);

/* The finger's blood volume, from 0 to about 1. */
double bcg_body_pleth(bcg_body *body, double time_s);

/* How full the chest is, from 0 to about 1. */
double bcg_body_breath(const bcg_body *body, double time_s);

/* The number of the last beat by `time_s`. Beat 0 comes near time 0; earlier ones are negative. */
int64_t bcg_body_beat_number(bcg_body *body, double time_s);

/* From the interval that ended with that beat. */
double bcg_body_beats_per_minute(bcg_body *body, double time_s);

bcg_beat_truth bcg_body_beat(bcg_body *body, int64_t number);

/* When the chest is fullest. Breaths are numbered like beats. */
double bcg_body_breath_peak_s(const bcg_body *body, int64_t number);

/* A hold begins where the chest is empty, so up to half a breath from the time asked for. */
double bcg_body_hold_start_s(const bcg_body *body, size_t hold);

#endif
