/* After comments, which start with #, come
 *
 *   NAME[/SEGMENTS] SIGNALS [RATE[/...] [FRAMES [TIME [DD/MM/YYYY]]]]
 *
 * and for each segment "NAME FRAMES", or else for each signal
 *
 *   FILE FORMAT[xPER_FRAME][:SKEW][+OFFSET] [GAIN[(BASELINE)][/UNIT] [BITS [ZERO [FIRST [CHECKSUM
 *   [BLOCK [DESCRIPTION]]]]]]] */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/calendar.h"
#include "import/input.h"
#include "wfdb.h"

enum {
    MOST_HEADER_BYTES = 4 << 20,
    MOST_PER_FRAME = 100000,
    MOST_COMMENT_BYTES = 4096,
    USUAL_RATE_HZ = 250, /* the format's defaults */
    USUAL_GAIN = 200
};

#define BLANKS " \t\r"
#define DIGITS "0123456789"
#define MOST_COUNT 1e15

/* "" after the last. */
static char *take_word(char **line)
{
    char *word = *line + strspn(*line, BLANKS), *end = word + strcspn(word, BLANKS);
    *line = end + (*end != '\0');
    *end = '\0';
    return word;
}

/* The number after `mark`, if the text goes on with that; else `usual`. */
static double take_number(char **text, const char *mark, double usual)
{
    char *start = *text + strlen(mark), *end;
    if (strncmp(*text, mark, strlen(mark)) != 0)
        return usual;
    /* In "0x4", the x is no part of the number. */
    double number = start[strspn(start, DIGITS)] == 'x' ? (double)strtoll(start, &end, 10)
                                                        : strtod(start, &end);
    *text = end;
    return end > start && fabs(number) < MOST_COUNT ? number : usual;
}

static double take_field(char **line, double usual)
{
    char *word = take_word(line);
    return take_number(&word, "", usual);
}

static bcg_import_start read_start(char *time, char *day)
{
    double seconds = take_number(&time, "", 0);
    while (*time == ':')
        seconds = seconds * 60 + take_number(&time, ":", 0);
    bcg_date date = {.day = (int)fmod(take_number(&day, "", 0), 100)};
    date.month = (int)fmod(take_number(&day, "/", 0), 100);
    date.year = (int)fmod(take_number(&day, "/", 0), 1e5);
    bool known = bcg_date_exists(date) && seconds >= 0 && seconds < BCG_DAY_S;
    return (bcg_import_start){.s = known ? (long double)bcg_date_seconds(date) + seconds : 0,
                              .known = known};
}

static bool read_signal(char *line, wfdb_header *header, bcg_error *error)
{
    wfdb_signal signal = {.file = take_word(&line), .unit = "mV", .factor = 1};
    char *word = take_word(&line);
    double format = take_number(&word, "", -1), per_frame = take_number(&word, "x", 1);
    signal.skew = (int64_t)take_number(&word, ":", 0);
    signal.offset = (int64_t)take_number(&word, "+", 0);
    if (format < 0 || format > 1000 || per_frame < 1 || per_frame > MOST_PER_FRAME || *word ||
        signal.skew < 0 || signal.skew > INT32_MAX || signal.offset < 0)
        return BCG_FAIL(error, "the line of signal %zu is damaged", header->signals.count + 1);
    signal.format = (int)format;
    signal.per_frame = (int)per_frame;
    word = take_word(&line);
    signal.gain = take_number(&word, "", 0);
    signal.gain = fabs(signal.gain) > 1 / MOST_COUNT ? signal.gain : USUAL_GAIN;
    signal.baseline = take_number(&word, "(", NAN);
    if (strchr(word, '/'))
        signal.unit = strchr(word, '/') + 1;
    signal.bits = (int)fmin(fmax(take_field(&line, 0), 0), 32);
    signal.zero = take_field(&line, 0);
    signal.first = take_field(&line, signal.zero);
    signal.checksum = take_field(&line, NAN);
    take_word(&line);
    signal.description = line;
    signal.baseline = isnan(signal.baseline) ? signal.zero : signal.baseline;
    BCG_PUSH(header->signals, signal);
    return true;
}

/* The next line that is neither blank nor a comment; NULL at the end. */
static char *take_line(char **rest, wfdb_header *header)
{
    for (char *line; (line = strsep(rest, "\n"));) {
        line += strspn(line, BLANKS);
        line[strcspn(line, "\r")] = '\0';
        if (*line && *line != '#')
            return line;
        header->is_own |= strncmp(line, "# bcgd ", 7) == 0;
        line += strspn(line, "# ");
        if (*line && header->comments.count)
            BCG_PUSH(header->comments, '\n');
        for (; *line && header->comments.count < MOST_COMMENT_BYTES; line++)
            BCG_PUSH(header->comments, *line);
    }
    return NULL;
}

static bool read_lines(char *rest, wfdb_header *header, bcg_error *error)
{
    char *line = take_line(&rest, header);
    if (!line)
        return BCG_FAIL(error, "it is no WFDB header: it has only comments");
    char *word = take_word(&line);
    word += strcspn(word, "/");
    double segments = take_number(&word, "/", 0), signals = take_field(&line, -1);
    header->rate_hz = take_field(&line, USUAL_RATE_HZ);
    header->frames = (int64_t)take_field(&line, 0);
    word = take_word(&line);
    header->start = read_start(word, take_word(&line));
    if (signals < 0 || signals > BCG_IMPORT_MOST_CHANNELS || header->frames < 0 ||
        !(header->rate_hz > 1 / BCG_IMPORT_MOST_TIME_S &&
          header->rate_hz <= BCG_IMPORT_MOST_RATE_HZ))
        return BCG_FAIL(error, "it is no WFDB header, or its first line is damaged");
    for (int64_t left = (int64_t)(segments > 0 ? segments : signals); left > 0; left--) {
        if (!(line = take_line(&rest, header)))
            return BCG_FAIL(error, "the header is cut short; copy it again");
        if (segments <= 0 && !read_signal(line, header, error))
            return false;
        word = segments > 0 ? take_word(&line) : NULL;
        if (word)
            BCG_PUSH(header->segments,
                     (wfdb_segment){word, (int64_t)fmax(take_field(&line, 0), 0)});
    }
    while (take_line(&rest, header))
        ;
    BCG_PUSH(header->comments, '\0');
    return true;
}

bool bcg_wfdb_read_header(const bcg_input *input, wfdb_header *header, bcg_error *error)
{
    const char *slash = strrchr(input->path, '/');
    header->folder = bcg_format("%.*s", slash ? (int)(slash + 1 - input->path) : 0, input->path);
    header->text = bcg_input_text(input, MOST_HEADER_BYTES, error);
    if (!header->text)
        return false;
    return read_lines(header->text + (strncmp(header->text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0),
                      header, error);
}

void bcg_wfdb_free_header(wfdb_header *header)
{
    free(header->text);
    free(header->folder);
    free(header->signals.items);
    free(header->segments.items);
    free(header->comments.items);
}

bool bcg_wfdb_open(const wfdb_header *header, const char *name, const char *ending, bcg_input *file,
                   bcg_import_sink *sink, bcg_error *error)
{
    char *path = bcg_format("%s%s%s.gz", header->folder, name, ending);
    size_t length = strlen(path) - strlen(".gz");
    bool is_packed = access(path, F_OK) == 0;
    path[length] = '\0';
    if (is_packed && access(path, F_OK) != 0)
        path[length] = '.';
    *file = (bcg_input){.fd = -1, .path = path};
    if (strchr(name, '/'))
        return BCG_FAIL(error, "it names %s, which is not in its own folder", name);
    return bcg_input_open(file, sink, error) ||
           BCG_FAIL(error, "it needs %s%s beside it: %s", name, ending, error->message);
}

/* A name and a whole number; and on the next line a file's name, or a segment's, and a number. */
bool bcg_wfdb_recognise(const uint8_t *head, size_t size)
{
    char text[BCG_IMPORT_HEAD_SIZE + 1] = "", *rest = memcpy(text, head, size);
    wfdb_header ignored = {0};
    char *record = take_line(&rest, &ignored), *next = take_line(&rest, &ignored);
    free(ignored.comments.items);
    if (!record || !next)
        return false;
    const char *name = take_word(&record), *count = take_word(&record);
    const char *file = take_word(&next), *format = take_word(&next), *dot = strrchr(file, '.');
    return *count && !count[strspn(count, DIGITS)] && strspn(format, DIGITS) &&
           !strpbrk(name, ",;:=") && dot && (strcmp(dot, ".dat") == 0 || strcmp(dot, ".mat") == 0);
}
