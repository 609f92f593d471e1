/* A serial port or a pseudo-terminal: open, locked, raw, 8N1 at any rate, non-blocking. */
#ifndef BCG_RECORDER_PORT_H
#define BCG_RECORDER_PORT_H

#include <stddef.h>
#include <stdint.h>

#include "bcg/base/error.h"

typedef struct bcg_port bcg_port;

/* Writes `path` without links to `whole_path`, which has PATH_MAX bytes. Opens nothing. */
bool bcg_port_resolve(const char *path, char *whole_path, bcg_error *error);

/* Follows links. Leaves a port that another program holds as it is. Bytes that came before the
 * call are dropped, since nobody knows when they did. Raises DTR. A Bluetooth port takes seconds.
 */
bcg_port *bcg_port_open(const char *path, int baud, bcg_error *error);

/* A stream socket that another process writes a board's bytes to. Takes it over, unless it fails.
 */
bcg_port *bcg_port_adopt(int socket, bcg_error *error);
void bcg_port_close(bcg_port *port);

/* Changes the rate of an open port, and drops the bytes that were waiting. */
bool bcg_port_set_baud(bcg_port *port, int baud, bcg_error *error);

/* Reading it fails with EAGAIN while there is nothing; 0 or any other error is a hang-up. */
int bcg_port_descriptor(const bcg_port *port);

/* Sends a few bytes without waiting. */
bool bcg_port_send(bcg_port *port, const uint8_t *bytes, size_t size, bcg_error *error);

/* Sleeps until so many bytes, just sent, must have left. Unlike tcdrain it cannot hang. */
void bcg_port_await_sent(const bcg_port *port, size_t size);

/* The kernel's counts, from some earlier time on. */
typedef struct {
    int64_t overruns; /* times that bytes were dropped, in the adapter or in the kernel */
    int64_t framing;  /* bytes that were not well formed */
} bcg_port_errors;

/* Does not wait. False if the driver keeps none. */
bool bcg_port_count_errors(const bcg_port *port, bcg_port_errors *errors);

/* Asks the adapter to pass bytes on within 1 ms. A pseudo-terminal needs no asking. */
bool bcg_port_set_low_latency(bcg_port *port, bcg_error *error);

/* Whether a bcg_port, of this process or another, is open on `path`. */
bool bcg_port_is_held(const char *path);

/* The id of another process that has `path` open, locked or not, or else 0. Only root sees those
 * of other users. Slow: it looks at every descriptor of the host. */
int bcg_port_find_user(const char *path);

#endif
