/* Cuts one timeline's spans into rows, and keeps those rows that may still change up to date. */
#ifndef BCG_STORE_TIMELINE_H
#define BCG_STORE_TIMELINE_H

#include "batch_content.h"
#include "bcg/store/db.h"
#include "missing.h"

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

/* How far a timeline has come. */
typedef struct {
    timeline_points points; /* too few yet for a row of their own */
    int64_t end;            /* past the last sample with a time, or that was refused one */
    int64_t rows_end;       /* past the last sample in a row */
    int64_t refused;        /* samples whose times could not be stored */
    gap_tally gaps;
} timeline_progress;

/* A timeline after a commit. All zeros is one without times. */
typedef struct {
    timeline_progress final, all; /* the second with what is provisional */
    BCG_ARRAY(timeline_row) rows;
    BCG_ARRAY(uint8_t) offsets;
    size_t settled;      /* the rows before this one never change */
    const char *refusal; /* why final times of this commit were left out; NULL: none were */
} timeline_state;

/* Works out the state that follows `before`. Either part may be NULL. */
void bcg_timeline_advance(const timeline_state *before, const batch_timeline *final,
                          const batch_timeline *provisional, timeline_state *after);

/* Writes the rows that differ. */
bool bcg_timeline_write(bcg_store *store, int64_t session_id, size_t timeline,
                        const timeline_state *before, const timeline_state *after,
                        bcg_error *error);

void bcg_timeline_free(timeline_state *state);

#endif
