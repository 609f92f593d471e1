/* The control socket: lines in, lines out, and no client able to hold up the loop or another. */
#ifndef BCG_RECORDER_DAEMON_SERVER_H
#define BCG_RECORDER_DAEMON_SERVER_H

#include <cjson/cJSON.h>
#include <uv.h>

#include "bcg/base/error.h"

typedef struct bcg_server bcg_server;

typedef struct {
    const char *line; /* without its newline, and not terminated */
    size_t size;
    int file;        /* a descriptor that came with it, or -1; set it to -1 to keep it */
    unsigned awaits; /* set a bit for each answer that bcg_server_release will give later */
} bcg_call;

/* Returns the answer, or NULL when all answers come later. */
typedef cJSON *bcg_call_handler(void *context, bcg_call *call);

/* Replaces a dead daemon's socket; refuses a live one's, and a file that is no socket. */
bcg_server *bcg_server_open(uv_loop_t *loop, const char *path, bcg_call_handler *handler,
                            void *context, bcg_error *error);

/* The next three take NULL for no server. This one removes the socket. The memory goes when the
 * loop runs next. */
void bcg_server_close(bcg_server *server);

/* Gives `answer` to every client that awaits `topic`, and deletes it. */
void bcg_server_release(bcg_server *server, unsigned topic, cJSON *answer);

/* Call it regularly: it listens again after the process ran out of descriptors. */
void bcg_server_tick(bcg_server *server);

/* The two forms of an answer. */
cJSON *bcg_answer_new(void);
cJSON *bcg_answer_refusal(const char *reason);

/* Adds a text that may not be UTF-8, such as a path, in printable form; NULL adds null. */
void bcg_answer_add_message(cJSON *object, const char *name, const char *text);

/* Adds to a list of warnings, in printable form too. */
void bcg_answer_warn(cJSON *warnings, const char *format, ...) BCG_PRINTF(2, 3);

#endif
