/* Runs a board's dialogue on one open port. It does no I/O: the caller shows it each read, and
 * writes what it asks for. */
#ifndef BCG_RECORDER_DIALOGUE_H
#define BCG_RECORDER_DIALOGUE_H

#include "bcg/recorder/protocol.h"

typedef struct {
    int64_t due_ns;      /* when to call bcg_talk_next, at the latest; INT64_MAX: never */
    const char *trouble; /* why the board sends no frames, and the cure; NULL: none is known */

    /* Private. */
    const bcg_dialogue *dialogue;
    size_t step; /* whose answer is awaited; `start_count` once all have been said */
    int said;    /* how often, so far */
    bool answered, ever_started;
    char recent[BCG_STEP_BYTES_MAX]; /* the last bytes heard */
    int64_t frames, keep_alive_ns;
    int quiet_ms; /* that may yet pass without a frame */
} bcg_talk;

/* The port has opened. `dialogue` must outlive the talk. */
void bcg_talk_begin(bcg_talk *talk, const bcg_dialogue *dialogue, int64_t now_ns);

/* False if the bytes are to be thrown away: they come from a board that was left streaming, with
 * settings that nobody knows. May bring `due_ns` forward. */
bool bcg_talk_hear(bcg_talk *talk, const uint8_t *bytes, size_t size);

/* What to write now, or NULL; call it until then. `frames` is any count that grows with the
 * board's frames, and `mismatch` says whether it has that condition. */
const bcg_utterance *bcg_talk_next(bcg_talk *talk, int64_t now_ns, int64_t frames, bool mismatch);

#endif
