/* An annotation file is 16-bit little-endian words: a code of 6 bits, and in 10 bits the frames
 * since the annotation before. The highest codes add to an annotation instead: a longer interval
 * before it, or a text after it. A word of 0 ends the file.
 *
 * Its extension names the annotator. Those of "atr" are the reference, and are read alone if they
 * are there. */
#include <dirent.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "import/input.h"
#include "import/label.h"
#include "wfdb.h"

enum {
    NOTE = 22,
    SKIP = 59,
    NUMBER = 60,
    TEXT = 63,
    MOST_FILE_BYTES = 64 << 20,
    MOST_ANNOTATORS = 32,
    EXTENSION_SIZE = 16
};

static const char symbols[] = "?NLRaVFJASEj/Q~?|?sT*D\"=pB^t+u?![]en@xf()r";

typedef struct {
    const wfdb_header *header;
    bcg_import_sink *sink; /* NULL: only check the file */
    const char *prefix;
    double rate_hz;
    bool defining;
    char own_symbols[SKIP][8];
} annotator;

/* Notes at time 0 set the file's own rate, and define symbols. */
static bool is_setting(annotator *self, const char *text)
{
    static const char resolution[] = "## time resolution: ";
    if (strncmp(text, resolution, strlen(resolution)) == 0)
        self->rate_hz = fmax(strtod(text + strlen(resolution), NULL), 1 / BCG_IMPORT_MOST_TIME_S);
    char *rest;
    long code = strtol(text, &rest, 10);
    if (self->defining && code > 0 && code < SKIP)
        sscanf(rest, "%7s", self->own_symbols[code]);
    if (strncmp(text, "## ", 3) != 0)
        return self->defining;
    self->defining = strstr(text, "annotation type definitions") != NULL;
    return true;
}

static bool add(annotator *self, int64_t time, int code, const char *text, bcg_error *error)
{
    if (!self->sink || !code || (code == NOTE && !time && is_setting(self, text)))
        return true;
    double t_s = (double)time / self->rate_hz;
    if (code == NOTE && *text && self->header->is_own)
        return bcg_sink_own_note(self->sink, t_s, NAN, text, true, error);
    char symbol[sizeof self->own_symbols[0]];
    if (*self->own_symbols[code])
        snprintf(symbol, sizeof symbol, "%s", self->own_symbols[code]);
    else if (code < (int)strlen(symbols))
        snprintf(symbol, sizeof symbol, "%c", symbols[code]);
    else
        snprintf(symbol, sizeof symbol, "[%d]", code);
    bool is_note = code == NOTE && *text;
    char *detail = bcg_format("%s%s%s%s", self->prefix, is_note ? "" : symbol,
                              *text && !is_note ? " " : "", text);
    bool good = bcg_sink_annotation(self->sink, t_s, NAN, detail, error);
    free(detail);
    return good;
}

/* `*whole` tells whether it ends as an annotation file does. */
static bool walk(annotator *self, const uint8_t *at, size_t size, bool *whole, bcg_error *error)
{
    const uint8_t *end = at + size;
    int64_t time = 0, held_time = 0;
    int held = 0;
    char text[1024] = "";
    for (*whole = false; end - at >= 2 && !*whole;) {
        int code = at[1] >> 2, number = at[0] | (at[1] & 3) << 8;
        at += 2;
        if (code < SKIP) {
            if (!add(self, held_time, held, text, error))
                return false;
            held = code;
            held_time = time += number;
            *text = '\0';
            *whole = !code && !number && end - at < 2;
        } else if (code == SKIP && end - at >= 4) {
            time += (int32_t)((uint32_t)at[1] << 24 | (uint32_t)at[0] << 16 | (uint32_t)at[3] << 8 |
                              at[2]);
            at += 4;
        } else if (code == TEXT && end - at >= number + number % 2) {
            snprintf(text, sizeof text, "%.*s", number, (const char *)at);
            at += number + number % 2;
        } else if (code < NUMBER || code == TEXT) {
            break;
        }
    }
    return add(self, held_time, held, text, error);
}

/* With `sink` NULL it only tells whether the file is one of annotations. */
static bool read_file(annotator self, const char *name, const char *extension,
                      bcg_import_sink *sink, bool *whole, bcg_error *error)
{
    bcg_input file;
    char *bytes = bcg_wfdb_open(self.header, name, extension, &file, sink, error)
                      ? bcg_input_text(&file, MOST_FILE_BYTES, error)
                      : NULL;
    *whole = false;
    bool good = bytes && walk(&self, (const uint8_t *)bytes, (size_t)file.size, whole, error);
    if (good && self.sink && !*whole)
        bcg_sink_warn(sink, "%s%s is cut short or damaged, so annotations may be missing", name,
                      extension);
    free(bytes);
    bcg_input_close(&file);
    free((void *)file.path);
    return good;
}

static bool is_signal_file(const wfdb_header *header, const char *name)
{
    for (size_t i = 0; i < header->signals.count; i++)
        if (strncmp(name, header->signals.items[i].file, strlen(header->signals.items[i].file)) ==
            0)
            return true;
    return false;
}

/* The extensions of the annotation files beside the header, each after a comma but the first. */
static void find_annotators(const wfdb_header *header, const char *name, bcg_import_sink *sink,
                            char *list, size_t size)
{
    struct dirent **entries;
    int count = scandir(*header->folder ? header->folder : ".", &entries, NULL, alphasort);
    for (int i = 0, found = 0; i < count; i++) {
        const char *file = entries[i]->d_name;
        char extension[EXTENSION_SIZE] = "";
        bcg_error ignored;
        bool whole = false;
        if (strncmp(file, name, strlen(name)) == 0 && file[strlen(name)] == '.' &&
            !is_signal_file(header, file))
            sscanf(file + strlen(name), "%15[.A-Za-z0-9_]", extension);
        if (strstr(extension + (*extension != '\0'), ".gz"))
            *strstr(extension + 1, ".gz") = '\0';
        if (*extension && found < MOST_ANNOTATORS &&
            !bcg_name_has_word(extension, " hea dat mat edf wav db bdf xdf ") &&
            read_file((annotator){.header = header}, name, extension, sink, &whole, &ignored) &&
            (whole || strcmp(extension, ".atr") == 0)) {
            bcg_text_list(list, size, extension + 1);
            found++;
        }
        free(entries[i]);
    }
    if (count >= 0)
        free((void *)entries);
}

bool bcg_wfdb_read_annotations(const bcg_input *input, const wfdb_header *header,
                               bcg_import_sink *sink, bcg_error *error)
{
    char *stem = bcg_input_beside(input->path, ""), *name = stem + strlen(header->folder);
    char found[MOST_ANNOTATORS * (EXTENSION_SIZE + 2)] = "";
    const char *wanted = input->options->select;
    if (!wanted)
        find_annotators(header, name, sink, found, sizeof found);
    if (!wanted && bcg_name_has_word(found, " atr ") && strchr(found, ',')) {
        bcg_sink_warn(sink, "of the annotators %s, only atr was read; --select chooses others",
                      found);
        wanted = "atr";
    }
    char *list = bcg_strdup(wanted ? wanted : found), *rest = *list ? list : NULL;
    bool good = true, several = strchr(list, ',') != NULL, whole;
    while (good && rest) {
        const char *word = strsep(&rest, ",");
        word += strspn(word, " ");
        char *extension = bcg_format(".%s", word), *prefix = bcg_format("%s: ", word);
        annotator reading = {header, sink, several ? prefix : "", header->rate_hz,
                             .defining = false};
        good = read_file(reading, name, extension, sink, &whole, error);
        free(prefix);
        free(extension);
    }
    free(list);
    free(stem);
    return good;
}
