#include "bcg/store/transfer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bcg/base/outfile.h"
#include "bcg/store/freeze.h"
#include "checksum.h"
#include "copy.h"
#include "open.h"

static bool is_among(int64_t id, const int64_t *ids, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (ids[i] == id)
            return true;
    return false;
}

/* In the order of their numbers, so that one that continues another finds it. */
bool bcg_transfer_export(bcg_store *store, const int64_t *session_ids, size_t count,
                         const char *path, bool force, bcg_error *error)
{
    bcg_outfile *file = bcg_outfile_open(path, force, store->path, error);
    bcg_store *to = file ? bcg_store_open_new_file(bcg_outfile_temporary_path(file), error) : NULL;
    bool good = to != NULL;
    copy_result made;
    for (size_t i = 0; good && i < count; i++) {
        bcg_reader *reader = bcg_reader_open(store, session_ids[i], error);
        good = reader != NULL;
        bcg_reader_close(reader);
    }
    for (int64_t id = 0; good && (id = bcg_check_next_session(store, id));)
        good = !is_among(id, session_ids, count) ||
               bcg_copy_session(store, id, to, COPY_EXPORT, &made, error);
    bcg_store_close(to);
    good = good && bcg_outfile_commit(file, error);
    bcg_outfile_free(file);
    return good;
}

bool bcg_salvage(const char *path, const char *new_path, bool force, bcg_check_totals *totals,
                 bcg_error *error)
{
    *totals = (bcg_check_totals){0};
    bcg_store *store = bcg_store_open(path, BCG_STORE_CHECK, error);
    bcg_outfile *file = store ? bcg_outfile_open(new_path, force, path, error) : NULL;
    bcg_store *to = file ? bcg_store_open_new_file(bcg_outfile_temporary_path(file), error) : NULL;
    bool good = to && bcg_store_freeze(store, error);
    copy_result made;
    /* A session that cannot be read at all is left out; a failure to write ends the job. */
    for (int64_t id = 0; good && (id = bcg_check_next_session(store, id));)
        good = bcg_copy_session(store, id, to, COPY_SALVAGE, &made, error) ||
               (to->failure != SQLITE_FULL && to->failure != SQLITE_IOERR);
    good = good &&
           bcg_db_integer(to, "SELECT count(*) FROM sessions", NULL, &totals->sessions, error) &&
           bcg_db_integer(to, "SELECT sum(samples) FROM channels", NULL, &totals->samples, error);
    bcg_store_close(to);
    good = good && bcg_outfile_commit(file, error);
    bcg_outfile_free(file);
    bcg_store_close(store);
    return good;
}

bool bcg_transfer_is_database(const char *path)
{
    static const char magic[] = "SQLite format 3";
    char head[sizeof magic];
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
    if (!file)
        return false;
    bool same = fread(head, sizeof head, 1, file) == 1 && memcmp(head, magic, sizeof magic) == 0;
    fclose(file);
    return same;
}

bool bcg_transfer_find_twin(bcg_store *store, const char *uuid, double duration_s, int64_t *twin_id,
                            bcg_error *error)
{
    return bcg_db_integer(store,
                          "SELECT min(id) FROM stored_sessions WHERE uuid = ?"
                          " AND duration >= ? AND state <> 'hidden'",
                          DB_VALUES(DB_TEXT(uuid), DB_REAL(duration_s)), twin_id, error);
}

bool bcg_transfer_set_uuid(bcg_store *store, int64_t session_id, const char *uuid, bcg_error *error)
{
    return bcg_db_begin(store, false, error) &&
           bcg_db_end(store,
                      bcg_db_run(store, "UPDATE stored_sessions SET uuid = ? WHERE id = ?",
                                 DB_VALUES(DB_TEXT(uuid), DB_INT(session_id)), error) &&
                          bcg_checksum_renew(store, session_id, error),
                      error);
}

static bool find_twin(bcg_store *store, bcg_store *from, int64_t id, int64_t *twin_id,
                      bcg_error *error)
{
    bcg_reader *reader = bcg_reader_open(from, id, error);
    bool good = reader && bcg_transfer_find_twin(store, reader->session.uuid,
                                                 reader->session.duration_s, twin_id, error);
    bcg_reader_close(reader);
    return good;
}

bool bcg_transfer_import(bcg_store *store, const char *path,
                         void (*visit)(void *context, int64_t old_id, int64_t new_id,
                                       bool already_there),
                         void *context, bcg_error *error)
{
    bcg_store *from = bcg_store_open(path, BCG_STORE_READ, error);
    int64_t sessions = 0;
    bool good = from && bcg_store_freeze(from, error) &&
                bcg_db_integer(from, "SELECT count(*) FROM stored_sessions WHERE state <> 'hidden'",
                               NULL, &sessions, error) &&
                (sessions || BCG_FAIL(error, "the database %s holds no session", path));
    for (int64_t id = 0; good && (id = bcg_check_next_session(from, id));) {
        int64_t twin_id = 0;
        copy_result made = {0};
        good = find_twin(store, from, id, &twin_id, error) &&
               (twin_id || bcg_copy_session(from, id, store, COPY_IMPORT, &made, error));
        if (good)
            visit(context, id, twin_id ? twin_id : made.session_id, twin_id);
    }
    bcg_store_close(from);
    bcg_store_tidy(store);
    return good;
}
