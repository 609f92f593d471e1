/* The settings with which a session is analysed again, so that its user's choices last. */
#ifndef BCG_UI_EARLIER_H
#define BCG_UI_EARLIER_H

#include "bcg/analysis/study.h"

typedef BCG_ARRAY(const char *) bcg_earlier_names;

typedef struct {
    bool current; /* there is an analysis, and the session has not grown since */
    bcg_study_settings settings;
    struct cJSON *stored; /* these hold the settings' names */
    bcg_earlier_names bcg, emg;
} bcg_earlier;

/* Gives the settings of the stored analysis, or the defaults if there is none. If the session has
 * grown, the range's end, the trigger and its window are left open: they were fitted to less.
 * Free `earlier` whatever the outcome. */
bool bcg_earlier_read(bcg_store *store, int64_t session_id, bcg_earlier *earlier, bcg_error *error);
void bcg_earlier_free(bcg_earlier *earlier);

#endif
