/* Finds how late a channel shows sine bursts whose times are known. No I/O. */
#ifndef BCG_CALIBRATION_DELAY_H
#define BCG_CALIBRATION_DELAY_H

#include <stdbool.h>
#include <stddef.h>

/* The delays that are tried. A burst's samples should reach this far around it. */
#define BCG_DELAY_LEAST_S (-0.05)
#define BCG_DELAY_MOST_S 0.25

enum {
    BCG_DELAY_BURSTS_LEAST = 3
};

/* A sine that rises from zero at `start_s`, and what the channel holds around it. */
typedef struct {
    double start_s, length_s, frequency_hz;
    const double *t_s, *x; /* need not be evenly spaced */
    size_t count;
} bcg_burst_trace;

typedef struct {
    size_t seen; /* bursts; 0: the channel did not show them, and the rest is not set */
    double delay_s, standard_error_s;
    double amplitude; /* from peak to peak; negative when inverted */
} bcg_delay;

bcg_delay bcg_delay_find(const bcg_burst_trace *traces, size_t count);

#endif
