/* What a user changes in a session afterwards. Each correction is on record in the table
 * `corrections` with what it replaced, and can be undone. Raw values never change.
 *
 * Those up to BCG_CORRECT_REMOVE_MARK take effect at once, in every view and reader. The others are
 * only on record, and every analysis applies those that are in force, in their order. */
#ifndef BCG_STORE_CORRECTIONS_H
#define BCG_STORE_CORRECTIONS_H

#include "bcg/base/memory.h"
#include "bcg/store/reader.h"

/* With the members of bcg_correction that each takes. */
typedef enum {
    BCG_CORRECT_SUBJECT,  /* text; NULL or "" for none */
    BCG_CORRECT_NOTE,     /* the same */
    BCG_CORRECT_METADATA, /* key, text; NULL removes the key */
    BCG_CORRECT_KIND,     /* channel, text */
    BCG_CORRECT_UNIT,     /* channel, text */
    BCG_CORRECT_INVERT,   /* channel; a second one turns it back */
    BCG_CORRECT_SCALE,    /* channel, number: its unit for each step of raw */
    BCG_CORRECT_DELAY,    /* channel, number: its whole delay in ms. An ECG's leads go together */
    BCG_CORRECT_ADD_MARK, /* t_s, text, point */
    BCG_CORRECT_CHANGE_MARK, /* mark, t_s, text, point */
    BCG_CORRECT_REMOVE_MARK, /* mark */
    BCG_CORRECT_LEAVE_OUT,   /* t_s, end_s; channel, or NULL for all; text, a reason or NULL */
    BCG_CORRECT_ADD_BEAT,    /* channel, t_s */
    BCG_CORRECT_REMOVE_BEAT, /* channel, t_s: near a stored beat, whose own time is then kept */
    BCG_CORRECT_LABEL_BEAT,  /* the same, and text: "normal", "ectopic" or "artefact" */
    BCG_CORRECT_CHOOSE_J     /* channel, number: seconds after the trigger */
} bcg_correction_type;

typedef struct {
    bcg_correction_type type;
    const char *channel, *key, *text;
    double t_s, end_s, number;
    int64_t mark; /* a bcg_mark's id */
    bool point;
} bcg_correction;

/* Makes all of them or none. One that would change nothing is not recorded. */
bool bcg_correct(bcg_store *store, int64_t session_id, const bcg_correction *corrections,
                 size_t count, bcg_error *error);

/* Undoes the correction with that number, or with 0 the latest that is in force. Refuses one whose
 * value a later one has replaced. */
bool bcg_correction_undo(bcg_store *store, int64_t session_id, int64_t number, bcg_error *error);

typedef struct {
    int64_t number;            /* from 1 within its session */
    bcg_correction correction; /* a beat's time follows later corrections of its channel's delay */
    const char *made_at, *made_by;
    const char *undone_at; /* NULL while it is in force */
    const char *words;     /* what it did and what it replaced, for a user */
} bcg_correction_record;

typedef struct {
    BCG_ARRAY(bcg_correction_record) records; /* oldest first, with those that were undone */
    BCG_ARRAY(char *) texts;
} bcg_corrections;

/* Free `corrections` whatever the outcome. */
bool bcg_corrections_read(bcg_reader *reader, bcg_corrections *corrections, bcg_error *error);
void bcg_corrections_free(bcg_corrections *corrections);

/* The warning of every figure starts with this while `analyses.revision` is not the session's. */
#define BCG_OUTDATED "outdated: the session was corrected after this analysis"

/* Puts that warning on or takes it off. Whoever stores an analysis calls it in that transaction, in
 * case of a correction meanwhile. */
bool bcg_corrections_flag_results(bcg_store *store, int64_t session_id, bcg_error *error);

#endif
