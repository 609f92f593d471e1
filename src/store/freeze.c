#include "bcg/store/freeze.h"

#include "bcg/store/db.h"

bool bcg_store_freeze(bcg_store *store, bcg_error *error)
{
    return bcg_db_script(store, "BEGIN DEFERRED", error);
}
