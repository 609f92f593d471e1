/* Lines of numbers from any sketch. A banner has numbers too, and only repetition tells the two
 * apart. So a line with a wording of its own (text_line.h) waits, with those behind it, until that
 * wording has come again: once if it names a column, or else in several lines in a row. */
#include "text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "boards.h"
#include "text_frame.h"

#define BLANK_OR_RULE " \t=_*-"

enum {
    RUN_LINES = 6, /* more than a countdown from five */
    WAITING_MAX = 2 * RUN_LINES,
    WORDINGS_MAX = 2 * BCG_SIGNALS_MAX,
    MISMATCH_BYTES = 4096,
    MISMATCH_LINES = 20,
    SIGNATURE_LINES = 12 /* more than another board's greeting has with numbers */
};

typedef struct {
    char text[TEXT_LINE_BYTES_MAX + 1];
    size_t length; /* counts on past the end of `text` */
    bool began;    /* the first line has passed */
    bcg_text_sample waiting[WAITING_MAX];
    size_t waiting_count;
    uint32_t wordings[WORDINGS_MAX]; /* the latest of the lines that name a column */
    size_t wording_count;
    uint32_t usual, run; /* the wording of the first long run of lines that name none; its length */
    uint32_t unnamed;    /* that of the latest */
    uint64_t ever_named, named_lines, ever_given;
    uint64_t unused_bytes, unused_lines; /* since the last line of data */
    char unused[TEXT_QUOTE_SIZE];        /* the last of them */
    enum {
        FITS,
        UNREADABLE,
        REWORDED
    } fit;
    bcg_text_framer framer;
} reader;

static bool is_known(const reader *state, const bcg_text_line *line)
{
    for (size_t i = 0; line->named && i < state->wording_count && i < WORDINGS_MAX; i++)
        if (state->wordings[i] == line->wording)
            return true;
    return !line->wording || line->wording == state->unnamed || line->wording == state->usual;
}

static void report_fit(reader *state, const bcg_sink *sink, uint64_t offset, int fit,
                       const char *quote)
{
    char detail[320];
    if (fit == (int)state->fit)
        return;
    state->fit = fit;
    snprintf(detail, sizeof detail,
             fit == UNREADABLE ? "no line has one number for each of \"signals\": check that list, "
                                 "the baud rate and the cables. The last was \"%s\""
                               : "the lines have changed to \"%s\", and are stored all the same: "
                                 "put the label that you want in \"signals\"",
             quote);
    sink->condition(sink->context, bcg_text_framer_offset(&state->framer, offset), BCG_MISMATCH,
                    fit == FITS ? NULL : detail);
}

static void pass_on(reader *state, const bcg_layout *layout, const bcg_sink *sink,
                    const bcg_text_sample *own)
{
    const bcg_text_line *line = &own->line;
    if (line->verdict == TEXT_DATA || line->verdict == TEXT_LEAD_OFF) {
        if (line->verdict == TEXT_DATA && !line->named && state->run < RUN_LINES) {
            state->run = line->wording == state->usual ? state->run + 1 : 1;
            state->usual = line->wording;
        }
        bool reworded = !line->named && line->wording && line->wording != state->usual;
        report_fit(state, sink, own->offset, reworded ? REWORDED : FITS, own->quote);
        state->ever_given |= line->columns;
        state->unused_bytes = state->unused_lines = 0;
    } else {
        state->unused_lines += line->verdict == TEXT_GARBLED || strpbrk(own->quote, "0123456789");
        memcpy(state->unused, own->quote, sizeof state->unused);
    }
    bcg_text_framer_take(&state->framer, layout, sink, own);
}

/* Gives the first line that waits its verdict, unless that needs more lines and more may come. */
static bool judge_first(reader *state, bool last)
{
    bcg_text_line *first = &state->waiting[0].line;
    if (first->verdict != TEXT_DATA || is_known(state, first))
        return true;
    size_t alike = 1;
    bool interrupted = false;
    for (size_t i = 1; i < state->waiting_count && !interrupted; i++) {
        const bcg_text_line *next = &state->waiting[i].line;
        if (next->verdict == TEXT_DATA && next->wording == first->wording)
            alike++;
        else if (next->verdict == TEXT_DATA)
            interrupted = !first->named && next->columns & first->columns;
    }
    last |= state->waiting_count == WAITING_MAX;
    bool borne_out = alike >= (first->named || last ? 2 : RUN_LINES);
    if (!borne_out && !interrupted && !last)
        return false;
    if (first->named) {
        state->wordings[state->wording_count++ % WORDINGS_MAX] = first->wording;
        borne_out |= state->ever_given && !(state->ever_given & first->columns); /* a slow value */
    } else if (borne_out && !interrupted) {
        state->unnamed = first->wording;
    }
    if (!borne_out || (!first->named && interrupted))
        first->verdict = first->otherwise;
    return true;
}

static void judge(reader *state, const bcg_layout *layout, const bcg_sink *sink, bool last)
{
    while (state->waiting_count && judge_first(state, last)) {
        bcg_text_line *first = &state->waiting[0].line;
        if (first->named && first->wording) /* it filled in a column that has a line of its own */
            first->columns &= first->named | ~state->ever_named;
        pass_on(state, layout, sink, &state->waiting[0]);
        bcg_drop(state->waiting, &state->waiting_count, 1, sizeof *state->waiting);
    }
}

static void quote_line(const char *text, char *quote)
{
    size_t length = 0;
    for (; text[length] && length < TEXT_QUOTE_SIZE - 1; length++)
        quote[length] =
            (char)(isprint((unsigned char)text[length]) || text[length] == '\t' ? text[length]
                                                                                : '?');
    quote[length] = '\0';
}

static void take_line(reader *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t end)
{
    bool too_long = state->length > TEXT_LINE_BYTES_MAX;
    state->text[too_long ? TEXT_LINE_BYTES_MAX : state->length] = '\0';
    if (!too_long && !state->text[strspn(state->text, BLANK_OR_RULE)])
        return;
    bcg_text_sample *own = &state->waiting[state->waiting_count++];
    if (too_long) {
        *own = (bcg_text_sample){{.verdict = TEXT_BANNER}, end, "a line that is too long"};
    } else {
        own->offset = end - state->length;
        quote_line(state->text, own->quote);
        bcg_text_line_read(layout, state->named_lines < RUN_LINES ? 0 : state->ever_named,
                           state->text, &own->line);
        state->ever_named |= own->line.exact;
        state->named_lines += own->line.exact != 0;
    }
    judge(state, layout, sink, false);
}

/* Runs only where no line that began earlier can still be reported. */
static void check_fit(reader *state, const bcg_layout *layout, const bcg_sink *sink,
                      uint64_t offset)
{
    if (state->fit == UNREADABLE ||
        (state->unused_bytes < MISMATCH_BYTES && state->unused_lines < MISMATCH_LINES))
        return;
    if (state->length)
        quote_line(state->text, state->unused);
    bcg_text_framer_drain(&state->framer, layout, sink);
    report_fit(state, sink, state->waiting_count ? state->waiting[0].offset : offset, UNREADABLE,
               state->unused);
}

static void take(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 uint8_t byte)
{
    reader *state = opaque;
    state->unused_bytes++;
    if (byte == '\r' || byte == '\n') {
        if (state->began)
            take_line(state, layout, sink, offset);
        state->began = true;
        state->length = 0;
    } else if (state->length++ < TEXT_LINE_BYTES_MAX) {
        state->text[state->length - 1] = (char)(byte ? byte : UINT8_MAX);
    }
    if (!state->length || state->length > TEXT_LINE_BYTES_MAX)
        check_fit(state, layout, sink, offset);
}

/* A line without its end may be cut, so it waits. So does a single line with a new wording, which
 * may be a slow sketch's first. */
static void drain(void *opaque, const bcg_layout *layout, const bcg_sink *sink)
{
    reader *state = opaque;
    if (state->waiting_count > 1)
        judge(state, layout, sink, true);
    bcg_text_framer_drain(&state->framer, layout, sink);
}

/* The end of a printable line that has a digit. */
static int sight(const bcg_glimpse *glimpse)
{
    int digits = 0;
    for (const uint8_t *at = glimpse->bytes - 1;
         at > glimpse->bytes - BCG_SIGNATURE_BYTES && *at != '\n'; at--) {
        if (!isprint(*at) && *at != '\r' && *at != '\t')
            return BCG_REFUTED;
        digits |= isdigit(*at);
    }
    return digits != 0;
}

const bcg_protocol bcg_protocol_text = {
    .name = "text",
    .signature = {.looks_like =
                      "the bytes are lines of text, and are not stored: give the protocol "
                      "\"text\", or let 'bcg ports --probe' write the station file",
                  .framed = true,
                  .sightings = SIGNATURE_LINES,
                  .gap_bytes = BCG_SIGNATURE_BYTES,
                  .sight = sight,
                  .size = 1,
                  .mask = 0xFF,
                  .mark = '\n'},
    .discovery = {.device = "sketch", .recognise = bcg_text_recognise},
    .settings = bcg_text_settings,
    .setting_count = TEXT_SETTINGS,
    .state_size = sizeof(reader),
    .describe = bcg_text_describe,
    .take = take,
    .drain = drain,
};
