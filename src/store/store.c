#include "bcg/store/store.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "checksum.h"
#include "claims.h"
#include "open.h"
#include "purge.h"
#include "reader_content.h"
#include "schema.h"
#include "upgrade.h"
#include "upkeep.h"
#include "views.h"
#include "wal.h"

enum {
    DAEMON_TIMEOUT_MS = 2000, /* it keeps what it could not write, and tries again */
    TIMEOUT_MS = 30000,
    UPGRADE_MS = 200, /* enough for a small database; the rest is done later */
    HEADER_SIZE = 100,
    HEADER_VERSION_AT = 60,
    HEADER_APPLICATION_AT = 68,
    HEADER_SCHEMA_CHANGES_AT = 40
};

/* Small pages keep an empty database and a commit small; coding.h sizes rows to fit them.
 * secure_delete is always on, or rewritten rows would leave copies in free pages that outlive
 * their session. The WAL is cut back to 4 MiB once a reader that made it grow has left. */
static const char writer_settings[] = "PRAGMA page_size = 2048;"
                                      "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;"
                                      "PRAGMA journal_size_limit = 4194304;"
                                      "PRAGMA cache_size = -1024";

typedef struct {
    int64_t application, version;
    int64_t schema_changes;
} identity;

static bool is_empty(const identity *found)
{
    return !found->application && !found->version && !found->schema_changes;
}

static bool check_identity(const bcg_store *store, const identity *found, bcg_error *error)
{
    if (is_empty(found))
        return true;
    if (found->application != SCHEMA_APPLICATION_ID || found->version < 1)
        return BCG_FAIL(error,
                        "%s is not a bcg database but another program's; give another file "
                        "with --db",
                        store->path);
    if (found->version > SCHEMA_VERSION)
        return BCG_FAIL(error,
                        "the database %s was made by a newer bcg (schema version %" PRId64
                        ", and this one knows %d); upgrade bcg, or give another file with --db",
                        store->path, found->version, SCHEMA_VERSION);
    return true;
}

static int64_t header_number(const uint8_t *bytes)
{
    return (int64_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

/* Even a query may roll a journal back or make WAL files, so the header is looked at first, through
 * SQLite's own descriptor. */
static bool check_header(bcg_store *store, bcg_error *error)
{
    static const char magic[] = "SQLite format 3";
    sqlite3_file *file = NULL;
    sqlite3_int64 size = 0;
    uint8_t header[HEADER_SIZE] = {0};
    sqlite3_file_control(store->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
    if (!file || !file->pMethods || file->pMethods->xFileSize(file, &size) != SQLITE_OK || !size)
        return true;
    int result = file->pMethods->xRead(file, header, sizeof header, 0);
    if (result != SQLITE_OK && result != SQLITE_IOERR_SHORT_READ)
        return BCG_FAIL(error, "cannot read the database %s; check its disk", store->path);
    if (memcmp(header, magic, sizeof magic) != 0)
        return BCG_FAIL(error, "%s is not a bcg database; give another file with --db",
                        store->path);
    identity found = {header_number(header + HEADER_APPLICATION_AT),
                      header_number(header + HEADER_VERSION_AT),
                      header_number(header + HEADER_SCHEMA_CHANGES_AT)};
    return check_identity(store, &found, error);
}

/* In one statement, since another program may be making the database just now. */
static bool read_identity(bcg_store *store, identity *found, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        store, "SELECT * FROM pragma_application_id, pragma_user_version, pragma_schema_version",
        NULL, error);
    if (!row)
        return false;
    *found = (identity){0};
    if (sqlite3_step(row) == SQLITE_ROW)
        *found = (identity){sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 1),
                            sqlite3_column_int64(row, 2)};
    return bcg_db_done(store, row, error) && check_identity(store, found, error);
}

/* As a URI, so that no file's name means anything to SQLite. */
static char *make_uri(const char *path, const char *options)
{
    char *uri = bcg_alloc(3 * strlen(path) + strlen(options) + sizeof "file:./", 1);
    char *end = stpcpy(uri, path[0] == '/' ? "file:" : "file:./");
    for (; *path; path++)
        end += sprintf(end, "%%%02x", (unsigned char)*path);
    stpcpy(end, options);
    return uri;
}

static bool connect_file(bcg_store *store, int flags, const char *options, bcg_error *error)
{
    char *uri = make_uri(store->path, options);
    int result =
        sqlite3_open_v2(uri, &store->db, flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, NULL);
    free(uri);
    if (result != SQLITE_OK)
        return bcg_db_fail(store, error);
    bcg_db_wait_for_locks(store);
    /* Then SQLite passes over a view that it cannot parse, and a file that is cut short. */
    if (store->mode == BCG_STORE_CHECK)
        sqlite3_db_config(store->db, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, NULL);
    /* Someone who cannot write the folder can read the database only while the WAL files exist. */
    sqlite3_file_control(store->db, "main", SQLITE_FCNTL_PERSIST_WAL, &(int){1});
    /* Until the file is known to be ours. */
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    return bcg_checksum_register(store, error) && check_header(store, error);
}

static void disconnect_file(bcg_store *store)
{
    while (store->cache.count)
        sqlite3_finalize(store->cache.items[--store->cache.count].statement);
    sqlite3_close(store->db);
    store->db = NULL;
}

static bool check_path(const char *path, bcg_store_mode mode, bcg_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        if (errno == ENOENT && mode < BCG_STORE_CREATE)
            return BCG_FAIL(error,
                            "there is no database at %s; record or import a session first, or "
                            "give another file with --db",
                            path);
        if (errno == ENOENT)
            return true;
    } else if (!S_ISREG(status.st_mode)) {
        return BCG_FAIL(error, "the database %s is not a file; give a file with --db", path);
    } else if (eaccess(path, mode < BCG_STORE_DELETE ? R_OK : R_OK | W_OK) == 0) {
        return true;
    }
    return BCG_FAIL(error, "cannot open the database %s: %s%s", path, strerror(errno),
                    errno == EACCES ? "; the service's database is open to the bcg group" : "");
}

static bool fail_as_empty(const bcg_store *store, bcg_error *error)
{
    return BCG_FAIL(error, "the database %s is empty; record or import a session first",
                    store->path);
}

/* Another SQLite client removes the WAL files when it is the last to leave. Then nobody has the
 * database open, and all of it is in the one file. */
static bool lacks_wal(bcg_store *store)
{
    int code = sqlite3_errcode(store->db);
    return (code == SQLITE_READONLY || code == SQLITE_CANTOPEN) &&
           access(sqlite3_filename_wal(sqlite3_db_filename(store->db, "main")), F_OK) != 0;
}

static bool open_to_read(bcg_store *store, bcg_error *error)
{
    identity found;
    if (!connect_file(store, SQLITE_OPEN_READONLY, "", error))
        return false;
    if (!read_identity(store, &found, error)) {
        if (!lacks_wal(store))
            return false;
        disconnect_file(store);
        if (!connect_file(store, SQLITE_OPEN_READONLY, "?immutable=1", error) ||
            !read_identity(store, &found, error))
            return false;
    }
    if (is_empty(&found))
        return fail_as_empty(store, error);
    if (found.version < SCHEMA_VERSION)
        return bcg_schema_overlay(store, found.version, error);
    if (store->mode != BCG_STORE_CHECK)
        return true;
    sqlite3_str *views = sqlite3_str_new(NULL);
    bcg_views_create(views, "temp", false);
    return bcg_db_built_script(store, views, error);
}

static bool migrate(bcg_store *store, bcg_error *error)
{
    identity found;
    if (!bcg_db_begin(store, true, error))
        return false;
    bool good = read_identity(store, &found, error);
    /* Its writes would fail from then on. */
    if (good && found.version && found.version < SCHEMA_VERSION &&
        store->mode != BCG_STORE_RECORD && bcg_claim_is_taken(store, CLAIM_DAEMON))
        good = BCG_FAIL(error, "an older bcgd is using the database %s; restart it first",
                        store->path);
    return bcg_db_end(store, good && bcg_schema_migrate(store, found.version, error), error);
}

/* SQLite does not wait for the lock that this takes. */
bool bcg_store_switch_to_wal(bcg_store *store, bcg_error *error)
{
    int64_t limit_ns = bcg_time_now_ns() + store->timeout_ms * BCG_MILLISECOND_NS;
    while (!bcg_db_script(store, "PRAGMA journal_mode = WAL", error)) {
        if (sqlite3_errcode(store->db) != SQLITE_BUSY || bcg_time_now_ns() > limit_ns)
            return false;
        sqlite3_sleep(1);
    }
    return true;
}

/* Every commit leaves a whole session, so a dead daemon's only needs its state. */
static bool recover(bcg_store *store, bcg_error *error)
{
    int64_t left = 0;
    if (!bcg_db_integer(store, "SELECT count(*) FROM stored_sessions WHERE state = 'recording'",
                        NULL, &left, error))
        return false;
    static const char interrupt[] = "UPDATE stored_sessions SET state = 'interrupted',"
                                    " ended_by = 'crash' WHERE state = 'recording'";
    return !left || (bcg_db_begin(store, true, error) &&
                     bcg_db_end(store, bcg_db_run(store, interrupt, NULL, error), error));
}

/* With no room for the WAL's index, a store that is alone can keep that in memory. */
static bool connect_to_write(bcg_store *store, identity *found, bcg_error *error)
{
    int flags = SQLITE_OPEN_READWRITE | (store->mode < BCG_STORE_CREATE ? 0 : SQLITE_OPEN_CREATE);
    if (connect_file(store, flags, "", error) && read_identity(store, found, error))
        return true;
    if (store->mode != BCG_STORE_DELETE || store->failure != SQLITE_FULL)
        return false;
    disconnect_file(store);
    return connect_file(store, flags, "", error) &&
           bcg_db_script(store, "PRAGMA locking_mode = EXCLUSIVE", error) &&
           read_identity(store, found, error);
}

static bool open_to_write(bcg_store *store, bcg_error *error)
{
    bcg_store_mode mode = store->mode;
    identity found;
    if (!connect_to_write(store, &found, error))
        return false;
    if (mode < BCG_STORE_CREATE && is_empty(&found))
        return fail_as_empty(store, error);
    if (mode == BCG_STORE_RECORD && !bcg_claim_take(store, CLAIM_DAEMON))
        return BCG_FAIL(error,
                        "another bcgd is already using the database %s; stop it, or give "
                        "another file with --db",
                        store->path);
    bcg_wal_take_over(store);
    if (!bcg_db_script(store, writer_settings, error))
        return false;
    /* The schema goes in before WAL mode does, so that the file's own header says whose it is. */
    if (mode != BCG_STORE_DELETE &&
        ((found.version < SCHEMA_VERSION && !migrate(store, error)) ||
         !bcg_store_switch_to_wal(store, error) || !read_identity(store, &found, error)))
        return false;
    /* The daemon only appends, which takes a few dozen pages. */
    if (mode == BCG_STORE_RECORD &&
        (!bcg_db_script(store, "PRAGMA cache_size = -256", error) || !recover(store, error)))
        return false;
    /* That takes every other program's absence, so it is safe. */
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    if (mode >= BCG_STORE_CREATE)
        bcg_purge_abandoned(store);
    bcg_error ignored;
    bool done;
    if (mode != BCG_STORE_DELETE)
        bcg_upgrade_run(store, UPGRADE_MS, &done, &ignored);
    return true;
}

static bcg_store *new_store(const char *path, bcg_store_mode mode)
{
    bcg_store *store = bcg_alloc(1, sizeof *store);
    store->path = bcg_strdup(path);
    store->mode = mode;
    store->timeout_ms = mode == BCG_STORE_RECORD ? DAEMON_TIMEOUT_MS : TIMEOUT_MS;
    store->rested_ns = bcg_time_now_ns();
    store->synced = true;
    bcg_claims_enter(store);
    return store;
}

bcg_store *bcg_store_open_plain(const char *path, bcg_store_mode mode, bcg_error *error)
{
    if (!check_path(path, mode, error))
        return NULL;
    bcg_store *store = new_store(path, mode);
    if (mode < BCG_STORE_DELETE ? open_to_read(store, error) : open_to_write(store, error))
        return store;
    bcg_store_close(store);
    return NULL;
}

bcg_store *bcg_store_open(const char *path, bcg_store_mode mode, bcg_error *error)
{
    bcg_store *store = bcg_store_open_plain(path, mode, error);
    if (store && mode == BCG_STORE_RECORD)
        bcg_upkeep_begin(store);
    return store;
}

bcg_store *bcg_store_open_new_file(const char *path, bcg_error *error)
{
    bcg_store *store = new_store(path, BCG_STORE_CHANGE);
    if (connect_file(store, SQLITE_OPEN_READWRITE, "", error) &&
        bcg_db_script(store, writer_settings, error) &&
        bcg_db_script(store, "PRAGMA journal_mode = MEMORY", error) && migrate(store, error))
        return store;
    bcg_store_close(store);
    return NULL;
}

void bcg_store_close(bcg_store *store)
{
    if (!store)
        return;
    bcg_upkeep_end(store);
    disconnect_file(store);
    bcg_claims_leave(store);
    free(store->cache.items);
    free(store->path);
    free(store);
}

bool bcg_store_find_session(bcg_store *store, const char *id, int64_t *session_id, bcg_error *error)
{
    int64_t least = 1, most = INT64_MAX;
    bool last = strcmp(id, "last") == 0;
    if (!last) {
        if (!bcg_text_integer(id, &least))
            return BCG_FAIL(error,
                            "'%s' is no session ID; give a number from 'bcg sessions', or "
                            "'last'",
                            id);
        most = least;
    }
    *session_id = 0;
    if (!bcg_db_integer(store,
                        "SELECT id FROM stored_sessions WHERE id BETWEEN ? AND ?"
                        " AND state <> 'hidden' ORDER BY id DESC LIMIT 1",
                        DB_VALUES(DB_INT(least), DB_INT(most)), session_id, error))
        return false;
    if (*session_id)
        return true;
    if (last)
        return BCG_FAIL(error, "there is no session in %s yet; record or import one", store->path);
    return bcg_session_absent(store, least, error);
}
