/* The record of a session's stored analysis. */
#ifndef BCG_RESULTS_ANALYSES_H
#define BCG_RESULTS_ANALYSES_H

#include "bcg/store/store.h"

typedef struct {
    bool current;   /* there is one, and the session has not changed since */
    char *settings; /* JSON, to be freed; NULL without an analysis */
} bcg_analysis_record;

bool bcg_analysis_record_read(bcg_store *store, int64_t session_id, bcg_analysis_record *record,
                              bcg_error *error);

#endif
