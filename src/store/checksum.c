#include "checksum.h"

#include <endian.h>
#include <string.h>
#include <zlib.h>

static void crc_function(sqlite3_context *result, int count, sqlite3_value **values)
{
    uLong crc = 0;
    for (int i = 0; i < count; i++) {
        int type = sqlite3_value_type(values[i]);
        Bytef head[1 + sizeof(double)] = {type == SQLITE_INTEGER ? SQLITE_FLOAT : (Bytef)type};
        if (head[0] == SQLITE_FLOAT) {
            double number = sqlite3_value_double(values[i]) + 0.0;
            uint64_t bits;
            memcpy(&bits, &number, sizeof bits);
            bits = htole64(bits);
            memcpy(head + 1, &bits, sizeof bits);
            crc = crc32(crc, head, sizeof head);
        } else {
            crc = crc32(crc, head, 1);
            const Bytef *bytes = sqlite3_value_blob(values[i]);
            crc = bytes ? crc32(crc, bytes, (uInt)sqlite3_value_bytes(values[i])) : crc;
        }
    }
    sqlite3_result_int(result, (int32_t)(uint32_t)crc);
}

bool bcg_checksum_register(bcg_store *store, bcg_error *error)
{
    return sqlite3_create_function(store->db, "bcg_crc", -1, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                                   NULL, crc_function, NULL, NULL) == SQLITE_OK ||
           bcg_db_fail(store, error);
}

/* Not before upgrade.c is through with the session, since it changes these rows step by step. */
#define RENEW(table, fields, key)                                                                  \
    "UPDATE " table                                                                                \
    " SET crc = " CRC_OF(fields) " WHERE " key " = ?1"                                             \
                                 " AND (SELECT events NOTNULL FROM stored_sessions WHERE id = ?1)"

bool bcg_checksum_renew(bcg_store *store, int64_t session_id, bcg_error *error)
{
    const db_value *id = DB_VALUES(DB_INT(session_id));
    return bcg_db_run(store, RENEW("stored_channels", CHANNEL_FIELDS, "session_id"), id, error) &&
           bcg_db_run(store, RENEW("stored_sessions", SESSION_FIELDS, "id"), id, error);
}

bool bcg_checksum_renew_details(bcg_store *store, int64_t session_id, bcg_error *error)
{
    return bcg_db_run(store, RENEW("stored_details", DETAILS_FIELDS, "session_id"),
                      DB_VALUES(DB_INT(session_id)), error);
}
