/* The last half minute of the daemon's waves. Times are CLOCK_BOOTTIME in seconds. */
#ifndef BCG_UI_VIEW_WAVES_H
#define BCG_UI_VIEW_WAVES_H

#include "parts.h"

#define VIEW_KEPT_S 30.0

typedef struct {
    char *device, *signal, *kind, *unit;
    const char *lead; /* its name in a stored session, if it is made from electrodes */
    double rate_hz;
    double clipped_s; /* the last time that it was at an end of its range */
    double listed_s;  /* the last time that the daemon named it */
    bool hidden;      /* an electrode, shown as part of a lead */
    view_numbers t_s, value;
} view_wave;

typedef BCG_ARRAY(view_wave) view_waves;

/* Adds the daemon's answer to `live`. */
void bcg_view_waves_add(view_waves *waves, const cJSON *answer, double now_s);

/* Forgets old samples, and the waves that the daemon no longer has. */
void bcg_view_waves_trim(view_waves *waves, double now_s);

/* The place of the first sample that is later than `t_s`. */
size_t bcg_view_wave_after(const view_wave *wave, double t_s);

/* Whether it rests on one of the `loose` electrodes, as in "la,v1". NULL is none, and "" unknown.
 */
bool bcg_view_wave_is_spoilt(const view_wave *wave, const char *loose);

/* Whether none is loose or out of range, by the `devices` of the daemon's status. */
bool bcg_view_wave_is_attached(const view_wave *wave, const cJSON *devices);

/* {heart_rate, spo2, breathing_rate}, given the daemon's status, which may be NULL. */
cJSON *bcg_view_vitals(const view_waves *waves, const cJSON *status, double now_s);

#endif
