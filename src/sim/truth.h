/* The truth file: a JSON object a line, as docs/simulator.md lists them. Times come in as the
 * simulation's and go out with the origin added. Every function takes NULL for "no file". */
#ifndef BCG_SIM_TRUTH_H
#define BCG_SIM_TRUTH_H

#include "board.h"

typedef struct bcg_truth bcg_truth;

bcg_truth *bcg_truth_open(const char *path, const bcg_scenario *scenario, bool with_samples,
                          bcg_error *error);

/* Before anything else: the simulation's time 0 on the clock of the truth. */
void bcg_truth_start(bcg_truth *truth, int64_t origin_ns);

/* States the beats and breaths up to `time_ns`. */
void bcg_truth_advance(bcg_truth *truth, int64_t time_ns);
void bcg_truth_flush(bcg_truth *truth);

void bcg_truth_sample(bcg_truth *truth, const bcg_device *device, int64_t time_ns,
                      const bcg_tick *tick, bool lost);

typedef struct {
    double rate_hz; /* true, over the run */
    double delay_ms;
    bcg_oscillator oscillator;
    int64_t samples, lost;
} bcg_board_truth;

void bcg_truth_board(bcg_truth *truth, const bcg_device *device, const bcg_board_truth *board);

/* Fails if anything could not be written. */
bool bcg_truth_close(bcg_truth *truth, bcg_error *error);

#endif
