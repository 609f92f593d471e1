/* The record of a session's stored analysis. */
#ifndef BCG_RESULTS_ANALYSES_H
#define BCG_RESULTS_ANALYSES_H

#include "bcg/store/store.h"

typedef struct {
    bool current; /* there is one with warnings, and the session has not changed since */
    bool grown;
    char *settings, *options; /* JSON, to be freed; release 1 kept no options */
} bcg_analysis_record;

bool bcg_analysis_record_read(bcg_store *store, int64_t session_id, bcg_analysis_record *record,
                              bcg_error *error);

#endif
