/* One line on standard error that shows how far a long job has come. It appears only on a terminal,
 * and only once the job has lasted a moment. */
#ifndef BCG_BASE_PROGRESS_H
#define BCG_BASE_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const char *verb; /* "importing"; NULL shows nothing */
    int64_t next_ns;
    bool shown;
} bcg_progress;

bcg_progress bcg_progress_begin(const char *verb);

/* `share` runs from 0 to 1. Costs a look at the clock, so call it for a chunk, not for a sample. */
void bcg_progress_show(bcg_progress *progress, double share);

/* Wipes the line: call it before printing anything else, and at the end. */
void bcg_progress_clear(bcg_progress *progress);

#endif
