/* The tables, and the way from each version of them to the present one. */
#ifndef BCG_STORE_SCHEMA_H
#define BCG_STORE_SCHEMA_H

#include "bcg/store/db.h"

enum {
    SCHEMA_APPLICATION_ID = 0x42434764, /* "BCGd" */
    SCHEMA_VERSION = 2
};

/* Brings an empty (version 0) or older database up to date, within the caller's transaction, in a
 * time that does not grow with its samples. */
bool bcg_schema_migrate(bcg_store *store, int64_t version, bcg_error *error);

/* Makes an older database read like a migrated one on this connection, and leaves its file alone.
 */
bool bcg_schema_overlay(bcg_store *store, int64_t version, bcg_error *error);

/* The tables that hold what was made of a session, each with session_id first; NULL past the last.
 */
const char *bcg_schema_result_table(size_t index);

#endif
