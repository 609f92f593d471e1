/* Analyses one session and replaces its stored results. docs/analysis.md says what they are. */
#ifndef BCG_ANALYSIS_ANALYSIS_H
#define BCG_ANALYSIS_ANALYSIS_H

#include "bcg/analysis/settings.h"
#include "bcg/store/store.h"

typedef struct {
    char *condition; /* NULL for the whole session */
    char *channel, *unit;
    const char *name, *label;
    double value;
    double coverage; /* the share of the time that it rests on */
    char *warning;   /* why it may be wrong; NULL when it can be trusted */
} bcg_figure;

/* What could not be computed, and why. */
typedef struct {
    char *channel; /* may be NULL */
    char *text;
} bcg_note;

typedef struct {
    BCG_ARRAY(bcg_figure) figures;
    BCG_ARRAY(bcg_note) notes;
    double from_s, to_s; /* what was analysed */
    char *settings;      /* a JSON object of the choices as they were made */
} bcg_summary;

/* `store` must allow changes. Free the zeroed `summary` whatever the outcome. */
bool bcg_analysis_run(bcg_store *store, int64_t session_id, const bcg_analysis_settings *settings,
                      bcg_summary *summary, bcg_error *error);

/* The same, with the earlier analysis's settings for whatever `settings` leaves open. */
bool bcg_analysis_run_again(bcg_store *store, int64_t session_id,
                            const bcg_analysis_settings *settings, bcg_summary *summary,
                            bcg_error *error);

/* Runs it again only if there is no analysis yet, or the session has changed since. */
bool bcg_analysis_update(bcg_store *store, int64_t session_id, bcg_error *error);

void bcg_summary_free(bcg_summary *summary);

#endif
