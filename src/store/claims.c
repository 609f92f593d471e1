/* A claim is an open-file-description lock on one byte of the database file, far past any that
 * SQLite locks, so it holds under every path to the file.
 *
 * Closing any descriptor of a file drops all the POSIX locks that the process has on it, SQLite's
 * too. So the descriptors here are closed only once the process has no store open. */
#include "claims.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#define FIRST_BYTE (INT64_C(1) << 48)

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static size_t open_stores;
static BCG_ARRAY(int) idle_fds;

void bcg_claims_enter(bcg_store *store)
{
    store->claim_fd = -1;
    pthread_mutex_lock(&mutex);
    open_stores++;
    pthread_mutex_unlock(&mutex);
}

void bcg_claims_leave(bcg_store *store)
{
    pthread_mutex_lock(&mutex);
    if (store->claim_fd >= 0) {
        fcntl(store->claim_fd, F_OFD_SETLK, &(struct flock){.l_type = F_UNLCK});
        BCG_PUSH(idle_fds, store->claim_fd);
    }
    if (--open_stores == 0)
        while (idle_fds.count)
            close(idle_fds.items[--idle_fds.count]);
    pthread_mutex_unlock(&mutex);
}

static bool control(bcg_store *store, int command, int64_t claim, struct flock *lock)
{
    if (store->claim_fd < 0)
        store->claim_fd = open(sqlite3_db_filename(store->db, "main"), O_RDWR | O_CLOEXEC);
    lock->l_start = FIRST_BYTE + claim % FIRST_BYTE;
    lock->l_len = 1;
    return store->claim_fd >= 0 && fcntl(store->claim_fd, command, lock) == 0;
}

bool bcg_claim_take(bcg_store *store, int64_t claim)
{
    return control(store, F_OFD_SETLK, claim, &(struct flock){.l_type = F_WRLCK});
}

bool bcg_claim_share(bcg_store *store, int64_t claim)
{
    return control(store, F_OFD_SETLK, claim, &(struct flock){.l_type = F_RDLCK});
}

void bcg_claim_release(bcg_store *store, int64_t claim)
{
    control(store, F_OFD_SETLK, claim, &(struct flock){.l_type = F_UNLCK});
}

bool bcg_claim_is_taken(bcg_store *store, int64_t claim)
{
    struct flock lock = {.l_type = F_WRLCK};
    return !control(store, F_OFD_GETLK, claim, &lock) || lock.l_type != F_UNLCK;
}
