/* Opens the input, finds its format, and runs that format's reader. */
#include "bcg/import/import.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "input.h"
#include "label.h"
#include "sink.h"
#include "unread.h"

/* The last two take any file that is not text, and any that is. */
static const bcg_import_format *const formats[] = {
    &bcg_import_edf,   &bcg_import_wfdb, &bcg_import_xdf,  &bcg_import_mat,   &bcg_import_xlsx,
    &bcg_import_sound, &bcg_import_pico, &bcg_import_card, &bcg_import_table,
};

static const bcg_import_format *find_format(const char *name, bcg_error *error)
{
    char names[128] = "";
    for (size_t i = 0; i < BCG_COUNT(formats); i++) {
        if (strcasecmp(name, formats[i]->name) == 0)
            return formats[i];
        bcg_text_list(names, sizeof names, formats[i]->name);
    }
    bcg_error_set(error, "there is no format \"%s\"; the formats are %s", name, names);
    return NULL;
}

bool bcg_import_check(const bcg_import_options *options, bcg_error *error)
{
    for (size_t i = 0; i < options->kind_count; i++) {
        const char *equals = strrchr(options->kinds[i], '=');
        if (!equals)
            return BCG_FAIL(error, "--kind takes CHANNEL=KIND, as in ch1=ecg");
        if (!bcg_kind_find(equals + 1, error))
            return false;
    }
    if ((options->subject && !bcg_text_is_utf8(options->subject)) ||
        (options->note && !bcg_text_is_utf8(options->note)))
        return BCG_FAIL(error, "--subject and --note must be UTF-8 text");
    return !options->format || find_format(options->format, error);
}

/* The header of the WFDB record that a path names, by itself or by a signal file; NULL if none. */
static char *find_wfdb_header(const char *path)
{
    char *stem = bcg_input_beside(path, "");
    bool exists = access(path, F_OK) == 0;
    char *header = exists ? bcg_format("%s.hea", stem) : bcg_format("%s.hea", path);
    bool is_part = !exists || bcg_name_has_word(path + strlen(stem), " hea dat atr qrs ");
    if (!is_part && bcg_name_has_word(path + strlen(stem), " mat ")) {
        /* PhysioNet's own are of version 4, which has no greeting. */
        char greeting[7] = "";
        FILE *file = fopen(path, "rbe");
        is_part = file && fread(greeting, 1, sizeof greeting - 1, file) &&
                  strcmp(greeting, "MATLAB") != 0;
        if (file)
            fclose(file);
    }
    free(stem);
    if (is_part && access(header, F_OK) == 0)
        return header;
    free(header);
    return NULL;
}

static const bcg_import_format *choose_format(const bcg_input *input, bcg_error *error)
{
    if (input->options->format)
        return find_format(input->options->format, error);
    uint8_t head[BCG_IMPORT_HEAD_SIZE];
    size_t size;
    if (!bcg_input_read(input, 0, head, sizeof head, &size, error))
        return NULL;
    for (const bcg_import_format *const *format = formats;; format++) {
        if (*format == &bcg_import_card && !bcg_unread_check(input->path, head, size, error))
            return NULL;
        if (!(*format)->recognise || (*format)->recognise(head, size))
            return *format;
    }
}

static bool has_table_options(const bcg_import_options *options)
{
    const bcg_table_options *table = &options->table;
    return options->rate_hz > 0 || table->delimiter || table->decimal || table->encoding ||
           table->time_column || table->time_unit || table->header || table->skip ||
           table->date_order;
}

static bool read_input(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    const bcg_import_format *format = choose_format(input, error);
    if (!format || !format->read(input, sink, error))
        return false;
    if (!format->is_table && has_table_options(input->options))
        bcg_sink_warn(sink,
                      "the %s format has its own rates, so --rate and the options for tables "
                      "were not used",
                      format->name);
    if ((input->options->card.format || input->options->card.gain > 0) &&
        format != &bcg_import_card)
        bcg_sink_warn(sink, "--card-format and --gain are for cards, and were not used");
    return true;
}

bool bcg_import(const bcg_import_setup *setup, int64_t *session_id, bcg_error *error)
{
    if (!bcg_import_check(&setup->options, error))
        return false;
    bcg_import_options options = setup->options;
    char *header = !options.format || strcasecmp(options.format, bcg_import_wfdb.name) == 0
                       ? find_wfdb_header(setup->path)
                       : NULL;
    options.format = header ? bcg_import_wfdb.name : options.format;
    bcg_input input = {.path = header ? header : setup->path, .options = &options};
    bcg_import_sink *sink = bcg_sink_new(setup);
    bool done = bcg_input_open(&input, sink, error) && read_input(&input, sink, error) &&
                bcg_sink_finish(sink, session_id, error);
    if (!done && !bcg_sink_stopped(sink))
        bcg_error_set(error, "%s: %s", setup->origin ? setup->origin : setup->path, error->message);
    bcg_sink_free(sink);
    bcg_input_close(&input);
    free(header);
    return done;
}
