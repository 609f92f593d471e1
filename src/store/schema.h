/* The tables and views, and the way from each version of them to the next. */
#ifndef BCG_STORE_SCHEMA_H
#define BCG_STORE_SCHEMA_H

#include "bcg/store/db.h"

enum {
    SCHEMA_APPLICATION_ID = 0x42434764, /* "BCGd" */
    SCHEMA_VERSION = 1
};

/* Brings an empty (version 0) or older database up to date, within the caller's transaction. */
bool bcg_schema_migrate(bcg_store *store, int64_t version, bcg_error *error);

#endif
