/* A session's report: one printable HTML page that needs no script and no other file. */
#ifndef BCG_UI_REPORT_H
#define BCG_UI_REPORT_H

#include <stdio.h>

#include "bcg/store/store.h"

/* Analyses first if the session has no analysis or has grown since; where that fails, as with a
 * store opened for reading alone, the page says so. The page is one snapshot of the database, which
 * leaves the store frozen (freeze.h): close it afterwards. It needs inline styles.
 * The caller checks `out` for failed writes. */
bool bcg_report_write(bcg_store *store, int64_t session_id, FILE *out, bcg_error *error);

/* The same, but with the results as they are stored. */
bool bcg_report_write_stored(bcg_store *store, int64_t session_id, FILE *out, bcg_error *error);

#endif
