/* Opens the input, finds its format, and runs that format's reader. */
#include "bcg/import/import.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "label.h"
#include "sink.h"

static const bcg_import_format *const formats[] = {
    &bcg_import_edf,
    &bcg_import_card,
    &bcg_import_table,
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
        if (!bcg_label_find_kind(equals + 1, error))
            return false;
    }
    return !options->format || find_format(options->format, error);
}

bool bcg_input_read(const bcg_input *input, int64_t offset, void *bytes, size_t size, size_t *got,
                    bcg_error *error)
{
    for (*got = 0; *got < size;) {
        ssize_t count = pread(input->fd, (char *)bytes + *got, size - *got, offset + (off_t)*got);
        if (count == 0)
            break;
        if (count < 0 && errno != EINTR)
            return BCG_FAIL(error, "cannot read it: %s", strerror(errno));
        *got += count > 0 ? (size_t)count : 0;
    }
    return true;
}

static bool check_type(const struct stat *status, bcg_error *error)
{
    if (S_ISDIR(status->st_mode))
        return BCG_FAIL(error, "it is a directory; name one file in it");
    return S_ISREG(status->st_mode) || S_ISBLK(status->st_mode) ||
           BCG_FAIL(error, "it is a pipe or a stream, which cannot be read twice; save it as a "
                           "file and import that");
}

static bool open_input(const char *path, bcg_input *input, bcg_error *error)
{
    /* Looks first: opening a pipe would wait, and opening a serial port would reset its board. */
    bool standard_input = strcmp(path, "-") == 0;
    struct stat status;
    if ((standard_input ? fstat(STDIN_FILENO, &status) : stat(path, &status)) != 0)
        return BCG_FAIL(error, "cannot open it: %s", strerror(errno));
    if (!check_type(&status, error))
        return false;
    input->fd = standard_input ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (input->fd < 0)
        return BCG_FAIL(error, "cannot open it: %s%s", strerror(errno),
                        errno == EACCES && S_ISBLK(status.st_mode)
                            ? "; copy the card to a file with sudo dd, and import that"
                            : "");
    input->size = lseek(input->fd, 0, SEEK_END);
    if (input->size < 0 || lseek(input->fd, 0, SEEK_SET) < 0)
        return BCG_FAIL(error, "cannot find its size: %s", strerror(errno));
    posix_fadvise(input->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    return input->size > 0 || BCG_FAIL(error, "it is empty");
}

static const bcg_import_format *choose_format(const bcg_input *input, bcg_error *error)
{
    if (input->options->format)
        return find_format(input->options->format, error);
    uint8_t head[BCG_IMPORT_HEAD_SIZE];
    size_t size;
    if (!bcg_input_read(input, 0, head, sizeof head, &size, error))
        return NULL;
    for (size_t i = 0; i < BCG_COUNT(formats); i++)
        if (!formats[i]->recognise || formats[i]->recognise(head, size))
            return formats[i];
    bcg_error_set(error, "its format is not known; name it with --format");
    return NULL;
}

static bool has_table_options(const bcg_import_options *options)
{
    const bcg_table_options *table = &options->table;
    return options->rate_hz > 0 || table->delimiter || table->decimal || table->encoding ||
           table->time_column || table->time_unit || table->header || table->skip;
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
    return true;
}

bool bcg_import(const bcg_import_setup *setup, int64_t *session_id, bcg_error *error)
{
    if (!bcg_import_check(&setup->options, error))
        return false;
    bcg_input input = {.fd = -1, .options = &setup->options};
    bcg_import_sink *sink = bcg_sink_new(setup);
    bool done = open_input(setup->path, &input, error) && read_input(&input, sink, error) &&
                bcg_sink_finish(sink, session_id, error);
    if (!done && !bcg_sink_stopped(sink))
        bcg_error_set(error, "%s: %s", setup->origin ? setup->origin : setup->path, error->message);
    bcg_sink_free(sink);
    if (input.fd >= 0)
        close(input.fd);
    return done;
}
