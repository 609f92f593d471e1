/* Replaces a session's rows in some tables of results, all at once. The new rows wait in a
 * temporary file, so that a long computation takes little memory, holds no lock, and leaves the old
 * rows if it fails. Meanwhile the store reads from one snapshot. */
#ifndef BCG_RESULTS_RESULTS_H
#define BCG_RESULTS_RESULTS_H

#include "bcg/store/query.h"
#include "bcg/store/store.h"

typedef struct bcg_results bcg_results;

/* NAN and a NULL text are SQL's NULL. */
#define BCG_REAL(number) ((bcg_cell){.type = BCG_CELL_REAL, .real = (number)})
#define BCG_INTEGER(number) ((bcg_cell){.type = BCG_CELL_INTEGER, .integer = (int64_t)(number)})
#define BCG_TEXT(string) ((bcg_cell){.type = BCG_CELL_TEXT, .text = (string)})

/* `tables` are constants and end with NULL; the first column of each is session_id. */
bcg_results *bcg_results_begin(bcg_store *store, int64_t session_id, const char *const *tables,
                               bcg_error *error);

/* A cell for each column after session_id. A failure shows when the results are committed. */
void bcg_results_add(bcg_results *results, const char *table, const bcg_cell *cells, size_t count);

#define BCG_RESULTS_ADD(results, table, ...)                                                       \
    bcg_results_add((results), (table), (const bcg_cell[]){__VA_ARGS__},                           \
                    sizeof((const bcg_cell[]){__VA_ARGS__}) / sizeof(bcg_cell))

/* Close every cursor first. */
bool bcg_results_commit(bcg_results *results, bcg_error *error);
void bcg_results_free(bcg_results *results);

#endif
