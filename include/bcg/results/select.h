/* The program's own reads of the views and the tables of results, on a store that is open.
 * Outside this library they come from named functions, whose headers list the columns. */
#ifndef BCG_RESULTS_SELECT_H
#define BCG_RESULTS_SELECT_H

#include "bcg/results/results.h"

typedef struct bcg_select bcg_select;

/* What most reads are about. */
typedef struct {
    bcg_store *store;
    int64_t id;
} bcg_session_ref;

/* `sql` is a constant SELECT; all else goes into its parameters, which are copied. A failure, here
 * or in a later row, ends the rows and shows when the read is closed. */
bcg_select *bcg_select_open(bcg_store *store, const char *sql, const bcg_cell *parameters,
                            size_t count);

/* `BCG_SELECT(store, "SELECT t FROM beats WHERE session_id = ?", BCG_INTEGER(id))` */
#define BCG_SELECT(store, sql, ...)                                                                \
    bcg_select_open((store), (sql), (const bcg_cell[]){__VA_ARGS__},                               \
                    sizeof((const bcg_cell[]){__VA_ARGS__}) / sizeof(bcg_cell))

/* The same with a bcg_session_ref, whose id is parameter 1. */
#define BCG_SELECT_OF(...) BCG_SELECT_OF_(__VA_ARGS__, BCG_TEXT(NULL))
#define BCG_SELECT_OF_(session, sql, ...)                                                          \
    BCG_SELECT((session).store, (sql), BCG_INTEGER((session).id), __VA_ARGS__)

/* A cell for each column, valid until the next call; NULL after the last row. Whatever a cell's
 * type, `real` is its number or else NAN, and `text` is its text or else NULL. */
const bcg_cell *bcg_select_next(bcg_select *select);

/* The present row's cell in the column of this name, which must be one of the read's. */
double bcg_select_number(const bcg_select *select, const char *name);
const char *bcg_select_text(const bcg_select *select, const char *name);

/* The name of a column; NULL past the last. */
const char *bcg_select_column(const bcg_select *select, size_t column);

/* Frees it, and tells whether all went well. */
bool bcg_select_close(bcg_select *select, bcg_error *error);

/* Closes it, and gives the first cell of its first row, or NAN. */
bool bcg_select_one(bcg_select *select, double *number, bcg_error *error);

#endif
