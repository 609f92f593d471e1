/* These devices' checks are weak, and a wrong sample is worse than a lost one. So a frame is also
 * judged by its neighbours:
 *
 * - One that follows the last frame directly, with the next counter and the same state, needs no
 *   more proof. Any other needs a run of frames whose checks and rising counters add up to enough
 * bits of proof.
 * - Lost or added bytes can splice two frames into one that passes. That shows in where the next
 *   frame begins or, if frames have no mark, in where the last one ended. Where a splice is as
 *   likely as a whole frame beside a torn one, both are given up.
 *
 * A verdict that needs bytes which have not come is put off, so none depends on the reads. */
#include "framer.h"

#include <stdio.h>
#include <string.h>

enum {
    JUMP_PROOF_BITS = 12,  /* directly after a frame there is only one place to be wrong at */
    PROOF_BITS = 24,       /* a false lock once in 16 million damaged bytes */
    FIRST_PROOF_BITS = 48, /* the port may hold another device, for hours */
    REPEAT_SHARE = 4,      /* an unchanged frame passes for the same reason as the one before */
    SPLICE_BYTES = 128,    /* how far to look for the frame after a doubtful one */
    NOISE_BYTES = 400      /* without a frame or a reply; the longest reply has 150 */
};

static const bcg_frame no_frame = {0};

static bcg_frame frame_at(bcg_framer *framer, size_t at)
{
    size_t count = framer->count - at;
    bcg_frame frame =
        count ? framer->framing->parse(framer, framer->held + at, count) : (bcg_frame){.size = 1};
    if (frame.size <= count)
        return frame;
    if (!framer->starved && at + frame.size <= FRAMER_BYTES) {
        framer->starved = true;
        framer->wanted = at + frame.size;
    }
    return no_frame;
}

static uint32_t missed_between(const bcg_framing *framing, bcg_frame frame, bcg_frame later)
{
    if (!framing->modulus || (framing->counter_may_stand && later.counter == frame.counter))
        return 0;
    return (later.counter - frame.counter - 1) % framing->modulus;
}

static bool is_known(const bcg_framer *framer, bcg_frame frame)
{
    return framer->counting && frame.format == framer->last.format;
}

/* A stream's first run must show the counter rising by one: two short frames can pass for a long
 * one, whose counter then rises by two. */
static bool begins_run(bcg_framer *framer, size_t at)
{
    const bcg_framing *framing = framer->framing;
    bcg_frame frame = frame_at(framer, at);
    bool known = is_known(framer, frame), rose = known || !framing->modulus;
    unsigned needed = !known                  ? FIRST_PROOF_BITS
                      : at || framer->skipped ? PROOF_BITS
                                              : JUMP_PROOF_BITS;
    for (unsigned bits = frame.bits; frame.size;) {
        if (bits >= (rose ? needed : 2 * needed))
            return rose;
        at += frame.size;
        bcg_frame next = frame_at(framer, at);
        if (!next.size || next.format != frame.format)
            return framer->draining && at == framer->count && !framer->skipped && rose;
        bool rises = framing->modulus && !missed_between(framing, frame, next);
        bool repeats = next.size == frame.size &&
                       memcmp(framer->held + at - next.size, framer->held + at, next.size) == 0;
        bits += next.bits / (repeats ? REPEAT_SHARE : 1);
        bits += rises ? (unsigned)__builtin_ctz(framing->modulus) : 0;
        rose = rose || rises;
        frame = next;
    }
    return false;
}

/* For a frame that the next does not follow directly. A splice overlaps the next frame, or leaves
 * a tail before it. That tail may instead be of a frame whose head was lost; but if the head is
 * there, or only one byte is missing or changed, this frame is whole. */
static bool looks_spliced(bcg_framer *framer, size_t size)
{
    const uint8_t *held = framer->held;
    size_t reach = framer->framing->lacks_checksum ? SPLICE_BYTES : size;
    for (size_t at = 1; at < reach && at <= framer->count; at++) {
        if (at == size && at < framer->count && held[at] == held[0])
            return false;
        if (begins_run(framer, at))
            return at < size || (at != 2 * size - 1 && at != 2 * size &&
                                 held[at - 1] == held[at + frame_at(framer, at).size - 1]);
    }
    return false;
}

static bool is_sound(bcg_framer *framer, bcg_frame frame)
{
    const bcg_framing *framing = framer->framing;
    bool known = is_known(framer, frame);
    bool jumps = known && missed_between(framing, framer->last, frame);
    bool news = !known || jumps || frame.state != framer->last.state;
    if ((news || framer->skipped) && !begins_run(framer, 0))
        return false;
    /* With no mark, after too few skipped bytes to be a frame, some of its own may be among them.
     */
    if (framing->lacks_mark && known && framer->skipped &&
        framer->skipped + !framer->contested < frame.size)
        return false;
    bcg_frame next = frame_at(framer, frame.size);
    framer->followed = next.size > 0;
    if (next.size && jumps && missed_between(framing, framer->last, next) == 1)
        return false; /* its counter is damaged */
    if (next.size && !missed_between(framing, frame, next))
        return true;
    bool spliced = looks_spliced(framer, frame.size);
    framer->contested = framer->contested || spliced;
    return !spliced;
}

static void show_mismatch(bcg_framer *framer)
{
    const char *detail = framer->foreign ? framer->foreign : framer->mismatch;
    if (detail != framer->shown)
        framer->sink->condition(framer->sink->context, framer->offset, BCG_MISMATCH, detail);
    framer->shown = detail;
}

static void forget_skipped(bcg_framer *framer)
{
    if (framer->skipped) {
        framer->sniffer = (bcg_sniffer){0};
        memset(framer->text, 0, sizeof framer->text);
    }
    framer->skipped = 0;
    framer->contested = false;
    framer->foreign = NULL;
}

static void drop(bcg_framer *framer, size_t size)
{
    framer->count -= size;
    framer->held_offset += size;
    memmove(framer->held, framer->held + size, framer->count);
    show_mismatch(framer);
}

static void accept(bcg_framer *framer, bcg_frame frame)
{
    bool known = is_known(framer, frame);
    uint32_t missed = known ? missed_between(framer->framing, framer->last, frame) : 0;
    if (known && framer->skipped && !framer->foreign)
        framer->sink->event(framer->sink->context, framer->offset, BCG_DAMAGE,
                            "bytes that are no whole frame");
    if (framer->counting && !known)
        bcg_framer_restart(framer, "its frames have another format from here on");
    framer->follows = known && !missed && !framer->skipped;
    forget_skipped(framer);
    framer->last = frame;
    framer->offset = framer->held_offset;
    framer->counting = true;
    framer->framing->report(framer, framer->held, missed);
    drop(framer, frame.size);
}

static void skip(bcg_framer *framer)
{
    const bcg_framing *framing = framer->framing;
    framer->skipped++;
    memmove(framer->text, framer->text + 1, sizeof framer->text - 1);
    framer->text[sizeof framer->text - 1] = (char)framer->held[0];
    bcg_sniffer_feed(&framer->sniffer, framer->held[0]);
    bcg_look look = bcg_sniffer_look(&framer->sniffer, framing->protocol);
    if (look || (!framer->foreign && framer->skipped > NOISE_BYTES))
        framer->foreign = (look ? look : &bcg_looks_noise)->looks_like;
    if (!framer->counting)
        framer->offset = framer->held_offset;
    if (framing->reply && framing->reply(framer))
        forget_skipped(framer);
    drop(framer, 1);
}

static void judge(bcg_framer *framer)
{
    for (;;) {
        framer->starved = false;
        bcg_frame frame = frame_at(framer, 0);
        bool sound = frame.size && is_sound(framer, frame);
        if (framer->starved && !(framer->draining && sound))
            return;
        if (sound)
            accept(framer, frame);
        else
            skip(framer);
    }
}

void bcg_framer_feed(bcg_framer *framer, const bcg_framing *framing, const bcg_layout *layout,
                     const bcg_sink *sink, uint64_t offset, const uint8_t *bytes, size_t size)
{
    framer->framing = framing;
    framer->layout = layout;
    framer->sink = sink;
    framer->held_offset = offset - framer->count;
    while (size) {
        size_t piece = FRAMER_BYTES - framer->count < size ? FRAMER_BYTES - framer->count : size;
        memcpy(framer->held + framer->count, bytes, piece);
        framer->count += piece;
        bytes += piece;
        size -= piece;
        if (framer->count >= framer->wanted)
            judge(framer);
    }
}

void bcg_framer_drain(bcg_framer *framer)
{
    framer->draining = true;
    if (framer->count)
        judge(framer);
    framer->draining = false;
}

/* An input counts as railed from its first such value until a whole second has had none, so that a
 * clipped wave is one condition and not one a beat. */
static void show_rails(bcg_framer *framer, uint64_t offset, uint32_t railed)
{
    const bcg_layout *layout = framer->layout;
    framer->railed_lately |= railed;
    railed |= framer->railed;
    if (++framer->rail_frames >= layout->rate_hz) {
        railed = framer->railed_lately;
        framer->railed_lately = 0;
        framer->rail_frames = 0;
    }
    if (railed == framer->railed)
        return;
    framer->railed = railed;
    char names[BCG_SIGNALS_MAX * sizeof layout->signals->name + 1] = "";
    for (size_t i = 0, used = 0; i < layout->signal_count; i++)
        if (railed >> i & 1)
            used += (size_t)snprintf(names + used, sizeof names - used, "%s%s", used ? "," : "",
                                     layout->signals[i].name);
    framer->sink->condition(framer->sink->context, offset, BCG_OUT_OF_RANGE, railed ? names : NULL);
}

void bcg_framer_tick(bcg_framer *framer, uint64_t offset, uint32_t missed, uint32_t present,
                     const double *raw)
{
    const bcg_sink *sink = framer->sink;
    if (missed)
        sink->missed(sink->context, missed, true);
    sink->frame(sink->context, offset, present, raw);
    framer->sampling = true;
    uint32_t railed = 0;
    for (; present; present &= present - 1) {
        int i = __builtin_ctz(present);
        const bcg_signal *signal = &framer->layout->signals[i];
        double top = framer->top > 0 ? framer->top : signal->raw_top;
        railed |= (uint32_t)(raw[i] <= signal->raw_low || raw[i] >= top) << i;
    }
    show_rails(framer, offset, railed);
}

void bcg_framer_inputs(bcg_framer *framer, uint32_t missed, const double *inputs, size_t count)
{
    double raw[BCG_SIGNALS_MAX];
    uint32_t present = 0;
    for (size_t i = 0; i < framer->layout->signal_count; i++) {
        unsigned input = framer->layout->signals[i].input;
        raw[i] = input < count ? inputs[input] : 0;
        present |= (uint32_t)(input < count) << i;
    }
    bcg_framer_tick(framer, framer->offset, missed, present, raw);
}

bool bcg_framer_heard(const bcg_framer *framer, const char *text)
{
    return memcmp(framer->text + sizeof framer->text - strlen(text), text, strlen(text)) == 0;
}

void bcg_framer_restart(bcg_framer *framer, const char *detail)
{
    const bcg_sink *sink = framer->sink;
    framer->offset = framer->held_offset;
    if (framer->sampling)
        sink->pause(sink->context);
    if (framer->sampling && detail)
        sink->event(sink->context, framer->offset, BCG_RESTART, detail);
    framer->sampling = framer->counting = false;
}

void bcg_framer_condition(bcg_framer *framer, unsigned number, bool active, const char *name,
                          const char *detail)
{
    if ((framer->conditions >> number & 1) == active)
        return;
    framer->conditions ^= 1U << number;
    framer->sink->condition(framer->sink->context, framer->offset, name, active ? detail : NULL);
}
