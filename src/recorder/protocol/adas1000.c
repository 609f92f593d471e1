/* The ADAS1000 five-electrode ECG chip, whose frames a bridge forwards unchanged. This file gives
 * frames their meaning; adas1000_frame.c finds them. Where no valid frame starts, one byte is
 * skipped and the search goes on.
 *
 * Our own bridge adds a counter word to each frame, and status words (bridge.h). Once one of them
 * has been seen, a frame waits for its counter, which then alone says what was missed. */
#include <string.h>

#include "adas1000_check.h"
#include "adas1000_frame.h"
#include "adas1000_layout.h"
#include "adas1000_recognise.h"
#include "bcg/base/memory.h"
#include "bcg/recorder/bridge.h"
#include "boards.h"
#include "bridge_count.h"
#include "sniffer.h"

enum {
    MISSED_OR_MORE = 3,
    LOFF_SHIFT = 18,
    ELECTRODES_UNKNOWN = 0x40,  /* beside the six bits of the LOFF word */
    MISMATCH_BYTES = 256,       /* skipped in a row */
    BRIDGE_TIMEOUT_FRAMES = 16, /* in a row without a counter, and the stream is a plain one */
    BUFFER_BYTES = 8 * ADAS_LOOKAHEAD_BYTES
};

static const double slow_rate_hz = 31.25;

typedef struct {
    bcg_adas_framer framer;
    bcg_sniffer sniffer; /* sees the skipped bytes */
    uint8_t buffer[BUFFER_BYTES];
    size_t size;
    uint64_t offset; /* of buffer[0] */

    uint64_t skipped; /* bytes since the last valid frame */
    bool has_frame, has_busy;
    bool damaged;    /* since the last frame with samples */
    bool frame_lost; /* and surely such a frame was among the damage */
    uint32_t header; /* of the last frame with samples */
    unsigned electrodes_off, saturated;
    bool has_caveat; /* BCG_LEAD_OFF_UNRELIABLE has been considered */

    unsigned bridged; /* frames for which a counter is still expected; 0: a plain stream */
    bcg_bridge_count count;
    uint8_t plain_end[BCG_BRIDGE_WORD_BYTES]; /* the last word of a frame that did not wait */
    uint64_t plain_end_offset;                /* and the offset after it */
    const char *chip_fault;
    bcg_adas_check check;
} adas1000;

static void report_missed(const adas1000 *state, const bcg_layout *layout, const bcg_sink *sink,
                          uint32_t header)
{
    uint32_t count = (header & BCG_ADAS_MISSED) >> BCG_ADAS_MISSED_SHIFT;
    /* Any other rate is made with SKIP, and then the bits only tell none from some. */
    bool counts = layout->rate_hz == ADAS_FILTERED_RATE_HZ || layout->rate_hz == ADAS_TOP_RATE_HZ ||
                  layout->rate_hz == slow_rate_hz;
    bool exact = counts && count < MISSED_OR_MORE && !state->damaged;
    if (count && !counts)
        count = 1;
    count += state->frame_lost;
    if (count && state->has_frame)
        sink->missed(sink->context, count, exact);
}

static void report_set(const bcg_sink *sink, uint64_t offset, const char *condition,
                       unsigned *reported, unsigned electrodes)
{
    if (electrodes == *reported)
        return;
    *reported = electrodes;
    char names[BCG_ADAS_NAMES_SIZE];
    bcg_adas_name_electrodes(electrodes, names);
    sink->condition(sink->context, offset, condition, electrodes ? names : NULL);
}

/* The inputs saturate well short of the codes at which the chip's own flag can be made to rise.
 * Where the resting code is known, as behind our bridge, the samples themselves show it. */
static void report_electrodes(adas1000 *state, const bcg_sink *sink, uint64_t offset,
                              const bcg_adas_frame *frame)
{
    unsigned off = 0, saturated = 0, all = (1U << BCG_ADAS_CHANNELS) - 1;
    if (frame->words & 1U << ADAS_WORD_LOFF)
        off = frame->data[ADAS_WORD_LOFF] >> LOFF_SHIFT;
    if (!off && (frame->header & (BCG_ADAS_LEAD_OFF | BCG_ADAS_DC_LEAD_OFF)))
        off = ELECTRODES_UNKNOWN;
    if (state->bridged && (frame->words & all) == all)
        saturated = bcg_adas_saturated(frame->data);
    if (!saturated && (frame->header & BCG_ADAS_OUT_OF_RANGE))
        saturated = ELECTRODES_UNKNOWN;
    report_set(sink, offset, BCG_LEAD_OFF, &state->electrodes_off, off);
    report_set(sink, offset, BCG_OUT_OF_RANGE, &state->saturated, saturated & ~(off & all));
}

static void report_caveat(adas1000 *state, const bcg_layout *layout, const bcg_sink *sink,
                          uint64_t offset)
{
    const double *settings = layout->settings;
    const char *caveat = bcg_adas_lead_off_caveat(settings[ADAS_GAIN], settings[ADAS_AVDD]);
    if (caveat && settings[ADAS_TEST_TONE] == 0)
        sink->condition(sink->context, offset, BCG_LEAD_OFF_UNRELIABLE, caveat);
    state->has_caveat = true;
}

static void report_flags(adas1000 *state, const bcg_sink *sink, uint64_t offset, uint32_t header)
{
    uint32_t changed = header ^ state->header;
    state->header = header;
    if (changed & BCG_ADAS_FAULT)
        sink->condition(sink->context, offset, BCG_FAULT,
                        header & BCG_ADAS_FAULT ? "the chip reports an internal fault" : NULL);
    uint32_t pace = (changed & header & BCG_ADAS_PACE) >> BCG_ADAS_PACE_SHIFT;
    if (pace)
        sink->event(sink->context, offset, BCG_PACE, bcg_adas_name_detectors(pace));
}

static void report_samples(const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                           const bcg_adas_frame *frame)
{
    double raw[ADAS_SIGNAL_COUNT] = {0};
    uint32_t present = frame->words & ((1U << BCG_ADAS_CHANNELS) - 1);
    bcg_adas_format format = bcg_adas_wanted_format(layout);
    for (size_t i = 0; i < BCG_ADAS_CHANNELS; i++)
        if (present & 1U << i)
            raw[i] = bcg_adas_raw(format, frame->data[i]);
    if (frame->words & 1U << ADAS_WORD_RESPMAG) {
        present |= 1U << ADAS_SIGNAL_RESP;
        raw[ADAS_SIGNAL_RESP] = frame->data[ADAS_WORD_RESPMAG];
    }
    sink->frame(sink->context, offset, present, raw);
}

static void end_skipping(adas1000 *state, const bcg_sink *sink, uint64_t offset)
{
    if (state->check.mismatch[0] && state->sniffer.reported)
        sink->condition(sink->context, offset, BCG_MISMATCH, state->check.mismatch);
    else
        bcg_sniffer_report(&state->sniffer, sink, offset, NULL);
    state->sniffer = (bcg_sniffer){0};
    state->skipped = 0;
}

static void report_restart(adas1000 *state, const bcg_sink *sink, uint64_t offset,
                           const char *detail)
{
    if (state->has_frame)
        sink->event(sink->context, offset, BCG_RESTART, detail);
    sink->pause(sink->context);
    state->has_frame = false;
}

/* `number` is NULL if the frame's counter word is damaged. */
static void report_count(adas1000 *state, const bcg_sink *sink, uint64_t offset, uint32_t header,
                         const uint16_t *number)
{
    bcg_bridge_step step = {0};
    if (number) {
        step = bcg_bridge_count_take(&state->count, *number);
    } else {
        step.missed = (header & BCG_ADAS_MISSED) || state->frame_lost;
        bcg_bridge_count_assume(&state->count, step.missed);
    }
    if (step.restarted)
        report_restart(state, sink, offset,
                       "the bridge's counter fell back; its settings are unknown for a second");
    else if (step.missed && state->has_frame)
        sink->missed(sink->context, step.missed, true);
}

static void report_chip_fault(adas1000 *state, const bcg_sink *sink, uint64_t offset,
                              const char *fault)
{
    if (fault != state->chip_fault)
        sink->condition(sink->context, offset, BCG_FAULT, fault);
    state->chip_fault = fault;
}

static void take_frame(adas1000 *state, const bcg_layout *layout, const bcg_sink *sink,
                       uint64_t offset, const bcg_adas_frame *frame, const uint16_t *number)
{
    /* A bare header is too little to show that damage is over. */
    if (state->skipped && frame->words)
        end_skipping(state, sink, offset);
    if (frame->header & BCG_ADAS_BUSY) {
        state->has_busy |= frame->words != 0;
        return;
    }
    if (!state->count.known && ((frame->header & BCG_ADAS_MISSED) || state->frame_lost))
        report_missed(state, layout, sink, frame->header);
    if (number || state->count.known)
        report_count(state, sink, offset, frame->header, number);
    if (state->chip_fault)
        report_chip_fault(state, sink, offset, NULL);
    state->has_frame = true;
    state->damaged = state->frame_lost = false;
    report_samples(layout, sink, offset, frame);
    report_electrodes(state, sink, offset, frame);
    if (frame->header != state->header)
        report_flags(state, sink, offset, frame->header);
    if (!state->has_caveat)
        report_caveat(state, layout, sink, offset);
    if (!state->bridged)
        bcg_adas_check_frame(&state->check, layout, sink, offset, frame);
}

static void skip_byte(adas1000 *state, const bcg_sink *sink, uint64_t offset, uint8_t byte,
                      const bcg_adas_frame *remains)
{
    /* A port usually opens in the middle of a frame, which is no damage. */
    if (!state->damaged && state->has_frame)
        sink->event(sink->context, offset, BCG_DAMAGE, "bytes that are not a whole frame");
    state->damaged = true;
    /* Where busy frames look like others but for one bit, any damaged frame may be one. */
    if (remains->words && bcg_adas_is_header(remains->header) &&
        !(remains->header & BCG_ADAS_BUSY) && !state->has_busy && !state->skipped)
        state->frame_lost = true;

    bcg_sniffer_feed(&state->sniffer, byte);
    if (++state->skipped < MISMATCH_BYTES)
        return;
    bcg_look look = bcg_sniffer_look(&state->sniffer, NULL);
    if (look == &bcg_protocol_adas1000.signature)
        look = &bcg_looks_damaged;
    bcg_sniffer_report(&state->sniffer, sink, offset, look ? look : &bcg_looks_noise);
}

static void take_status(adas1000 *state, const bcg_layout *layout, const bcg_sink *sink,
                        uint64_t offset, const uint8_t *word)
{
    const char *fault = bcg_adas_status_fault(word);
    if (state->skipped)
        end_skipping(state, sink, offset);
    state->bridged = BRIDGE_TIMEOUT_FRAMES;
    if (bcg_bridge_status_code(word) != BCG_BRIDGE_RUNNING) {
        report_restart(state, sink, offset,
                       state->check.heard_status
                           ? "the bridge sets its chip up anew"
                           : "the bridge sets its chip up anew; the samples since "
                             "the port opened may have had other settings");
        state->count = (bcg_bridge_count){0};
    }
    if (fault) {
        report_electrodes(state, sink, offset, &(bcg_adas_frame){0});
        report_flags(state, sink, offset, 0);
        report_chip_fault(state, sink, offset, fault);
    }
    bcg_adas_check_status(&state->check, layout, sink, offset, word);
}

/* Takes a whole frame, and its counter word if one is due. Returns the bytes used; 0: too few. */
static size_t take_numbered(adas1000 *state, const bcg_layout *layout, const bcg_sink *sink,
                            uint64_t offset, const bcg_adas_window *window,
                            const bcg_adas_frame *frame)
{
    bool due = state->bridged && frame->words & 1U << ADAS_WORD_CRC;
    uint16_t number = 0;
    bcg_adas_verdict verdict =
        due ? bcg_bridge_count_read(&state->count, window, frame->size, &number) : ADAS_INVALID;
    if (verdict == ADAS_NEED_MORE)
        return 0;
    take_frame(state, layout, sink, offset, frame, verdict == ADAS_VALID ? &number : NULL);
    if (verdict == ADAS_VALID) {
        state->bridged = BRIDGE_TIMEOUT_FRAMES;
        return frame->size + BCG_BRIDGE_WORD_BYTES;
    }
    if (state->bridged && !--state->bridged)
        state->count = (bcg_bridge_count){0};
    state->plain_end_offset = offset + frame->size;
    memcpy(state->plain_end, window->bytes + frame->size - sizeof state->plain_end,
           sizeof state->plain_end);
    return frame->size;
}

/* Takes a status word, or the counter of a frame that did not wait for it. */
static bcg_adas_verdict take_bridge_word(adas1000 *state, const bcg_layout *layout,
                                         const bcg_sink *sink, uint64_t offset,
                                         const bcg_adas_window *window)
{
    const uint8_t *word = window->bytes;
    bool counter = word[0] == BCG_BRIDGE_COUNTER && state->framer.has_crc && !state->count.known &&
                   offset == state->plain_end_offset;
    /* Among the damaged bytes of a plain stream, a status word can only be chance. */
    bool status = word[0] == BCG_BRIDGE_STATUS && (state->bridged || !window->after_damage);
    if (!counter && !status)
        return ADAS_INVALID;
    if (window->size < BCG_BRIDGE_WORD_BYTES)
        return ADAS_NEED_MORE;
    if (status && bcg_bridge_is_status(word)) {
        take_status(state, layout, sink, offset, word);
        return ADAS_VALID;
    }
    uint8_t joined[2 * BCG_BRIDGE_WORD_BYTES];
    memcpy(joined, state->plain_end, BCG_BRIDGE_WORD_BYTES);
    memcpy(joined + BCG_BRIDGE_WORD_BYTES, word, BCG_BRIDGE_WORD_BYTES);
    if (!bcg_bridge_is_counter(joined + BCG_BRIDGE_WORD_BYTES))
        return ADAS_INVALID;
    bcg_bridge_count_take(&state->count, (uint16_t)(word[1] << 8 | word[2]));
    state->bridged = BRIDGE_TIMEOUT_FRAMES;
    return ADAS_VALID;
}

/* Returns the bytes used; 0: too few. */
static size_t decode_one(adas1000 *state, const bcg_layout *layout, const bcg_sink *sink,
                         uint64_t offset, const bcg_adas_window *window)
{
    bcg_adas_frame frame;
    bcg_adas_verdict verdict = bcg_adas_frame_read(&state->framer, window, &frame);
    if (verdict == ADAS_VALID)
        return take_numbered(state, layout, sink, offset, window, &frame);
    if (verdict == ADAS_DOUBTFUL) {
        end_skipping(state, sink, offset);
        return frame.size;
    }
    if (verdict == ADAS_INVALID)
        verdict = take_bridge_word(state, layout, sink, offset, window);
    if (verdict != ADAS_INVALID)
        return verdict == ADAS_VALID ? BCG_BRIDGE_WORD_BYTES : 0;
    skip_byte(state, sink, offset, window->bytes[0], &frame);
    return 1;
}

/* Decodes the buffer, and leaves in it what cannot be judged yet. */
static void decode(adas1000 *state, const bcg_layout *layout, const bcg_sink *sink, bool last)
{
    size_t at = 0;
    for (;;) {
        bcg_adas_window window = {state->buffer + at, state->size - at, last,
                                  state->skipped && state->has_frame};
        size_t used = decode_one(state, layout, sink, state->offset + at, &window);
        if (!used)
            break;
        at += used;
    }
    bcg_drop(state->buffer, &state->size, at, 1);
    state->offset += at;
}

static void feed(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size)
{
    adas1000 *state = opaque;
    state->offset = offset - state->size;
    while (size) {
        size_t room = sizeof state->buffer - state->size;
        size_t taken = size < room ? size : room;
        memcpy(state->buffer + state->size, bytes, taken);
        state->size += taken;
        bytes += taken;
        size -= taken;
        decode(state, layout, sink, false);
    }
}

static void drain(void *opaque, const bcg_layout *layout, const bcg_sink *sink)
{
    adas1000 *state = opaque;
    decode(state, layout, sink, true);
    if (!state->bridged)
        bcg_adas_check_frame(&state->check, layout, sink, state->offset, NULL);
}

const bcg_protocol bcg_protocol_adas1000 = {
    .name = "adas1000",
    .signature = {.looks_like = "the bytes are adas1000 frames, and are not stored" BCG_SWAP_CURE,
                  .framed = true,
                  .sightings = 3,
                  .gap_bytes = 256,
                  .sight = bcg_adas_sight,
                  .size = ADAS_SIGNATURE_BYTES},
    .discovery = {.device = "ecg",
                  .bauds = {115200, 230400, 460800, 921600},
                  .recognise = bcg_adas_recognise},
    .settings = bcg_adas_settings,
    .setting_count = ADAS_SETTING_COUNT,
    .state_size = sizeof(adas1000),
    .describe = bcg_adas_describe,
    .feed = feed,
    .drain = drain,
};
