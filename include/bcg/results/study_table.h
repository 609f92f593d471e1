/* The table of a study: the stored figures of some sessions, with a row for each whole session and
 * then one for each of its conditions, in the order of their first times. It only reads. */
#ifndef BCG_RESULTS_STUDY_TABLE_H
#define BCG_RESULTS_STUDY_TABLE_H

#include "bcg/base/memory.h"
#include "bcg/store/query.h"
#include "bcg/store/store.h"

typedef struct {
    const char *channel, *name, *label, *unit; /* the last two as its first session has them */
} bcg_study_column;

typedef struct {
    double value;        /* NAN: the row has no such figure */
    const char *warning; /* NULL: none */
} bcg_study_figure;

typedef struct {
    int64_t session_id;
    const char *subject;   /* may be NULL */
    const char *condition; /* NULL: the whole session */
    double seconds;
    bool analysed;
    const char **metadata;     /* a value or NULL for each key */
    bcg_study_figure *figures; /* one for each column */
    double from_s, to_s; /* of the session, what was analysed; NAN where that is its own end */
} bcg_study_row;

typedef struct {
    BCG_ARRAY(const char *) keys;
    BCG_ARRAY(bcg_study_column) columns;
    BCG_ARRAY(bcg_study_row) rows;
    BCG_ARRAY(char *) texts;
} bcg_study_table;

/* With a `count` of 0, of every session. Free `table` whatever the outcome. */
bool bcg_study_table_read(bcg_store *store, const int64_t *session_ids, size_t count,
                          bcg_study_table *table, bcg_error *error);
void bcg_study_table_free(bcg_study_table *table);

/* All of a row's warnings in one text, which lasts as long as the table; NULL if it has none. */
const char *bcg_study_table_warnings(bcg_study_table *table, size_t index);

/* The table as `bcg results` gives it: session_id, subject, condition, the keys, <channel>.<name>
 * for each figure, and last all of the row's `warnings`. Both last as long as the table. */
size_t bcg_study_table_names(bcg_study_table *table, const char *const **names);
void bcg_study_table_cells(bcg_study_table *table, size_t index, bcg_cell *cells);

#endif
