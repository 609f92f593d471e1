/* The start's steps are said in order. After the last, the frames are counted twice a second, and
 * when they stay away it all begins again. Silence is counted in those looks rather than by the
 * clock, so that a stalled host does not restart a board whose bytes are waiting to be read. */
#include "bcg/recorder/dialogue.h"

#include <string.h>

#include "bcg/base/time.h"

enum {
    LOOK_MS = 500,
    SILENCE_MS = 4000 /* twice the longest pause that a Bluetooth link is taken to make */
};

void bcg_talk_begin(bcg_talk *talk, const bcg_dialogue *dialogue, int64_t now_ns)
{
    *talk = (bcg_talk){.dialogue = dialogue, .due_ns = dialogue->start_count ? now_ns : INT64_MAX};
}

static bool ends_with(const bcg_talk *talk, const char *text)
{
    return memcmp(talk->recent + sizeof talk->recent - strlen(text), text, strlen(text)) == 0;
}

bool bcg_talk_hear(bcg_talk *talk, const uint8_t *bytes, size_t size)
{
    if (talk->step == talk->dialogue->start_count)
        return true;
    const bcg_utterance *step = &talk->dialogue->start[talk->step];
    if (step->stale) {
        talk->answered = false;
        return talk->ever_started;
    }
    for (size_t i = 0; step->reply && !talk->answered && i < size; i++) {
        memmove(talk->recent, talk->recent + 1, sizeof talk->recent - 1);
        talk->recent[sizeof talk->recent - 1] = (char)bytes[i];
        talk->answered = ends_with(talk, step->reply);
        if (talk->answered)
            talk->due_ns = 0;
    }
    return true;
}

static void go_to(bcg_talk *talk, size_t step)
{
    talk->step = step;
    talk->said = 0;
}

static int silence_ms(const bcg_dialogue *dialogue)
{
    return dialogue->silence_ms ? dialogue->silence_ms : SILENCE_MS;
}

static const bcg_utterance *say_step(bcg_talk *talk, int64_t now_ns, int64_t frames)
{
    const bcg_dialogue *dialogue = talk->dialogue;
    const bcg_utterance *step = &dialogue->start[talk->step];
    talk->said++;
    talk->answered = !step->reply;
    memset(talk->recent, 0, sizeof talk->recent);
    talk->due_ns = now_ns + step->wait_ms * BCG_MILLISECOND_NS;
    if (talk->step + 1 == dialogue->start_count) {
        go_to(talk, dialogue->start_count);
        talk->ever_started = true;
        talk->frames = frames;
        talk->quiet_ms = step->wait_ms ? step->wait_ms : silence_ms(dialogue);
        talk->due_ns = now_ns + LOOK_MS * BCG_MILLISECOND_NS;
        talk->keep_alive_ns = now_ns + dialogue->keep_alive.wait_ms * BCG_MILLISECOND_NS;
    }
    return step;
}

static void end_wait(bcg_talk *talk)
{
    const bcg_utterance *step = &talk->dialogue->start[talk->step];
    if (!talk->answered && talk->said <= step->retries)
        return;
    bool failed = !talk->answered && step->reply;
    if (failed)
        talk->trouble = step->cause;
    go_to(talk, failed ? 0 : talk->step + 1);
}

/* False if the board needs starting again. */
static bool look_at_frames(bcg_talk *talk, int64_t frames, bool mismatch)
{
    const bcg_dialogue *dialogue = talk->dialogue;
    bool came = frames != talk->frames;
    talk->frames = frames;
    if (came)
        talk->trouble = NULL;
    bool well = came && !(mismatch && dialogue->cures_mismatch);
    talk->quiet_ms = well ? silence_ms(dialogue) : talk->quiet_ms - LOOK_MS;
    if (talk->quiet_ms <= 0 && !came)
        talk->trouble = dialogue->start[dialogue->start_count - 1].cause;
    return talk->quiet_ms > 0;
}

const bcg_utterance *bcg_talk_next(bcg_talk *talk, int64_t now_ns, int64_t frames, bool mismatch)
{
    const bcg_dialogue *dialogue = talk->dialogue;
    if (now_ns < talk->due_ns)
        return NULL;
    if (talk->step < dialogue->start_count) {
        if (talk->said)
            end_wait(talk);
        return say_step(talk, now_ns, frames);
    }
    if (!look_at_frames(talk, frames, mismatch)) {
        go_to(talk, 0);
        return say_step(talk, now_ns, frames);
    }
    talk->due_ns = now_ns + LOOK_MS * BCG_MILLISECOND_NS;
    if (!dialogue->keep_alive.size || now_ns < talk->keep_alive_ns)
        return NULL;
    talk->keep_alive_ns = now_ns + dialogue->keep_alive.wait_ms * BCG_MILLISECOND_NS;
    return &dialogue->keep_alive;
}
