/* The sessions that a command's operands name. */
#ifndef BCG_CLI_IDS_H
#define BCG_CLI_IDS_H

#include "bcg/base/args.h"
#include "bcg/base/memory.h"
#include "bcg/store/store.h"

typedef BCG_ARRAY(int64_t) bcg_id_list;

/* Adds an id unless it is there, and tells whether it was new. */
bool bcg_ids_add(bcg_id_list *ids, int64_t session_id);

/* In the order given, and each once. Free the zeroed list's items whatever the outcome. */
bool bcg_ids_find(const bcg_args *args, bcg_store *store, bcg_id_list *ids, bcg_error *error);

#endif
