#include "listen.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bcg/base/control.h"

enum {
    SOCKET_TYPE = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
    SOCKET_MODE = 0660,
    TURN_ATTEMPTS = 100,
    TURN_PAUSE_US = 10000
};

/* Two daemons that start together take turns, or one could remove the other's new socket as stale.
 * Anybody can lock a folder, so the wait is bounded. Closing the result ends the turn. */
static int take_turn(struct sockaddr_un address)
{
    int folder = open(dirname(address.sun_path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0; folder >= 0 && i < TURN_ATTEMPTS && flock(folder, LOCK_EX | LOCK_NB) != 0; i++)
        usleep(TURN_PAUSE_US);
    return folder;
}

static bool clear_place(const struct sockaddr_un *address, bcg_error *error)
{
    const char *path = address->sun_path;
    struct stat about;
    if (lstat(path, &about) != 0)
        return true;
    if (!S_ISSOCK(about.st_mode))
        return BCG_FAIL(error, "%s exists and is not a socket; move it, or give another --socket",
                        path);
    int probe = socket(AF_UNIX, SOCKET_TYPE, 0);
    int cause = connect(probe, (const struct sockaddr *)address, sizeof *address) == 0 ? 0 : errno;
    close(probe);
    if (cause == 0 || cause == EAGAIN)
        return BCG_FAIL(error, "another bcgd is already running on %s; use that one, or stop it",
                        path);
    if (cause != ECONNREFUSED || unlink(path) != 0)
        return BCG_FAIL(error, "cannot take over the socket %s: %s; give another --socket", path,
                        strerror(cause == ECONNREFUSED ? errno : cause));
    return true;
}

static bool bind_place(bcg_listener *listener, const struct sockaddr_un *address, bcg_error *error)
{
    listener->socket = socket(AF_UNIX, SOCKET_TYPE, 0);
    /* The mask, unlike a later chmod, leaves no moment when the socket is open to others. */
    mode_t old_mask = umask(ACCESSPERMS & ~SOCKET_MODE);
    bool bound = listener->socket >= 0 &&
                 bind(listener->socket, (const struct sockaddr *)address, sizeof *address) == 0;
    umask(old_mask);
    if (bound && listen(listener->socket, SOMAXCONN) == 0 &&
        lstat(listener->path, &listener->identity) == 0)
        return true;
    bcg_error_set(error,
                  "cannot create the socket %s: %s; give --socket a path in a folder that you can "
                  "write to",
                  listener->path, strerror(errno));
    if (listener->socket >= 0)
        close(listener->socket);
    return false;
}

bool bcg_listener_open(bcg_listener *listener, const char *path, bcg_error *error)
{
    struct sockaddr_un address;
    if (!bcg_control_address(path, &address, error))
        return false;
    listener->path = path;
    int turn = take_turn(address);
    bool listening = clear_place(&address, error) && bind_place(listener, &address, error);
    if (turn >= 0)
        close(turn);
    return listening;
}

void bcg_listener_close(bcg_listener *listener)
{
    struct stat about;
    if (lstat(listener->path, &about) == 0 && about.st_dev == listener->identity.st_dev &&
        about.st_ino == listener->identity.st_ino)
        unlink(listener->path);
    close(listener->socket);
}
