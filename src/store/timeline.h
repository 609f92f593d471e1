/* Cuts one timeline's spans into rows, and keeps those rows that may still change up to date. */
#ifndef BCG_STORE_TIMELINE_H
#define BCG_STORE_TIMELINE_H

#include "batch_content.h"
#include "bcg/store/db.h"

/* Listed times on their way into a row. */
typedef struct {
    int64_t first;
    size_t count;
    double error_s;
    double times_s[SPAN_MOST_OFFSETS];
} timeline_points;

typedef struct {
    stored_span span; /* without its offsets */
    size_t offsets_at;
} timeline_row;

/* A timeline after a commit. All zeros is one without times. */
typedef struct {
    timeline_points points; /* final, but too few yet for a row of their own */
    BCG_ARRAY(timeline_row) rows;
    BCG_ARRAY(uint8_t) offsets;
    size_t settled;         /* the rows before this one never change */
    int64_t final_end, end; /* past the last sample with a final time, and with any */
} timeline_state;

/* Works out the state that follows `before`. Either part may be NULL. */
bool bcg_timeline_advance(const timeline_state *before, const batch_timeline *final,
                          const batch_timeline *provisional, timeline_state *after,
                          bcg_error *error);

/* Writes the rows that differ. */
bool bcg_timeline_write(bcg_store *store, int64_t session_id, size_t timeline,
                        const timeline_state *before, const timeline_state *after,
                        bcg_error *error);

void bcg_timeline_free(timeline_state *state);

#endif
