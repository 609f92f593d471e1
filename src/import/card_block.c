#include "card_block.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    /* Saturation is judged a tenth of a second at a time, so that hum about the limit cannot make
     * an event of every sample. */
    SATURATION_FRAMES = CARD_FRAMES / 10
};

bool bcg_card_has_mark(const uint8_t *bytes, uint32_t mark)
{
    return bcg_logged_number(bytes, CARD_MARK_BYTES) == mark;
}

void bcg_card_frame(const uint8_t *block, size_t frame, uint32_t data[BCG_ADAS_CHANNELS])
{
    const uint8_t *word = block + CARD_MARK_BYTES + frame * CARD_FRAME_BYTES;
    for (size_t i = 0; i < BCG_ADAS_CHANNELS; i++, word += CARD_WORD_BYTES)
        data[i] = (uint32_t)word[0] << 16 | (uint32_t)word[1] << 8 | word[2];
}

bool bcg_card_declare(bcg_logged *log, bcg_adas_format format, double gain, bcg_error *error)
{
    double scale = bcg_adas_count_mv(format, gain);
    double low = format == BCG_ADAS_DIGITAL_LEAD ? -BCG_ADAS_MID_SCALE : 0;
    bcg_logged_identify(log, (double[]){format, gain}, 2);
    for (size_t i = 0; i < BCG_ADAS_CHANNELS; i++) {
        bcg_sink_channel channel = {
            .label = bcg_adas_channel_name(format, i),
            .unit = "mV",
            .scale = scale,
            .offset = format == BCG_ADAS_ANALOG_LEAD ? -BCG_ADAS_MID_SCALE * scale : 0,
            .raw_low = low,
            .raw_top = low + BCG_ADAS_DATA,
            .rate_hz = CARD_FRAMES};
        if (!bcg_sink_declare(log->sink, &channel, error))
            return false;
    }
    return true;
}

bool bcg_card_samples(bcg_logged *log, int64_t tick, const uint8_t *block, size_t first,
                      size_t count, bcg_adas_format format, bcg_error *error)
{
    double raw[BCG_ADAS_CHANNELS * CARD_FRAMES];
    for (size_t frame = 0; frame < count; frame++) {
        uint32_t data[BCG_ADAS_CHANNELS];
        bcg_card_frame(block, first + frame, data);
        for (size_t i = 0; i < BCG_ADAS_CHANNELS; i++)
            raw[i * count + frame] = bcg_adas_raw(format, data[i]);
    }
    return bcg_logged_samples(log, tick, raw, BCG_ADAS_CHANNELS, count, error);
}

bool bcg_card_has_trailer(const uint8_t *block)
{
    return bcg_card_has_mark(block + CARD_TRAILER_AT, CARD_TRAILER);
}

static uint16_t setup_of(const uint8_t *block)
{
    return (uint16_t)bcg_logged_number(block + CARD_SETTINGS_AT, sizeof(uint16_t));
}

bool bcg_card_is_whole(const uint8_t *block)
{
    return bcg_logged_is_whole(block, CARD_BLOCK_BYTES) && bcg_adas_is_packed(setup_of(block));
}

static bool is_lost(const uint8_t *block, size_t frame)
{
    return block[CARD_LOST_AT + frame / 8] & 0x80 >> frame % 8;
}

static bool begin(bcg_card_recording *recording, int64_t number, uint16_t packed, bcg_error *error)
{
    bcg_logged *log = recording->log;
    bcg_adas_setup setup = bcg_adas_unpack(packed);
    *recording = (bcg_card_recording){.log = log, .open = true, .setup = packed};
    char settings[64];
    snprintf(settings, sizeof settings, ",\"gain\":%g,\"filter\":%g", setup.gain, setup.filter_hz);
    if (!bcg_logged_begin(log, number, settings, error))
        return false;
    if (!log->wanted)
        return true;
    if (!bcg_card_declare(log, BCG_ADAS_ELECTRODE, setup.gain, error))
        return false;
    if (setup.test_tone)
        return bcg_logged_event(log, 0, "test_tone",
                                "the samples are the chip's test tone, not an ECG", error);
    return !bcg_adas_lead_off_caveat(setup.gain, BCG_ADAS_USUAL_AVDD_V) ||
           bcg_logged_event(log, 0, BCG_LEAD_OFF_UNRELIABLE,
                            "at this gain a loose electrode may show only as out_of_range", error);
}

static bool report_set(bcg_logged *log, int64_t tick, const char *condition, unsigned before,
                       unsigned electrodes, bcg_error *error)
{
    char names[BCG_ADAS_NAMES_SIZE];
    bcg_adas_name_electrodes(electrodes, names);
    return electrodes == before ||
           bcg_logged_condition(log, tick, condition, electrodes ? names : NULL, error);
}

static bool take_state(bcg_card_recording *recording, int64_t tick, unsigned state,
                       bcg_error *error)
{
    unsigned before = recording->state;
    recording->state = state;
    const char *fault = state & CARD_STATE_FAULT ? "the chip reports an internal fault" : NULL;
    return report_set(recording->log, tick, "lead_off", before & CARD_STATE_ELECTRODES,
                      state & CARD_STATE_ELECTRODES, error) &&
           (!((before ^ state) & CARD_STATE_FAULT) ||
            bcg_logged_condition(recording->log, tick, "fault", fault, error));
}

static uint32_t frame_of(const uint8_t *note)
{
    return bcg_logged_number(note, sizeof(uint16_t));
}

static bool take_note(bcg_card_recording *recording, int64_t start, const uint8_t *note,
                      bcg_error *error)
{
    int64_t tick = start + frame_of(note);
    char text[32];
    switch (note[2]) {
    case CARD_NOTE_STATE:
        return take_state(recording, tick, note[3], error);
    case CARD_NOTE_MARK:
        snprintf(text, sizeof text, "button %" PRId64, ++recording->marks);
        return bcg_logged_event(recording->log, tick, "mark", text, error);
    case CARD_NOTE_PACE:
        return bcg_logged_event(recording->log, tick, "pace", bcg_adas_name_detectors(note[3]),
                                error);
    default:
        return true;
    }
}

static unsigned find_saturated(const uint8_t *block, size_t first)
{
    unsigned saturated = 0;
    for (size_t frame = first; frame < first + SATURATION_FRAMES; frame++) {
        uint32_t data[BCG_ADAS_CHANNELS];
        bcg_card_frame(block, frame, data);
        saturated |= is_lost(block, frame) ? 0 : bcg_adas_saturated(data);
    }
    return saturated;
}

static bool take_events(bcg_card_recording *recording, int64_t start, const uint8_t *block,
                        bcg_error *error)
{
    const uint8_t *note = block + CARD_NOTES_AT;
    for (size_t first = 0; first < CARD_FRAMES; first += SATURATION_FRAMES) {
        unsigned off = recording->state, before = recording->saturated;
        for (; note < block + CARD_CRC_AT && frame_of(note) < first + SATURATION_FRAMES;
             note += CARD_NOTE_BYTES) {
            if (!take_note(recording, start, note, error))
                return false;
            off |= recording->state;
        }
        recording->saturated = find_saturated(block, first) & ~off;
        if (!report_set(recording->log, start + (int64_t)first, "out_of_range", before,
                        recording->saturated, error))
            return false;
    }
    return true;
}

static bool take_samples(bcg_logged *log, int64_t start, const uint8_t *block, bcg_error *error)
{
    for (size_t first = 0, end = 0; first < CARD_FRAMES; first = ++end) {
        while (end < CARD_FRAMES && !is_lost(block, end))
            end++;
        if (end > first && !bcg_card_samples(log, start + (int64_t)first, block, first, end - first,
                                             BCG_ADAS_ELECTRODE, error))
            return false;
    }
    return true;
}

bool bcg_card_take(bcg_card_recording *recording, const uint8_t *block, bcg_error *error)
{
    int64_t number = bcg_logged_number(block + CARD_RECORDING_AT, sizeof(uint32_t));
    int64_t second = bcg_logged_number(block + CARD_SECOND_AT, sizeof(uint32_t));
    uint32_t crc = bcg_logged_number(block + CARD_CRC_AT, sizeof(uint32_t));
    bool same =
        recording->open && number == recording->log->number && setup_of(block) == recording->setup;
    /* The recorder writes a block again when the card has not confirmed it. */
    if (same && second == recording->second && crc == recording->crc)
        return true;
    if ((!same || second <= recording->second) && !begin(recording, number, setup_of(block), error))
        return false;
    recording->second = second;
    recording->crc = crc;
    if (!recording->log->wanted)
        return true;
    int64_t start = second * CARD_FRAMES;
    return take_events(recording, start, block, error) &&
           take_samples(recording->log, start, block, error);
}
