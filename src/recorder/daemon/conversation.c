/* A write does not wait, and one that fails counts as unanswered. A change of the baud rate is a
 * USB request, so a worker makes it, and the dialogue pauses meanwhile. */
#include "conversation.h"

#include <stdlib.h>

#include "bcg/base/time.h"

struct bcg_conversation {
    uv_timer_t timer;
    bcg_opener *opener;
    bcg_port *port;
    bcg_conversation_hooks hooks;
    bcg_dialogue dialogue;
    bcg_talk talk;
    const char *trouble; /* as last told */
    int usual_baud;
    bool switching;       /* a worker has the port and `latest` */
    bcg_utterance latest; /* with the baud rate that the port is at */
    char *ended_path;     /* NULL until the end */
};

static void free_conversation(uv_handle_t *timer)
{
    bcg_conversation *conversation = timer->data;
    free(conversation->ended_path);
    free(conversation);
}

static void close_port(bcg_conversation *conversation)
{
    bcg_opener_close(conversation->opener, conversation->port, conversation->ended_path,
                     &conversation->dialogue.stop);
    uv_close((uv_handle_t *)&conversation->timer, free_conversation);
}

static void send_latest(const bcg_conversation *conversation)
{
    bcg_error ignored;
    bcg_port_send(conversation->port, conversation->latest.bytes, conversation->latest.size,
                  &ignored);
}

static void switch_baud(void *context)
{
    const bcg_conversation *conversation = context;
    bcg_error ignored;
    bcg_port_await_sent(conversation->port, BCG_STEP_BYTES_MAX);
    if (bcg_port_set_baud(conversation->port, conversation->latest.baud, &ignored))
        send_latest(conversation);
}

static void on_due(uv_timer_t *timer);

static void schedule(bcg_conversation *conversation)
{
    if (conversation->switching || conversation->talk.due_ns == INT64_MAX)
        return;
    int64_t left_ms = (conversation->talk.due_ns - bcg_time_now_ns()) / BCG_MILLISECOND_NS + 1;
    uv_timer_start(&conversation->timer, on_due, left_ms > 0 ? (uint64_t)left_ms : 0, 0);
}

/* The step's wait counts from when it was said. */
static void on_switched(void *context)
{
    bcg_conversation *conversation = context;
    conversation->switching = false;
    if (conversation->ended_path)
        close_port(conversation);
    else
        uv_timer_start(&conversation->timer, on_due, (uint64_t)conversation->latest.wait_ms, 0);
}

static void say(bcg_conversation *conversation, const bcg_utterance *utterance)
{
    int baud = utterance->baud ? utterance->baud : conversation->usual_baud;
    conversation->switching = baud != conversation->latest.baud;
    conversation->latest = *utterance;
    conversation->latest.baud = baud;
    if (conversation->switching)
        bcg_workers_run(conversation->opener->workers, switch_baud, on_switched, conversation);
    else
        send_latest(conversation);
}

static void on_due(uv_timer_t *timer)
{
    bcg_conversation *conversation = timer->data;
    const bcg_conversation_hooks *hooks = &conversation->hooks;
    int64_t frames;
    bool mismatch;
    hooks->look(hooks->context, &frames, &mismatch);
    const bcg_utterance *utterance =
        bcg_talk_next(&conversation->talk, bcg_time_now_ns(), frames, mismatch);
    if (utterance)
        say(conversation, utterance);
    if (conversation->talk.trouble != conversation->trouble) {
        conversation->trouble = conversation->talk.trouble;
        hooks->trouble(hooks->context, conversation->trouble);
    }
    schedule(conversation);
}

bcg_conversation *bcg_conversation_new(uv_loop_t *loop, bcg_opener *opener, bcg_port *port,
                                       const bcg_conversation_hooks *hooks)
{
    bcg_conversation *conversation = bcg_alloc(1, sizeof *conversation);
    *conversation = (bcg_conversation){.opener = opener, .port = port, .hooks = *hooks};
    uv_timer_init(loop, &conversation->timer);
    conversation->timer.data = conversation;
    return conversation;
}

void bcg_conversation_begin(bcg_conversation *conversation, const bcg_layout *layout)
{
    if (!conversation->usual_baud)
        conversation->latest.baud = conversation->usual_baud = layout->baud;
    conversation->dialogue = layout->dialogue;
    bcg_talk_begin(&conversation->talk, &conversation->dialogue, bcg_time_now_ns());
    schedule(conversation);
}

bool bcg_conversation_hear(bcg_conversation *conversation, const uint8_t *bytes, size_t size)
{
    int64_t due_ns = conversation->talk.due_ns;
    bool wanted = bcg_talk_hear(&conversation->talk, bytes, size);
    if (conversation->talk.due_ns != due_ns)
        schedule(conversation);
    return wanted;
}

void bcg_conversation_end(bcg_conversation *conversation, const char *whole_path)
{
    conversation->ended_path = bcg_strdup(whole_path);
    uv_timer_stop(&conversation->timer);
    if (!conversation->switching)
        close_port(conversation);
}
