/* The views, which every migration makes anew. */
#ifndef BCG_STORE_VIEWS_H
#define BCG_STORE_VIEWS_H

#include <sqlite3.h>
#include <stdbool.h>

/* Each appends its statements. `database` is "main" or "temp". `guarded` views fail on a damaged
 * row, through the functions of guard.c. */
void bcg_views_drop(sqlite3_str *sql, const char *database);
void bcg_views_create(sqlite3_str *sql, const char *database, bool guarded);

#endif
