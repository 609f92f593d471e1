/* Makes a session from a file of another program, in memory that does not grow with its length. */
#ifndef BCG_IMPORT_IMPORT_H
#define BCG_IMPORT_IMPORT_H

#include "bcg/store/writer.h"

/* As the user typed them; NULL when not given. The table reader checks them. */
typedef struct {
    const char *delimiter, *decimal, *encoding, *time_column, *time_unit, *header, *skip,
        *date_order;
} bcg_table_options;

typedef struct {
    const char *format; /* NULL: recognise it */
    const char *subject, *note;
    const char *select; /* sheets, variables, streams or annotators, by name; NULL: the usual */
    bool as_marks;      /* annotations become marks, and so begin conditions */
    double rate_hz;     /* 0: not given */
    const char *const *kinds; /* each "CHANNEL=KIND" */
    size_t kind_count;
    bcg_table_options table;
    /* For what our own recorders wrote. Their readers check them; NULL or 0: not given. */
    struct {
        const char *format;
        double gain;
        int64_t recording;
    } card;
} bcg_import_options;

typedef struct {
    const char *path;
    const char *origin; /* stands for the path in messages and in the session; may be NULL */
    bcg_import_options options;
    void *context;
    /* Called at most once, when there is something to store. The caller closes the store. */
    bcg_store *(*open_store)(void *context, bcg_error *error);
    /* May be NULL. */
    void (*warn)(void *context, const char *message);
    /* May be NULL. `share` runs from 0 to 1; false abandons the import. */
    bool (*progress)(void *context, double share);
    /* May be NULL. Called for each session, once it is whole or found to be there already. */
    void (*imported)(void *context, int64_t session_id, bool already_there);
} bcg_import_setup;

/* What can be checked without the file. */
bool bcg_import_check(const bcg_import_options *options, bcg_error *error);

/* A file may hold several recordings; `*session_id` is that of the last. A failure leaves only the
 * sessions that were whole before it. */
bool bcg_import(const bcg_import_setup *setup, int64_t *session_id, bcg_error *error);

#endif
