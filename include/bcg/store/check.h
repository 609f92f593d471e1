/* Finding damage in a database, saving what is sound, and backups. None changes the database, and
 * each sees it as it was at one moment, also beside a recording. */
#ifndef BCG_STORE_CHECK_H
#define BCG_STORE_CHECK_H

#include <stdint.h>

#include "bcg/base/error.h"

typedef struct {
    int64_t session_id;  /* 0: of the file as a whole */
    const char *channel; /* may be NULL */
    double from_s, to_s; /* NAN unless it is a stretch of samples */
    int64_t samples;     /* about so many */
    const char *what;
} bcg_damage;

typedef struct {
    int64_t sessions, samples, damages;
    int64_t unchecked; /* sessions of schema 1 that have no checksums yet */
} bcg_check_totals;

typedef void (*bcg_damage_visit)(void *context, const bcg_damage *damage);

/* Reads all of it. Damage is no failure: it is visited, and counted. */
bool bcg_check(const char *path, bcg_damage_visit visit, void *context, bcg_check_totals *totals,
               bcg_error *error);

/* Makes a new database of all that is sound, under the same session numbers. Each stretch that is
 * left out gets an `unreadable` event there. The totals are the new file's. */
bool bcg_salvage(const char *path, const char *new_path, bool force, bcg_check_totals *totals,
                 bcg_error *error);

/* Copies the file, and checks the copy before it gets its name. A session that is recording is
 * `interrupted` in the copy. */
bool bcg_backup(const char *path, const char *new_path, bool force, bcg_check_totals *totals,
                bcg_error *error);

/* The same into `folder`, under a name with the time in it, which is returned. Then removes all but
 * the newest `keep` files of such names there, unless that is 0. */
char *bcg_backup_in_folder(const char *path, const char *folder, int keep, bcg_check_totals *totals,
                           bcg_error *error);

#endif
