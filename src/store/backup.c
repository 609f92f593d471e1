/* The sqlite3 shell's .backup copies a few pages at a time, and starts again after every commit.
 * This copies them all in one step, from one snapshot. */
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "bcg/base/outfile.h"
#include "bcg/base/text.h"
#include "bcg/store/check.h"
#include "bcg/store/db.h"

#define NAME_FORMAT "bcg-%Y%m%dT%H%M%SZ.db"
#define NAME_PATTERN "bcg-00000000T000000Z.db"

/* The copy is one file, which reads without a WAL. Schema 1 has neither of the last two columns. */
static bool copy_pages(bcg_store *store, sqlite3 *to)
{
    sqlite3_exec(to, "PRAGMA journal_mode = OFF; PRAGMA locking_mode = EXCLUSIVE", NULL, NULL,
                 NULL);
    sqlite3_backup *backup = sqlite3_backup_init(to, "main", store->db, "main");
    int result = backup ? sqlite3_backup_step(backup, -1) : SQLITE_ERROR;
    if (sqlite3_backup_finish(backup) != SQLITE_OK || result != SQLITE_DONE ||
        sqlite3_exec(to, "SELECT 1 FROM stored_sessions LIMIT 1; PRAGMA journal_mode = MEMORY",
                     NULL, NULL, NULL) != SQLITE_OK)
        return false;
    sqlite3_exec(to,
                 "UPDATE stored_sessions SET resume = 0 WHERE resume;"
                 "UPDATE stored_sessions SET ended_by = 'copied' WHERE state = 'recording'",
                 NULL, NULL, NULL);
    return sqlite3_exec(to,
                        "UPDATE stored_sessions SET state = 'interrupted'"
                        " WHERE state = 'recording'",
                        NULL, NULL, NULL) == SQLITE_OK;
}

static bool write_copy(bcg_store *store, const bcg_outfile *file, bcg_error *error)
{
    sqlite3 *to = NULL;
    char *path = realpath(bcg_outfile_temporary_path(file), NULL);
    bool good = path && sqlite3_open_v2(path, &to, SQLITE_OPEN_READWRITE, NULL) == SQLITE_OK &&
                copy_pages(store, to);
    int code = sqlite3_errcode(to);
    if (!good && code == SQLITE_CORRUPT)
        bcg_db_damaged(store, error);
    else if (!good)
        bcg_outfile_fail(file, code == SQLITE_FULL ? ENOSPC : sqlite3_system_errno(to), error);
    sqlite3_close(to);
    free(path);
    return good;
}

static void ignore_damage(void *context, const bcg_damage *damage)
{
    (void)context, (void)damage;
}

bool bcg_backup(const char *path, const char *new_path, bool force, bcg_check_totals *totals,
                bcg_error *error)
{
    bcg_store *store = bcg_store_open(path, BCG_STORE_READ, error);
    bcg_outfile *file = store ? bcg_outfile_open(new_path, force, path, error) : NULL;
    bool good = file && write_copy(store, file, error);
    bcg_store_close(store);
    good = good &&
           bcg_check(bcg_outfile_temporary_path(file), ignore_damage, NULL, totals, error) &&
           (!totals->damages ||
            BCG_FAIL(error,
                     "the copy is damaged, so no backup was made; 'bcg check' tells whether the "
                     "database %s is, and can save what is sound",
                     path)) &&
           bcg_outfile_commit(file, error);
    bcg_outfile_free(file);
    return good;
}

static int is_backup(const struct dirent *entry)
{
    return strlen(entry->d_name) == strlen(NAME_PATTERN) &&
           bcg_text_starts_like(entry->d_name, NAME_PATTERN);
}

/* `newest` stays even if the clock was set back. */
static void remove_old_backups(const char *folder, const char *newest, int keep)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_backup, alphasort);
    for (int i = 0; i < count; i++) {
        char *path = bcg_format("%s/%s", folder, entries[i]->d_name);
        if (i < count - keep && strcmp(path, newest) != 0)
            unlink(path);
        free(path);
        free(entries[i]);
    }
    free((void *)entries);
}

char *bcg_backup_in_folder(const char *path, const char *folder, int keep, bcg_check_totals *totals,
                           bcg_error *error)
{
    char name[sizeof NAME_PATTERN];
    time_t now = time(NULL);
    strftime(name, sizeof name, NAME_FORMAT, gmtime_r(&now, &(struct tm){0}));
    char *new_path = bcg_format("%s/%s", folder, name);
    if (!bcg_backup(path, new_path, true, totals, error)) {
        free(new_path);
        return NULL;
    }
    if (keep)
        remove_old_backups(folder, new_path, keep);
    return new_path;
}
