/* UTF-16 and UTF-32 are known by their mark or by their zero bytes, and go through iconv. Any other
 * file is taken line by line as UTF-8, or as Windows-1252 where it is not valid UTF-8. In a file
 * that is one long line of numbers, each number counts as a line. */
#include "text.h"

#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "import/label.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

enum {
    CHUNK_BYTES = 65536,
    MOST_GROWTH = 4, /* UTF-8 bytes for one byte of another encoding */
    SNIFF_BYTES = 512,
    MOST_QUOTED_BYTES = 1024, /* of a quoted cell that runs over line ends */
    LOOKAHEAD_BYTES = TABLE_MOST_LINE_BYTES + MOST_QUOTED_BYTES + 4,
    LEAST_SERIES_BYTES = 200,
    DOS_END_OF_FILE = 0x1a
};

struct bcg_lines {
    const bcg_input *input;
    bcg_import_sink *sink;
    const char *encoding; /* NULL: bytes are taken as they are */
    iconv_t converter;
    char *copy;          /* of the present line, or NULL */
    const char *parting; /* what ends a number of a file of one line; else NULL */
    double progress_from, progress_to;
    int64_t offset, number;
    bool drained, undecodable;
    size_t start, end; /* of what is unread in `text` */
    char raw[CHUNK_BYTES];
    char text[LOOKAHEAD_BYTES + CHUNK_BYTES * MOST_GROWTH + 1];
};

static const char *detect_encoding(const uint8_t *head, size_t size)
{
    if (size >= 4 && (memcmp(head, "\xff\xfe\0\0", 4) == 0 || memcmp(head, "\0\0\xfe\xff", 4) == 0))
        return "UTF-32";
    if (size >= 2 && (memcmp(head, "\xff\xfe", 2) == 0 || memcmp(head, "\xfe\xff", 2) == 0))
        return "UTF-16";
    size_t little = 0, big = 0;
    for (size_t i = 0; i + 1 < size; i += 2) {
        little += head[i] && !head[i + 1];
        big += !head[i] && head[i + 1];
    }
    return little > size / 4 ? "UTF-16LE" : big > size / 4 ? "UTF-16BE" : NULL;
}

void bcg_lines_close(bcg_lines *lines)
{
    iconv_close(lines->converter);
    free(lines->copy);
    free(lines);
}

void bcg_lines_rewind(bcg_lines *lines, double from, double to)
{
    iconv(lines->converter, NULL, NULL, NULL, NULL);
    lines->progress_from = from;
    lines->progress_to = to;
    lines->offset = lines->number = 0;
    lines->start = lines->end = 0;
    lines->drained = lines->undecodable = false;
}

/* Appends the first `size` bytes of `raw` to the text, and says how many it took. */
static size_t decode(bcg_lines *lines, size_t size)
{
    char *from = lines->raw, *to = lines->text + lines->end;
    size_t left = size, room = sizeof lines->text - 1 - lines->end;
    if (iconv(lines->converter, &from, &left, &to, &room) == (size_t)-1 && errno == EILSEQ)
        lines->undecodable = true;
    lines->end = (size_t)(to - lines->text);
    return size - left;
}

/* Makes sure that a line of the greatest length would be there whole. */
static bool fill(bcg_lines *lines, bcg_error *error)
{
    while (!lines->drained && lines->end - lines->start < LOOKAHEAD_BYTES) {
        lines->end -= lines->start;
        memmove(lines->text, lines->text + lines->start, lines->end);
        lines->start = 0;
        size_t size;
        char *into = lines->encoding ? lines->raw : lines->text + lines->end;
        if (!bcg_input_read(lines->input, lines->offset, into, CHUNK_BYTES, &size, error))
            return false;
        if (lines->encoding)
            size = decode(lines, size);
        else
            lines->end += size;
        lines->text[lines->end] = '\0';
        lines->offset += (int64_t)size;
        lines->drained = size == 0 || lines->undecodable;
        double share = (double)lines->offset / (double)lines->input->size;
        double span = lines->progress_to - lines->progress_from;
        if (!bcg_sink_progress(lines->sink, lines->progress_from + span * share, error))
            return false;
    }
    return true;
}

/* A comma parts the numbers unless something else does. */
static const char *find_parting(const char *text)
{
    text += strncmp(text, BYTE_ORDER_MARK, 3) == 0 ? 3 : 0;
    size_t length = strspn(text, "0123456789+-.eENan,; \t");
    if (length < LEAST_SERIES_BYTES || text[length + strspn(text + length, " \r\n")])
        return NULL;
    size_t first = strspn(text, " "), blank = first + strcspn(text + first, "; \t");
    return blank + 1 >= length || text[blank - 1] == ',' ? ",; \t\r\n" : "; \t\r\n";
}

bcg_lines *bcg_lines_open(const bcg_input *input, const char *encoding, bcg_import_sink *sink,
                          bcg_error *error)
{
    uint8_t head[SNIFF_BYTES];
    size_t size;
    if (!bcg_input_read(input, 0, head, sizeof head, &size, error))
        return NULL;
    encoding = encoding ? encoding : detect_encoding(head, size);
    iconv_t converter = iconv_open("UTF-8", encoding ? encoding : "ASCII");
    if ((intptr_t)converter == -1) {
        bcg_error_set(error, "the encoding '%s' is unknown; `iconv -l` lists those for --encoding",
                      encoding);
        return NULL;
    }
    bcg_lines *lines = bcg_alloc(1, sizeof *lines);
    lines->input = input;
    lines->sink = sink;
    lines->encoding = encoding;
    lines->converter = converter;
    if (!fill(lines, error)) {
        bcg_lines_close(lines);
        return NULL;
    }
    lines->parting = find_parting(lines->text);
    return lines;
}

/* Where the cell that a quote opens is closed, if that is soon and at a cell's end. */
static char *closing_quote(char *quote)
{
    for (char *at = quote + 1; *at && at - quote < MOST_QUOTED_BYTES; at++) {
        if (*at == '"' && at[1] == '"')
            at++;
        else if (*at == '"')
            return strchr(",;\t|\r\n", at[1]) && !strchr(",;\t|", at[-1]) ? at : NULL;
    }
    return NULL;
}

/* Finds the line's end. A line end within quotes becomes a space, and is counted. */
static char *find_end(bcg_lines *lines, char *start, bool *is_ascii)
{
    unsigned bits = 0;
    char *quoted_until = start, *at = start;
    for (; *at; at++) {
        bits |= (unsigned char)*at;
        if (*at == '\n' || *at == '\r') {
            if (at >= quoted_until)
                break;
            lines->number += *at == '\n' || at[1] != '\n';
            *at = ' ';
        } else if (*at == '"' && at >= quoted_until && *start != '#' &&
                   (at == start || strchr(",;\t|", at[-1]))) {
            char *closing = closing_quote(at);
            quoted_until = closing ? closing + 1 : at;
        }
    }
    *is_ascii = bits < 0x80;
    return at;
}

/* A terminal's, as an ESP32 puts them around each line of its log. */
static void remove_colours(char *text)
{
    for (char *to = text = strchrnul(text, '\x1b'); (*to = *text); text++)
        if (text[0] == '\x1b' && text[1] == '[' && text[2 + strspn(text + 2, "0123456789;")])
            text += 2 + strspn(text + 2, "0123456789;");
        else
            to++;
}

/* A power cut can leave zeros where the end of a file was to be. */
static bool skip_final_zeros(bcg_lines *lines, bcg_error *error)
{
    while (lines->start < lines->end) {
        if (lines->text[lines->start++] || lines->number == 1)
            return BCG_FAIL(error,
                            "line %" PRId64 " holds a zero byte, so this is not a text table, nor "
                            "any other known format; save it as CSV",
                            lines->number);
        if (!fill(lines, error))
            return false;
    }
    return true;
}

bool bcg_lines_next(bcg_lines *lines, bcg_table_line *line, bcg_error *error)
{
    if (!fill(lines, error))
        return false;
    *line = (bcg_table_line){.number = ++lines->number};
    char *start = lines->text + lines->start;
    if (strncmp(start, BYTE_ORDER_MARK, 3) == 0 && lines->start < lines->end)
        start += 3;
    bool is_ascii = !lines->parting;
    start += lines->parting ? strspn(start, lines->parting) : 0;
    char *end =
        lines->parting ? start + strcspn(start, lines->parting) : find_end(lines, start, &is_ascii);
    size_t breaks = strspn(end, "\r\n");
    bool is_second_series = lines->parting && breaks && end[breaks + strspn(end + breaks, " ")];
    bool at_end = end == lines->text + lines->end;
    if (end - start > TABLE_MOST_LINE_BYTES || is_second_series)
        return BCG_FAIL(error,
                        "line %" PRId64 " is longer than %d bytes; a table has one row for each "
                        "sample and one column for each channel",
                        lines->parting ? 1 : line->number, TABLE_MOST_LINE_BYTES);
    if (at_end && lines->undecodable)
        return BCG_FAIL(error, "line %" PRId64 " is not valid %s; give the right --encoding",
                        line->number, lines->encoding);
    if (at_end && (end == start || *start == DOS_END_OF_FILE))
        return true;
    line->ended = *end != '\0';
    size_t ending = *end == '\r' && end[1] == '\n' ? 2 : line->ended;
    if (strncmp(end, "\r\r\n", 3) == 0) /* CRLF written through a text-mode file */
        ending = 3;
    lines->start = (size_t)(end - lines->text) + ending;
    *end = '\0';
    remove_colours(start);
    bool has_zero = !at_end && !line->ended; /* what follows it is read over the line */
    free(lines->copy);
    lines->copy = has_zero || (!is_ascii && !bcg_text_is_utf8(start))
                      ? bcg_label_text(start, (size_t)(end - start))
                      : NULL;
    line->text = lines->copy ? lines->copy : start;
    return !has_zero || skip_final_zeros(lines, error);
}
