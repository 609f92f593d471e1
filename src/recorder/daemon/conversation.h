/* Says to an open port what its board's dialogue asks for: start, keep-alive and stop. */
#ifndef BCG_RECORDER_DAEMON_CONVERSATION_H
#define BCG_RECORDER_DAEMON_CONVERSATION_H

#include "bcg/recorder/dialogue.h"
#include "opener.h"

typedef struct bcg_conversation bcg_conversation;

typedef struct {
    void *context;
    /* How the board is doing, as bcg_talk_next wants it. */
    void (*look)(void *context, int64_t *frames, bool *mismatch);
    /* Why the board does not answer, with the cure; NULL once it does. Only changes are told. */
    void (*trouble)(void *context, const char *cause);
} bcg_conversation_hooks;

/* Takes over `port`, which is at the layout's baud rate. */
bcg_conversation *bcg_conversation_new(uv_loop_t *loop, bcg_opener *opener, bcg_port *port,
                                       const bcg_conversation_hooks *hooks);

/* Starts the board, or starts it anew. */
void bcg_conversation_begin(bcg_conversation *conversation, const bcg_layout *layout);

/* Show it each read. False if the bytes are to be thrown away. */
bool bcg_conversation_hear(bcg_conversation *conversation, const uint8_t *bytes, size_t size);

/* Stops the board and closes the port, off the loop. No hook is called any more. */
void bcg_conversation_end(bcg_conversation *conversation, const char *whole_path);

#endif
