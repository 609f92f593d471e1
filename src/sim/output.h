/* The two ways to play a scenario, and the station file that goes with either. */
#ifndef BCG_SIM_OUTPUT_H
#define BCG_SIM_OUTPUT_H

#include <signal.h>

#include "truth.h"

typedef struct {
    const bcg_scenario *scenario;
    bcg_truth *truth;                  /* may be NULL */
    const char *config_path;           /* where to write the station file; may be NULL */
    const volatile sig_atomic_t *stop; /* ends the run when set */
} bcg_sim_run;

/* Writes a capture as fast as it can; "-" is standard output. */
bool bcg_run_capture(const bcg_sim_run *run, const char *path, bcg_error *error);

/* Makes the folder if need be and locks it. Returns the descriptor that holds the lock, or -1. */
int bcg_run_claim_folder(const char *folder, bcg_error *error);

/* Plays in real time on pseudo-terminals, each behind the link `folder`/DEVICE. */
bool bcg_run_terminals(const bcg_sim_run *run, const char *folder, bcg_error *error);

/* The file appears whole. With a `folder`, each device's port is its link there. */
bool bcg_run_write_config(const bcg_sim_run *run, const char *folder, bcg_error *error);

#endif
