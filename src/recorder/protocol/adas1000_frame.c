/* A frame is a header, whose first bit is set, and then words whose addresses come in a fixed
 * order. With a CRC word, that decides; and once a stream has shown one, every frame needs one.
 *
 * Without, a frame has to pass everything else that can be checked:
 *
 * - Its header's reserved bits are zero.
 * - The next header follows directly, and so does what may follow a header. Bytes dropped from or
 *   added to the last word show only there.
 * - It has the stream's set of words. Pace, respiration and lead-off words may come and go with
 *   their flags in the header. A new set counts once three frames in a row agree on it.
 * - Right after damage, its header equals the one before or after it, since a stray byte can pass
 *   for the first byte of a header.
 *
 * A changed data byte, or a loss of exactly a frame's length from inside one, passes all that. */
#include "adas1000_frame.h"

enum {
    WORD_BYTES = 4,
    HEADER_BYTE = 0x80, /* and up */
    WITNESSES = 3,
    WITNESS_BYTES = ADAS_LOOKAHEAD_BYTES - 2 * WORD_BYTES * (ADAS_WORD_COUNT + 1)
};

/* One more than the word's place in a frame; 0 for a byte that is no address. */
static const uint8_t ranks[UINT8_MAX + 1] = {
    [BCG_ADAS_LA] = ADAS_WORD_LA + 1,           [BCG_ADAS_LL] = ADAS_WORD_LL + 1,
    [BCG_ADAS_RA] = ADAS_WORD_RA + 1,           [BCG_ADAS_V1] = ADAS_WORD_V1 + 1,
    [BCG_ADAS_V2] = ADAS_WORD_V2 + 1,           [BCG_ADAS_PACE_DATA] = ADAS_WORD_PACE + 1,
    [BCG_ADAS_RESPMAG] = ADAS_WORD_RESPMAG + 1, [BCG_ADAS_RESPPH] = ADAS_WORD_RESPPH + 1,
    [BCG_ADAS_LOFF] = ADAS_WORD_LOFF + 1,       [BCG_ADAS_GPIO] = ADAS_WORD_GPIO + 1,
    [BCG_ADAS_CRC] = ADAS_WORD_CRC + 1,
};

/* The CRC register is kept in the top 24 of 32 bits, so that a whole word goes in at once.
 * crc_tables[n] is the effect of a byte that has n more bytes after it. */
#define CRC_POLYNOMIAL UINT32_C(0x5D6DCB00)
#define CRC_START UINT32_C(0xFFFFFF00)

static uint32_t crc_tables[WORD_BYTES][UINT8_MAX + 1];

__attribute__((constructor)) static void make_crc_tables(void)
{
    for (uint32_t byte = 0; byte <= UINT8_MAX; byte++) {
        uint32_t crc = byte << 24;
        for (size_t table = 0; table < WORD_BYTES; table++) {
            for (int bit = 0; bit < 8; bit++)
                crc = crc << 1 ^ (crc >> 31 ? CRC_POLYNOMIAL : 0);
            crc_tables[table][byte] = crc;
        }
    }
}

static uint32_t word_at(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

uint32_t bcg_adas1000_crc(const uint8_t *bytes, size_t size)
{
    uint32_t crc = CRC_START;
    size_t at = 0;
    for (; at + WORD_BYTES <= size; at += WORD_BYTES) {
        crc ^= word_at(bytes + at);
        crc = crc_tables[3][crc >> 24] ^ crc_tables[2][(uint8_t)(crc >> 16)] ^
              crc_tables[1][(uint8_t)(crc >> 8)] ^ crc_tables[0][(uint8_t)crc];
    }
    for (; at < size; at++)
        crc = crc << 8 ^ crc_tables[0][crc >> 24 ^ bytes[at]];
    return crc >> 8;
}

static bool has_crc(const bcg_adas_frame *frame)
{
    return frame->words & 1U << ADAS_WORD_CRC;
}

/* Reads a header and its words from `start`, up to a CRC word or the next header. */
static inline bcg_adas_verdict parse(const bcg_adas_window *window, size_t start,
                                     bcg_adas_frame *frame)
{
    const uint8_t *bytes = window->bytes + start;
    size_t size = window->size - start;
    frame->header = frame->words = 0;
    if (size && bytes[0] < HEADER_BYTE)
        return ADAS_INVALID;
    if (size < WORD_BYTES)
        return ADAS_NEED_MORE;
    frame->header = word_at(bytes);
    frame->size = WORD_BYTES;
    for (unsigned rank = 0; rank != ADAS_WORD_CRC + 1; frame->size += WORD_BYTES) {
        if (frame->size == size)
            return window->last && frame->words ? ADAS_VALID : ADAS_NEED_MORE;
        uint8_t address = bytes[frame->size];
        if (address >= HEADER_BYTE)
            break;
        if (ranks[address] <= rank)
            return ADAS_INVALID;
        if (frame->size + WORD_BYTES > size)
            return ADAS_NEED_MORE;
        rank = ranks[address];
        frame->words |= 1U << (rank - 1);
        frame->data[rank - 1] = word_at(bytes + frame->size) & BCG_ADAS_DATA;
    }
    return ADAS_VALID;
}

static uint32_t flagged_words(uint32_t header)
{
    uint32_t words = 0;
    if (header & BCG_ADAS_PACE)
        words |= 1U << ADAS_WORD_PACE;
    if (header & BCG_ADAS_NEW_RESP)
        words |= 1U << ADAS_WORD_RESPMAG | 1U << ADAS_WORD_RESPPH;
    if (header & (BCG_ADAS_LEAD_OFF | BCG_ADAS_DC_LEAD_OFF))
        words |= 1U << ADAS_WORD_LOFF;
    return words;
}

static bool fits(bcg_adas_shape shape, const bcg_adas_frame *frame)
{
    uint32_t flagged = flagged_words(frame->header);
    return shape.ever && (frame->words & ~flagged) == (shape.always & ~flagged) &&
           !(flagged & shape.ever & ~frame->words);
}

/* Whether a frame starts at `start`, as far as its first five bytes show. */
static bcg_adas_verdict check_start(const bcg_adas_window *window, size_t start)
{
    const uint8_t *bytes = window->bytes + start;
    size_t size = window->size - start;
    if (size <= WORD_BYTES) {
        if (!window->last)
            return ADAS_NEED_MORE;
        for (size_t i = 1; i < size; i++)
            if (bytes[i] & (uint8_t)(BCG_ADAS_RESERVED >> (8 * (WORD_BYTES - 1 - i))))
                return ADAS_NEED_MORE;
        return ADAS_VALID;
    }
    uint32_t header = word_at(bytes);
    uint8_t next = bytes[WORD_BYTES];
    bool continues = ranks[next] || ((header & BCG_ADAS_BUSY) && next >= HEADER_BYTE);
    return bcg_adas_is_header(header) && continues ? ADAS_VALID : ADAS_INVALID;
}

/* Adopts the set of words of the window's first frames, if they agree. */
static bcg_adas_verdict learn_shape(bcg_adas_framer *framer, const bcg_adas_window *window)
{
    bcg_adas_frame witnesses[WITNESSES];
    bcg_adas_shape shape = {0};
    size_t count = 0;
    for (size_t at = 0; count < WITNESSES && at < WITNESS_BYTES;) {
        bcg_adas_frame *frame = &witnesses[count];
        bcg_adas_verdict verdict = parse(window, at, frame);
        /* A stream may end after a frame or two, but a known set is not given up for so few. */
        if (verdict == ADAS_NEED_MORE && window->last && !framer->shape.ever)
            break;
        if (verdict != ADAS_VALID)
            return verdict;
        if (has_crc(frame) || !bcg_adas_is_header(frame->header))
            return ADAS_INVALID;
        at += frame->size;
        if (at == window->size && count && frame->words != witnesses[count - 1].words)
            break; /* it may be cut short */
        shape.always |= frame->words & ~flagged_words(frame->header);
        shape.ever |= frame->words;
        count += frame->words != 0;
    }
    /* A loss can take a word away, so only frames that the old set cannot explain count for that.
     */
    bool shrinks = framer->shape.always & ~shape.always;
    for (size_t i = 0; i < count; i++)
        if (!fits(shape, &witnesses[i]) || (shrinks && fits(framer->shape, &witnesses[i])))
            return ADAS_INVALID;
    if (count < WITNESSES && framer->shape.ever)
        return window->last ? ADAS_NEED_MORE : ADAS_INVALID;
    framer->shape = shape;
    return ADAS_VALID;
}

static bcg_adas_verdict check_without_crc(bcg_adas_framer *framer, const bcg_adas_window *window,
                                          const bcg_adas_frame *frame)
{
    bcg_adas_verdict verdict = check_start(window, frame->size);
    if (verdict != ADAS_VALID)
        return verdict;
    if (window->after_damage && frame->header != framer->header) {
        if (window->size < frame->size + WORD_BYTES)
            return ADAS_NEED_MORE;
        if (frame->header != word_at(window->bytes + frame->size))
            return fits(framer->shape, frame) ? ADAS_DOUBTFUL : ADAS_INVALID;
    }
    if (!fits(framer->shape, frame))
        verdict = learn_shape(framer, window);
    if (verdict != ADAS_VALID)
        return verdict;
    framer->shape.ever |= frame->words;
    if (!(frame->header & BCG_ADAS_BUSY))
        framer->header = frame->header;
    return ADAS_VALID;
}

bcg_adas_verdict bcg_adas_frame_read(bcg_adas_framer *framer, const bcg_adas_window *window,
                                     bcg_adas_frame *frame)
{
    bcg_adas_verdict verdict = parse(window, 0, frame);
    if (verdict != ADAS_VALID)
        return verdict;
    if (has_crc(frame)) {
        if (bcg_adas1000_crc(window->bytes, frame->size) != BCG_ADAS_CRC_RESIDUE)
            return ADAS_INVALID;
        framer->has_crc = true;
        return ADAS_VALID;
    }
    if (!bcg_adas_is_header(frame->header))
        return ADAS_INVALID;
    if (!frame->words)
        return frame->header & BCG_ADAS_BUSY ? ADAS_VALID : ADAS_INVALID;
    if (framer->has_crc)
        return frame->size == window->size ? ADAS_NEED_MORE : ADAS_INVALID;
    return check_without_crc(framer, window, frame);
}
