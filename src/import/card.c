/* The card of the ADAS1000 recorder, which has no file system. From some sector on, each second is
 * a block of 15 sectors: "EKG:", 500 frames of five big-endian unsigned 24-bit counts, ":EKG", and
 * padding. A block has no number, time or checksum, so its place on the card is its only clock:
 * room for whole blocks between two good ones is that many lost seconds. Any other room means that
 * the recorder was started again, after a pause that the card does not tell. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/import/format.h"

#define OPENING "EKG:"
#define CLOSING ":EKG"
#define COUNT_MV 0.153269e-3
#define TOP_COUNT 0xFFFFFF

enum {
    SECTOR_BYTES = 512,
    MARK_BYTES = 4,
    COUNT_BYTES = 3,
    CHANNELS = 5,
    FRAMES = 500,
    CLOSING_AT = MARK_BYTES + FRAMES * CHANNELS * COUNT_BYTES,
    BLOCK_BYTES = CLOSING_AT + MARK_BYTES,
    BLOCK_SECTORS = (BLOCK_BYTES + SECTOR_BYTES - 1) / SECTOR_BYTES,
    CHUNK_SECTORS = 1024,
    BUFFER_BYTES = (CHUNK_SECTORS + BLOCK_SECTORS) * SECTOR_BYTES,
    /* A longer stretch without a trace of a block is taken for unused room, not for damage. */
    MOST_WIPED_BLOCKS = 600,
    MOST_UNREADABLE_SECTORS = 4096,
    /* Of random bytes, one in ten is a control character. */
    TEXT_BYTES_PER_CONTROL = 50
};

typedef struct {
    const bcg_input *input;
    bcg_import_sink *sink;
    int64_t sector;       /* the next to look at */
    int64_t room_sector;  /* after the last good block, or the start of the first damaged one */
    int64_t damaged;      /* blocks seen since then */
    int64_t last_damaged; /* the sector where the latest began */
    int64_t good, next_s, unreadable;
} card_scan;

static bool is_filled(const uint8_t *bytes, size_t size, uint8_t fill)
{
    return bytes[0] == fill && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static bool is_erased(const uint8_t *bytes, size_t size)
{
    return is_filled(bytes, size, 0) || is_filled(bytes, size, UINT8_MAX);
}

/* The first sectors may hold anything, so every file that is not text is taken for a card. */
static bool recognise(const uint8_t *head, size_t size)
{
    if (!size || is_erased(head, size < SECTOR_BYTES ? size : SECTOR_BYTES))
        return true;
    bool opens = size >= MARK_BYTES && memcmp(head, OPENING, MARK_BYTES) == 0;
    if (opens && (memchr(head, 0, size) || !(memchr(head, '\n', size) || memchr(head, '\r', size))))
        return true;
    if (size >= 2 && (memcmp(head, "\xff\xfe", 2) == 0 || memcmp(head, "\xfe\xff", 2) == 0))
        return false;
    while (size && !head[size - 1]) /* a power cut leaves zeros after a log's text */
        size--;
    size_t controls = 0;
    for (size_t i = 0; i < size; i++) {
        /* Lone zeros are the high bytes of UTF-16. */
        bool is_zero_pair = !head[i] && i % 2 && !head[i - 1];
        controls += is_zero_pair || (head[i] && head[i] < ' ' && !strchr("\t\n\f\r\x1a", head[i]));
    }
    return controls > 1 && controls * TEXT_BYTES_PER_CONTROL > size;
}

/* Erased sectors inside a block. Five channels at a rail give the same bytes, but do not begin and
 * end with a sector. */
static bool has_erased_sectors(const uint8_t *block)
{
    const uint8_t *last = block + (size_t)(BLOCK_SECTORS - 1) * SECTOR_BYTES;
    for (const uint8_t *from = block + SECTOR_BYTES; from < last; from += SECTOR_BYTES) {
        if (!is_erased(from, SECTOR_BYTES) || is_filled(from - COUNT_BYTES, COUNT_BYTES, *from))
            continue;
        const uint8_t *to = from;
        while (to < last && is_filled(to, SECTOR_BYTES, *from))
            to += SECTOR_BYTES;
        if (!is_filled(to, COUNT_BYTES, *from))
            return true;
    }
    return false;
}

static bool declare_channels(bcg_import_sink *sink, bcg_error *error)
{
    static const char *const names[CHANNELS] = {"la", "ll", "ra", "v1", "v2"};
    for (size_t i = 0; i < CHANNELS; i++) {
        bcg_sink_channel channel = {.label = names[i],
                                    .unit = "mV",
                                    .scale = COUNT_MV,
                                    .raw_top = TOP_COUNT,
                                    .rate_hz = FRAMES};
        if (!bcg_sink_declare(sink, &channel, error))
            return false;
    }
    return true;
}

static bool report_loss(card_scan *scan, int64_t blocks, bcg_error *error)
{
    bcg_sink_warn(scan->sink,
                  "%" PRId64 " damaged block%s at sector %" PRId64 ": no samples from %" PRId64
                  " s to %" PRId64 " s",
                  blocks, blocks == 1 ? "" : "s", scan->room_sector, scan->next_s,
                  scan->next_s + blocks);
    char detail[32];
    snprintf(detail, sizeof detail, "%" PRId64, blocks * FRAMES);
    bcg_event event = {.t_s = (double)scan->next_s,
                       .kind = "loss",
                       .detail = detail,
                       .count = blocks * FRAMES,
                       .duration_s = (double)blocks};
    scan->next_s += blocks;
    return bcg_sink_event(scan->sink, &event, error);
}

static bool report_restart(card_scan *scan, bcg_error *error)
{
    if (scan->damaged && !report_loss(scan, scan->damaged, error))
        return false;
    if (!scan->good)
        return true;
    /* Some gap, so that no filter or beat interval runs from one recording into the other. */
    scan->next_s += !scan->damaged;
    bcg_sink_warn(scan->sink,
                  "the blocks from sector %" PRId64 " on seem to be another recording; it is put "
                  "at %" PRId64 " s, but the card does not tell when it began",
                  scan->sector, scan->next_s);
    bcg_event event = {.t_s = (double)scan->next_s,
                       .kind = "restart",
                       .detail = "the time since the samples before is unknown",
                       .duration_s = NAN};
    return bcg_sink_event(scan->sink, &event, error);
}

/* Accounts for what lies between the last good block and the one at hand. */
static bool cross_room(card_scan *scan, bcg_error *error)
{
    int64_t room = scan->sector - scan->room_sector, blocks = room / BLOCK_SECTORS;
    if (!scan->damaged && (!scan->good || !blocks))
        return true;
    if (room % BLOCK_SECTORS == 0 && blocks <= scan->damaged + MOST_WIPED_BLOCKS)
        return report_loss(scan, blocks, error);
    return report_restart(scan, error);
}

static bool take_block(card_scan *scan, const uint8_t *block, bcg_error *error)
{
    if ((!scan->good && !declare_channels(scan->sink, error)) || !cross_room(scan, error))
        return false;
    bcg_span span = {.first = scan->good * FRAMES,
                     .count = FRAMES,
                     .start_s = (double)scan->next_s,
                     .period_s = 1.0 / FRAMES,
                     .error_s = NAN};
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        double raw[FRAMES];
        for (size_t frame = 0; frame < FRAMES; frame++) {
            const uint8_t *count = block + MARK_BYTES + (frame * CHANNELS + channel) * COUNT_BYTES;
            raw[frame] = count[0] << 16 | count[1] << 8 | count[2];
        }
        if (!bcg_sink_values(scan->sink, (int)channel, span.first, raw, FRAMES, error))
            return false;
    }
    scan->good++;
    scan->next_s++;
    scan->damaged = 0;
    scan->room_sector = scan->sector += BLOCK_SECTORS;
    return bcg_sink_times(scan->sink, 0, &span, error);
}

static void note_damage(card_scan *scan, int64_t start_sector)
{
    if (scan->damaged && start_sector <= scan->last_damaged)
        return;
    if (!scan->good && !scan->damaged)
        scan->room_sector = start_sector;
    scan->last_damaged = start_sector;
    scan->damaged++;
}

static bool look_at_sector(card_scan *scan, const uint8_t *bytes, bcg_error *error)
{
    if (memcmp(bytes, OPENING, MARK_BYTES) == 0) {
        if (memcmp(bytes + CLOSING_AT, CLOSING, MARK_BYTES) == 0 && !has_erased_sectors(bytes))
            return take_block(scan, bytes, error);
        note_damage(scan, scan->sector);
    } else if (memcmp(bytes + CLOSING_AT % SECTOR_BYTES, CLOSING, MARK_BYTES) == 0) {
        note_damage(scan, scan->sector - (BLOCK_SECTORS - 1));
    }
    scan->sector++;
    return true;
}

/* What is past the end or cannot be read comes out as zeros, and so spoils only its own block. */
static bool read_chunk(card_scan *scan, uint8_t *buffer, bcg_error *error)
{
    int64_t offset = scan->sector * SECTOR_BYTES;
    size_t got;
    if (bcg_input_read(scan->input, offset, buffer, BUFFER_BYTES, &got, error)) {
        memset(buffer + got, 0, BUFFER_BYTES - got);
        return true;
    }
    memset(buffer, 0, BUFFER_BYTES);
    for (size_t at = 0; at < BUFFER_BYTES; at += SECTOR_BYTES) {
        int64_t from = offset + (int64_t)at;
        if (bcg_input_read(scan->input, from, buffer + at, SECTOR_BYTES, &got, error))
            continue;
        if (++scan->unreadable > MOST_UNREADABLE_SECTORS)
            return BCG_FAIL(error, "%s; copy the card with ddrescue, and import the copy",
                            error->message);
        bcg_sink_warn(scan->sink, "sector %" PRId64 " cannot be read", from / SECTOR_BYTES);
    }
    return true;
}

/* Passes over the holes of a sparse image without reading them. False at the end. */
static bool find_data(card_scan *scan)
{
    off_t data = lseek(scan->input->fd, scan->sector * SECTOR_BYTES, SEEK_DATA);
    if (data < 0 && errno == ENXIO)
        return false;
    if (data / SECTOR_BYTES > scan->sector)
        scan->sector = data / SECTOR_BYTES;
    return scan->sector * SECTOR_BYTES < scan->input->size;
}

static bool scan_card(card_scan *scan, uint8_t *buffer, bcg_error *error)
{
    while (find_data(scan)) {
        int64_t first = scan->sector;
        double share = (double)first * SECTOR_BYTES / (double)scan->input->size;
        if (!bcg_sink_progress(scan->sink, share, error) || !read_chunk(scan, buffer, error))
            return false;
        while (scan->sector < first + CHUNK_SECTORS)
            if (!look_at_sector(scan, buffer + (scan->sector - first) * SECTOR_BYTES, error))
                return false;
    }
    return true;
}

static bool read_card(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    card_scan scan = {.input = input, .sink = sink};
    uint8_t *buffer = bcg_alloc(BUFFER_BYTES, 1);
    bool scanned = scan_card(&scan, buffer, error);
    free(buffer);
    if (!scanned)
        return false;
    if (!scan.good && scan.damaged)
        return BCG_FAIL(error, "it looks like an ADAS1000 card, but every block is damaged or cut");
    if (!scan.good)
        return BCG_FAIL(error, "it is not text, EDF or BDF, and has no block of an ADAS1000 card; "
                               "unpack it if it is compressed, or save it as CSV or EDF");
    if (scan.damaged)
        bcg_sink_warn(sink,
                      "%" PRId64 " cut or damaged block%s left out at the end, after %" PRId64
                      " s; a power cut spoils the last one",
                      scan.damaged, scan.damaged == 1 ? "" : "s", scan.next_s);
    return true;
}

const bcg_import_format bcg_import_card = {
    .name = "card", .recognise = recognise, .read = read_card};
