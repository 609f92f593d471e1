/* A session's report: one printable HTML page that needs no script and no other file. */
#ifndef BCG_UI_REPORT_H
#define BCG_UI_REPORT_H

#include <stdio.h>

#include "bcg/store/store.h"

/* One report after the other, each from a new sheet. A session whose analysis is missing or
 * outdated is analysed first; where that fails, as with a store opened for reading alone, its
 * report says so. The page is one snapshot of the database, which leaves the store frozen
 * (freeze.h): close it afterwards. It needs inline styles. The caller checks `out` for failed
 * writes. */
bool bcg_report_write(bcg_store *store, const int64_t *ids, size_t count, FILE *out,
                      bcg_error *error);

/* With the results as they are stored, in a store that is frozen already. */
bool bcg_report_write_stored(bcg_store *store, int64_t session_id, FILE *out, bcg_error *error);

/* The program that can turn a report into a PDF, or NULL; and that job. */
const char *bcg_report_find_printer(bcg_error *error);
bool bcg_report_print(const char *printer, const char *html, FILE *out, bcg_error *error);

#endif
