/* The `samples` view as a virtual table over the reader. */
#ifndef BCG_STORE_SAMPLES_TABLE_H
#define BCG_STORE_SAMPLES_TABLE_H

#include "bcg/store/db.h"

/* Replaces the view temp.samples. */
bool bcg_samples_table_create(bcg_store *store, bcg_error *error);

#endif
