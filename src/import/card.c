/* The card of an ADAS1000 recorder, which has no file system: from some sector on, each second is a
 * block (card_block.h). Our own recorder's blocks say where they belong. The published recorder's
 * have no number, time, checksum or settings, so their place on the card is their only clock: room
 * for whole blocks between two good ones is that many lost seconds. Any other room means that the
 * recorder was started again, after a pause that the card does not tell. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "card_block.h"

enum {
    CHUNK_SECTORS = 1024,
    BUFFER_BYTES = CHUNK_SECTORS * CARD_SECTOR_BYTES + CARD_BLOCK_BYTES,
    /* A longer stretch without a trace of a block is taken for unused room, not for damage. */
    MOST_WIPED_BLOCKS = 600,
    /* Ten minutes, to get past the time when the electrodes are put on. */
    SURVEYED_BLOCKS = 600,
    SURVEYED_PAST_DAMAGE = 5, /* blocks in a row */
    /* A loose electrode makes leads look like electrodes, while nothing does the reverse. */
    ELECTRODE_VOTES_PER_LEAD_VOTE = 4,
    MOST_UNREADABLE_SECTORS = 4096,
    /* Of random bytes, one in ten is a control character. */
    TEXT_BYTES_PER_CONTROL = 50
};

typedef struct {
    const bcg_input *input;
    bcg_logged log;
    bcg_card_recording own;
    bcg_adas_format chosen, format; /* by the user; of the published blocks at hand */
    int64_t sector;                 /* the next to look at */
    int64_t room_sector;  /* after the last good block, or the start of the first damaged one */
    int64_t damaged;      /* blocks seen since then */
    int64_t last_damaged; /* the sector where the latest began */
    int64_t good;         /* published blocks in the session at hand */
    int64_t next_s, unreadable;
    bool has_blocks, has_published, has_warned_of_format;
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
    if (!size || is_erased(head, size < CARD_SECTOR_BYTES ? size : CARD_SECTOR_BYTES))
        return true;
    bool opens = size >= CARD_MARK_BYTES && bcg_card_has_mark(head, CARD_OPENING);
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
        controls +=
            is_zero_pair || (head[i] && head[i] < ' ' && !strchr("\t\n\f\r\x1a\x1b", head[i]));
    }
    return controls > 1 && controls * TEXT_BYTES_PER_CONTROL > size;
}

/* Erased sectors inside a block. Five channels at a rail give the same bytes, but do not begin and
 * end with a sector. */
static bool has_erased_sectors(const uint8_t *block)
{
    const uint8_t *last = block + (size_t)(CARD_BLOCK_SECTORS - 1) * CARD_SECTOR_BYTES;
    for (const uint8_t *from = block + CARD_SECTOR_BYTES; from < last; from += CARD_SECTOR_BYTES) {
        if (!is_erased(from, CARD_SECTOR_BYTES) ||
            is_filled(from - CARD_WORD_BYTES, CARD_WORD_BYTES, *from))
            continue;
        const uint8_t *to = from;
        while (to < last && is_filled(to, CARD_SECTOR_BYTES, *from))
            to += CARD_SECTOR_BYTES;
        if (!is_filled(to, CARD_WORD_BYTES, *from))
            return true;
    }
    return false;
}

static bcg_adas_format survey_block(const uint8_t *block)
{
    bcg_adas_survey survey = {0};
    for (size_t frame = 0; frame < CARD_FRAMES; frame++) {
        uint32_t data[BCG_ADAS_CHANNELS];
        bcg_card_frame(block, frame, data);
        bcg_adas_survey_add(&survey, data);
    }
    return bcg_adas_survey_format(&survey);
}

/* The format that the published blocks from here on show, or none. */
static bcg_adas_format survey_blocks(const card_scan *scan)
{
    int votes[BCG_ADAS_UNKNOWN_FORMAT + 1] = {0};
    for (int64_t i = 0, last = 0; i < SURVEYED_BLOCKS && i - last <= SURVEYED_PAST_DAMAGE; i++) {
        uint8_t block[CARD_BLOCK_BYTES] = {0};
        size_t got;
        bcg_error unreadable; /* the scan reports that when it gets there */
        if (bcg_input_read(scan->input, scan->sector * CARD_SECTOR_BYTES + i * CARD_BLOCK_BYTES,
                           block, sizeof block, &got, &unreadable) &&
            bcg_card_has_mark(block, CARD_OPENING) && !bcg_card_has_trailer(block)) {
            votes[survey_block(block)]++;
            last = i;
        }
    }
    bcg_adas_format leads = votes[BCG_ADAS_DIGITAL_LEAD] > votes[BCG_ADAS_ANALOG_LEAD]
                                ? BCG_ADAS_DIGITAL_LEAD
                                : BCG_ADAS_ANALOG_LEAD;
    if (votes[leads] * ELECTRODE_VOTES_PER_LEAD_VOTE > votes[BCG_ADAS_ELECTRODE])
        return leads;
    return votes[BCG_ADAS_ELECTRODE] ? BCG_ADAS_ELECTRODE : BCG_ADAS_UNKNOWN_FORMAT;
}

static bcg_adas_format choose_format(const card_scan *scan)
{
    bcg_adas_format shown = survey_blocks(scan);
    if (scan->chosen == BCG_ADAS_UNKNOWN_FORMAT)
        return shown == BCG_ADAS_UNKNOWN_FORMAT ? BCG_ADAS_ELECTRODE : shown;
    if (shown != BCG_ADAS_UNKNOWN_FORMAT && shown != scan->chosen)
        bcg_sink_warn(scan->log.sink, "the samples look like the format %s, unlike --card-format",
                      bcg_adas_formats[shown]);
    return scan->chosen;
}

static void report_cut(card_scan *scan)
{
    if (scan->damaged)
        bcg_sink_warn(scan->log.sink,
                      "%" PRId64 " cut or damaged block%s left out at sector %" PRId64
                      "; a power cut spoils a recording's last",
                      scan->damaged, scan->damaged == 1 ? "" : "s", scan->room_sector);
    scan->damaged = 0;
}

static void report_loss(card_scan *scan, int64_t blocks)
{
    bcg_sink_warn(scan->log.sink,
                  "%" PRId64 " damaged block%s at sector %" PRId64 ": no samples from %" PRId64
                  " s to %" PRId64 " s",
                  blocks, blocks == 1 ? "" : "s", scan->room_sector, scan->next_s,
                  scan->next_s + blocks);
    scan->next_s += blocks;
}

static bool report_restart(card_scan *scan, bcg_error *error)
{
    if (scan->damaged)
        report_loss(scan, scan->damaged);
    if (!scan->good)
        return true;
    /* Some gap, so that no filter or beat interval runs from one recording into the other. */
    if (!scan->damaged)
        scan->log.next_tick = ++scan->next_s * CARD_FRAMES;
    bcg_sink_warn(scan->log.sink,
                  "the blocks from sector %" PRId64 " on seem to be another recording; it is put "
                  "at %" PRId64 " s, but the card does not tell when it began",
                  scan->sector, scan->next_s);
    return bcg_logged_event(&scan->log, scan->next_s * CARD_FRAMES, "restart",
                            "the time since the samples before is unknown", error);
}

static bool begin_published(card_scan *scan, bcg_adas_format format, bcg_error *error)
{
    double gain = scan->input->options->card.gain;
    if (scan->has_blocks)
        report_cut(scan);
    if (!bcg_logged_begin(&scan->log, 0, "", error))
        return false;
    if (format != BCG_ADAS_ELECTRODE && format != scan->chosen)
        bcg_sink_warn(scan->log.sink,
                      "I + III - II is constant, so the blocks are read in the format %s; "
                      "--card-format overrides that",
                      bcg_adas_formats[format]);
    scan->format = format;
    scan->own.open = false;
    scan->has_published = true;
    scan->good = scan->next_s = 0;
    return bcg_card_declare(&scan->log, format, gain > 0 ? gain : bcg_adas_gains[0], error);
}

/* Accounts for what lies between the last good block and the published one at hand. */
static bool cross_room(card_scan *scan, bcg_error *error)
{
    int64_t room = scan->sector - scan->room_sector, blocks = room / CARD_BLOCK_SECTORS;
    bool in_step = room % CARD_BLOCK_SECTORS == 0 && blocks <= scan->damaged + MOST_WIPED_BLOCKS;
    if (!scan->good || (!in_step && (blocks || scan->damaged))) {
        bcg_adas_format format = choose_format(scan);
        if ((!scan->good || format != scan->format) && !begin_published(scan, format, error))
            return false;
    }
    if (!scan->damaged && (!scan->good || !blocks))
        return true;
    if (!in_step)
        return report_restart(scan, error);
    report_loss(scan, blocks);
    return true;
}

/* The format may show only after the surveyed blocks, or another recording lie directly behind. */
static void check_format(card_scan *scan, const uint8_t *block)
{
    if (scan->has_warned_of_format || scan->chosen != BCG_ADAS_UNKNOWN_FORMAT)
        return;
    bcg_adas_format shown = survey_block(block);
    if (shown == scan->format || shown == BCG_ADAS_UNKNOWN_FORMAT)
        return;
    scan->has_warned_of_format = true;
    bcg_sink_warn(scan->log.sink,
                  "at %" PRId64 " s the samples look like the format %s, but are read as %s; "
                  "unless an electrode was loose then, choose with --card-format",
                  scan->next_s - 1, bcg_adas_formats[shown], bcg_adas_formats[scan->format]);
}

static bool take_block(card_scan *scan, const uint8_t *block, bcg_error *error)
{
    if (bcg_card_has_trailer(block)) {
        report_cut(scan);
        scan->good = 0;
        if (!bcg_card_take(&scan->own, block, error))
            return false;
    } else if (!scan->input->options->card.recording) {
        if (!cross_room(scan, error) ||
            !bcg_card_samples(&scan->log, scan->next_s++ * CARD_FRAMES, block, 0, CARD_FRAMES,
                              scan->format, error))
            return false;
        scan->good++;
        check_format(scan, block);
    }
    scan->has_blocks = true;
    scan->damaged = 0;
    scan->room_sector = scan->sector += CARD_BLOCK_SECTORS;
    return true;
}

static bool is_good(const card_scan *scan, const uint8_t *block)
{
    if (!bcg_card_has_mark(block + CARD_CLOSING_AT, CARD_CLOSING))
        return false;
    if (bcg_card_has_trailer(block))
        return bcg_card_is_whole(block);
    /* Right behind one of our own, it is one of ours that has lost its trailer. */
    return !(scan->own.open && scan->sector == scan->room_sector) && !has_erased_sectors(block);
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
    if (bcg_card_has_mark(bytes, CARD_OPENING)) {
        if (is_good(scan, bytes))
            return take_block(scan, bytes, error);
        note_damage(scan, scan->sector);
    } else if (bcg_card_has_mark(bytes + CARD_CLOSING_AT % CARD_SECTOR_BYTES, CARD_CLOSING)) {
        note_damage(scan, scan->sector - (CARD_BLOCK_SECTORS - 1));
    }
    scan->sector++;
    return true;
}

/* What is past the end or cannot be read comes out as zeros, and so spoils only its own block. */
static bool read_chunk(card_scan *scan, uint8_t *buffer, bcg_error *error)
{
    int64_t offset = scan->sector * CARD_SECTOR_BYTES;
    size_t got;
    if (bcg_input_read(scan->input, offset, buffer, BUFFER_BYTES, &got, error)) {
        memset(buffer + got, 0, BUFFER_BYTES - got);
        return true;
    }
    memset(buffer, 0, BUFFER_BYTES);
    for (size_t at = 0; at < BUFFER_BYTES; at += CARD_SECTOR_BYTES) {
        int64_t from = offset + (int64_t)at;
        if (bcg_input_read(scan->input, from, buffer + at, CARD_SECTOR_BYTES, &got, error))
            continue;
        if (++scan->unreadable > MOST_UNREADABLE_SECTORS)
            return BCG_FAIL(error, "%s; copy the card with ddrescue, and import the copy",
                            error->message);
        bcg_sink_warn(scan->log.sink, "sector %" PRId64 " cannot be read",
                      from / CARD_SECTOR_BYTES);
    }
    return true;
}

/* Passes over the holes of a sparse image without reading them. False at the end. */
static bool find_data(card_scan *scan)
{
    off_t data = lseek(scan->input->fd, scan->sector * CARD_SECTOR_BYTES, SEEK_DATA);
    if (data < 0 && errno == ENXIO)
        return false;
    if (data / CARD_SECTOR_BYTES > scan->sector)
        scan->sector = data / CARD_SECTOR_BYTES;
    return scan->sector * CARD_SECTOR_BYTES < scan->input->size;
}

static bool scan_card(card_scan *scan, uint8_t *buffer, bcg_error *error)
{
    while (find_data(scan)) {
        int64_t first = scan->sector;
        double share = (double)first * CARD_SECTOR_BYTES / (double)scan->input->size;
        if (!bcg_sink_progress(scan->log.sink, share, error) || !read_chunk(scan, buffer, error))
            return false;
        while (scan->sector < first + CHUNK_SECTORS)
            if (!look_at_sector(scan, buffer + (scan->sector - first) * CARD_SECTOR_BYTES, error))
                return false;
    }
    return true;
}

static bool read_options(card_scan *scan, bcg_error *error)
{
    const char *format = scan->input->options->card.format;
    double gain = scan->input->options->card.gain;
    const double *known = bcg_adas_gains;
    while (!isnan(*known) && *known != gain)
        known++;
    if (gain != 0 && isnan(*known))
        return BCG_FAIL(error, "--gain takes 1.4, 2.1, 2.8 or 4.2");
    scan->chosen = BCG_ADAS_UNKNOWN_FORMAT;
    for (bcg_adas_format i = 0; format && bcg_adas_formats[i]; i++)
        if (strcmp(format, bcg_adas_formats[i]) == 0)
            scan->chosen = i;
    return !format || scan->chosen != BCG_ADAS_UNKNOWN_FORMAT ||
           BCG_FAIL(error, "--card-format takes electrode, analog-lead or digital-lead");
}

static bool read_card(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    card_scan scan = {.input = input,
                      .log = {.sink = sink, .options = input->options, .rate_hz = CARD_FRAMES},
                      .own = {.log = &scan.log}};
    uint8_t *buffer = bcg_alloc(BUFFER_BYTES, 1);
    bool scanned = read_options(&scan, error) && scan_card(&scan, buffer, error);
    free(buffer);
    if (!scanned)
        return false;
    if (!scan.has_blocks && scan.damaged)
        return BCG_FAIL(error, "it looks like an ADAS1000 card, but every block is damaged or cut");
    if (!scan.has_blocks)
        return BCG_FAIL(error, "it is of no known format, and has no block of an ADAS1000 card; "
                               "unpack it if it is an archive, or save it as CSV or EDF");
    report_cut(&scan);
    if (!scan.has_published && (input->options->card.format || input->options->card.gain > 0))
        bcg_sink_warn(sink, "the blocks state their settings, so --card-format and --gain were "
                            "not used");
    return bcg_logged_finish(&scan.log, error);
}

const bcg_import_format bcg_import_card = {
    .name = "card", .recognise = recognise, .read = read_card};
