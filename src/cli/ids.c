#include "ids.h"

bool bcg_ids_add(bcg_id_list *ids, int64_t session_id)
{
    for (size_t i = 0; i < ids->count; i++)
        if (ids->items[i] == session_id)
            return false;
    BCG_PUSH(*ids, session_id);
    return true;
}

bool bcg_ids_find(const bcg_args *args, bcg_store *store, bcg_id_list *ids, bcg_error *error)
{
    for (size_t i = 0; bcg_args_operand(args, i); i++) {
        int64_t session_id;
        if (!bcg_store_find_session(store, bcg_args_operand(args, i), &session_id, error))
            return false;
        bcg_ids_add(ids, session_id);
    }
    return true;
}
