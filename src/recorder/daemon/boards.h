/* The station at work: a connection for each of its devices, and the `acquire` that they feed. */
#ifndef BCG_RECORDER_DAEMON_BOARDS_H
#define BCG_RECORDER_DAEMON_BOARDS_H

#include "capture.h"
#include "connection.h"

typedef struct {
    bcg_intake intake;
    bcg_station *station;
    BCG_ARRAY(bcg_connection *) connections; /* in the station's order */
    bcg_capture_file *capture;               /* the session's, or NULL */
} bcg_boards;

/* Takes over `station`. Opens nothing. */
void bcg_boards_init(bcg_boards *boards, uv_loop_t *loop, bcg_workers *workers,
                     bcg_station *station);

/* Only once the ports are closed and the workers done. */
void bcg_boards_free(bcg_boards *boards);

/* Between sessions only. Takes over `station`; ports that it would open alike stay open. */
void bcg_boards_change_station(bcg_boards *boards, bcg_station *station);

/* As bcg_connection_open, but refuses another device's port. */
bool bcg_boards_open(const bcg_boards *boards, bcg_connection *connection, const char *path,
                     const bcg_port_info *adapter, bcg_error *error);

/* NULL if there is none, and for NULL. */
bcg_connection *bcg_boards_named(const bcg_boards *boards, const char *name);

/* The one device of that protocol, or the one of them that `name` chooses unless it is NULL. */
bcg_connection *bcg_boards_find(const bcg_boards *boards, const char *protocol, const char *name,
                                bcg_error *error);

void bcg_boards_close(bcg_boards *boards, const char *reason);
void bcg_boards_each(bcg_boards *boards, void (*act)(bcg_connection *connection));

static inline int64_t bcg_boards_now(bcg_boards *boards)
{
    return bcg_timebase_now(&boards->intake.time);
}

#endif
