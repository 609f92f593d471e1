/* The client of the daemon's control socket, and the limits that both ends keep to. The messages
 * are in docs/control.md. The daemon may drop an idle connection, so make one for each request. */
#ifndef BCG_BASE_CONTROL_H
#define BCG_BASE_CONTROL_H

#include <cjson/cJSON.h>
#include <sys/un.h>

#include "bcg/base/error.h"

enum {
    BCG_REQUEST_BYTES_MAX = 128 * 1024,
    BCG_SUBJECT_BYTES_MAX = 256,
    BCG_NOTE_BYTES_MAX = 16384,
    BCG_MARK_BYTES_MAX = 4096,
    BCG_METADATA_KEYS_MAX = 64,
    BCG_METADATA_KEY_BYTES_MAX = 64,
    BCG_METADATA_VALUE_BYTES_MAX = 1024
};

/* A timing error above this is warned of. It lies just above the 2 to 3 ms of a healthy sketch
 * that is paced by delay(). */
#define BCG_TIMING_WARNING_S 0.005

#define BCG_DURATION_LEAST_S 0.001
#define BCG_DURATION_MOST_S (366 * 86400.0)

typedef struct bcg_control bcg_control;

/* Fails for a path that is too long for a socket. */
bool bcg_control_address(const char *path, struct sockaddr_un *address, bcg_error *error);

/* Checks that a user's text is UTF-8 and fits; `what` names it in the message. */
bool bcg_control_check_text(const char *what, const char *text, size_t most_bytes,
                            bcg_error *error);

/* {"command": command}, for the caller to add to. */
cJSON *bcg_control_request(const char *command);

/* Connects, and sends `request` with the descriptor `file` unless that is -1. */
bcg_control *bcg_control_send(const char *path, const cJSON *request, int file, bcg_error *error);
void bcg_control_close(bcg_control *control);

/* Waits until an answer or the connection's end is there. False after the time, or a signal. */
bool bcg_control_ready(bcg_control *control, int timeout_ms);

/* The next answer, for the caller to delete. A refusal by the daemon is an error. */
cJSON *bcg_control_receive(bcg_control *control, bcg_error *error);

/* One request and its answer. Deletes `request`. */
cJSON *bcg_control_ask(const char *path, cJSON *request, bcg_error *error);

/* Members of a message: NULL, NAN or false when absent, null or of another type. */
const cJSON *bcg_control_member(const cJSON *object, const char *name);
const char *bcg_control_text(const cJSON *object, const char *name);
double bcg_control_number(const cJSON *object, const char *name);
bool bcg_control_flag(const cJSON *object, const char *name);

#endif
