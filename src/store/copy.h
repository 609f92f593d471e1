/* Copying one session from one database to another, row for row. */
#ifndef BCG_STORE_COPY_H
#define BCG_STORE_COPY_H

#include "bcg/store/check.h"
#include "reader_content.h"

/* The first two refuse a damaged session, and the others leave the damage out. */
typedef enum {
    COPY_EXPORT,  /* under its own number */
    COPY_IMPORT,  /* under the next free one */
    COPY_SALVAGE, /* under its own */
    COPY_RUNNING  /* still recording, under its own if that has not been used */
} copy_mode;

typedef struct {
    int64_t session_id;
    int64_t channel_id_step; /* what was added to each channel's id */
} copy_result;

/* The copy is hidden until it is whole, and leaves the write lock free often enough for a
 * recording beside it. */
bool bcg_copy_session(bcg_store *from, int64_t session_id, bcg_store *to, copy_mode mode,
                      copy_result *result, bcg_error *error);

/* From check.c: visits a session's damage. */
bool bcg_check_session(bcg_reader *reader, bcg_damage_visit visit, void *context,
                       int64_t *sound_samples, bcg_error *error);

/* Also from there: the next session that is not hidden, even past a damaged page, or else 0. */
int64_t bcg_check_next_session(bcg_store *store, int64_t after);

#endif
