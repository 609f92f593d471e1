/* The browser view's web server; docs/view-api.md has its routes. It answers on threads of its own,
 * and runs this program again for an analysis or an export. */
#ifndef BCG_UI_VIEW_H
#define BCG_UI_VIEW_H

#include <stdint.h>
#include <stdio.h>

#include "bcg/base/memory.h"
#include "bcg/store/store.h"

typedef struct bcg_view bcg_view;

typedef struct {
    double from_s, to_s;
} bcg_view_interval;

typedef BCG_ARRAY(bcg_view_interval) bcg_view_intervals;
typedef BCG_ARRAY(char *) bcg_view_texts;

/* What the view needs of the analysis and the report. Any thread may call these, and the view frees
 * what they add to a list. */
typedef struct {
    /* Adds the intervals between beats, or breaths, in seconds from the first of the evenly spaced
     * values. `kind` is "ecg", "pleth" or "resp". */
    void (*find_intervals)(const char *kind, const double *values, size_t count, double rate_hz,
                           bcg_view_intervals *found);
    /* Adds the options that make `bcg analyze` keep the session's earlier settings. */
    bool (*analysis_options)(bcg_store *store, int64_t session_id, bcg_view_texts *options,
                             bcg_error *error);
    /* May freeze `store`, which is open for reading alone. */
    bool (*write_report)(bcg_store *store, int64_t session_id, FILE *out, bcg_error *error);
} bcg_view_services;

/* Neither the database nor the daemon's socket need exist. The paths and `services` must outlive
 * the view. Port 0 is any that is free. */
bcg_view *bcg_view_start(const char *database, const char *socket, uint16_t port,
                         const bcg_view_services *services, bcg_error *error);
void bcg_view_stop(bcg_view *view);

/* With the token. */
const char *bcg_view_address(const bcg_view *view);

/* Hands the address to the desktop's browser, without waiting for it. */
bool bcg_view_open_browser(bcg_view *view, bcg_error *error);

#endif
