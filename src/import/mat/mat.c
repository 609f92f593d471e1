/* Which arrays of a MATLAB file are signals, and when they were sampled.
 *
 * The longest arrays of numbers are signals, with the samples along the longer side. So is any
 * other that has times or a rate of its own.
 * Times are a rising array of the same length and scope that is named as a time, or a first column
 * that always rises. A rate is a number named like fs: that of the signal's name, as fs_ecg, or
 * else the nearest in scope. Labels and units are texts beside the signal. */
#include "mat.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/statistics.h"
#include "bcg/base/text.h"
#include "import/label.h"
#include "import/table/dialects/dialects.h"

enum {
    LEAST_LENGTH = 2,
    SAMPLED_STEPS = 255,
    DOUBLE_DIGITS = 14, /* that a sum or two leave of a time */
    SINGLE_DIGITS = 7
};

#define RATE_NAMES                                                                                 \
    "fs|f_s|sr|srate|sfreq|rate|freq|frequency|fsample|samplerate|sample_rate|"                    \
    "samplingrate|sampling_rate|sampling_frequency|samplingfrequency|samplefreq"
#define PLAIN_NAMES "value|values|data|signal|samples|y"

typedef struct {
    mat_item *item,
        *time;      /* `time` is NULL without times, and `item` if they are its first column */
    double rate_hz; /* 0: none */
    int timeline, first_channel;
} mat_signal;

typedef struct {
    const bcg_import_options *options;
    bcg_import_sink *sink;
    mat_file file;
    BCG_ARRAY(mat_signal) signals;
    BCG_ARRAY(bcg_times *) timelines;
    double origin_s; /* NAN until some times are read */
} reading;

static bool rises(const mat_item *item, bool strictly)
{
    size_t steps = 0;
    for (size_t i = 1; i < item->length; i++) {
        double step = bcg_mat_sample(item, 0, i) - bcg_mat_sample(item, 0, i - 1);
        steps += strictly ? step > 0 : step >= 0;
    }
    return strictly ? steps == item->length - 1 : steps >= (item->length - 1) * 9 / 10;
}

static bool is_time(const mat_item *item)
{
    return item->width == 1 &&
           (strcasestr(item->name, "time") || bcg_name_has_word(item->name, " t tm ts ")) &&
           rises(item, false);
}

static mat_item *find_time(const mat_file *file, mat_item *signal)
{
    mat_item *found = NULL;
    for (size_t i = 0; i < file->items.count; i++) {
        mat_item *item = &file->items.items[i];
        if (item->length == signal->length && strcmp(item->scope, signal->scope) == 0 &&
            (!found || strcasestr(item->name, signal->name)) && is_time(item))
            found = item;
    }
    return !found && signal->width > 1 && signal->length > 4 && rises(signal, true) ? signal
                                                                                    : found;
}

static double scalar(const mat_item *item)
{
    return item && item->length == 1 && bcg_mat_number(item, 0) > 0 ? bcg_mat_number(item, 0) : 0;
}

/* AcqKnowledge gives the period as `isi`, in `isi_units`. */
static double scope_rate_hz(const mat_file *file, const char *scope)
{
    double rate_hz = scalar(bcg_mat_find(file, scope, RATE_NAMES));
    char *unit = bcg_mat_text(bcg_mat_find(file, scope, "isi_units"), 0);
    double period_s =
        unit ? scalar(bcg_mat_find(file, scope, "isi")) * (double)bcg_table_time_unit(unit)
             : scalar(bcg_mat_find(file, scope, "dt"));
    free(unit);
    return rate_hz > 0 || period_s == 0
               ? rate_hz
               : bcg_plainest_rate((1 - 1e-13) / period_s, (1 + 1e-13) / period_s);
}

static double own_rate_hz(const mat_file *file, const mat_item *signal)
{
    const char *name = signal->name;
    char *names =
        bcg_format("fs_%s|fs%s|%s_fs|%sfs|%s_rate|%s_srate", name, name, name, name, name, name);
    double rate_hz = scalar(bcg_mat_find(file, signal->scope, names));
    free(names);
    return rate_hz;
}

static double outer_rate_hz(const mat_file *file, const mat_item *signal)
{
    char *scope = bcg_strdup(signal->scope);
    double rate_hz;
    while ((rate_hz = scope_rate_hz(file, scope)) == 0 && *scope)
        *(strrchr(scope, '.') ? strrchr(scope, '.') : scope) = '\0';
    free(scope);
    return rate_hz;
}

static bool is_selected(const reading *self, const mat_item *item)
{
    if (!self->options->select)
        return strcmp(item->scope, "events") != 0 && strncmp(item->scope, "beats", 5) != 0;
    char *names = bcg_strdup(self->options->select),
         *path = bcg_format("%s.%s", item->scope, item->name);
    for (char *comma = names; (comma = strchr(comma, ','));)
        *comma = '|';
    bool selected = bcg_word_is(item->name, names) || bcg_word_is(item->scope, names) ||
                    bcg_word_is(path, names);
    free(path);
    free(names);
    return selected;
}

static size_t longest(const reading *self, const char *scope)
{
    size_t length = LEAST_LENGTH;
    for (size_t i = 0; i < self->file.items.count; i++) {
        const mat_item *item = &self->file.items.items[i];
        if (item->length > length && (!scope || strcmp(item->scope, scope) == 0) &&
            is_selected(self, item))
            length = item->length;
    }
    return length;
}

static void find_signals(reading *self)
{
    const mat_file *file = &self->file;
    size_t most = longest(self, NULL);
    char left_out[256] = "";
    for (size_t i = 0; i < file->items.count; i++) {
        mat_item *item = &file->items.items[i];
        if (item->length < LEAST_LENGTH || !is_selected(self, item) || is_time(item))
            continue;
        mat_signal signal = {item, find_time(file, item), own_rate_hz(file, item), 0, 0};
        bool has_own = signal.rate_hz > 0 || (signal.time && signal.time != item) ||
                       (*item->scope && scope_rate_hz(file, item->scope) > 0 &&
                        item->length == longest(self, item->scope));
        signal.rate_hz = signal.rate_hz > 0 ? signal.rate_hz : outer_rate_hz(file, item);
        if (!has_own && self->options->rate_hz > 0)
            signal.rate_hz = self->options->rate_hz;
        if (self->options->table.time_column &&
            bcg_word_is(self->options->table.time_column, "none"))
            signal.time = NULL;
        if (item->length == most || has_own)
            BCG_PUSH(self->signals, signal);
        else if (item->length > most / 1000 + 4)
            bcg_text_list(left_out, sizeof left_out, item->name);
    }
    if (*left_out)
        bcg_sink_warn(self->sink,
                      "the shorter arrays %s have no rate of their own, and were left out",
                      left_out);
}

/* As in a table: the option's unit, or the one that fits the rate, or seconds for a small step. */
static bool find_unit(const reading *self, const mat_signal *signal, double *unit_s,
                      bcg_error *error)
{
    double steps[SAMPLED_STEPS];
    size_t count = 0, rows = signal->time->length / 8 + 1;
    for (; count < SAMPLED_STEPS && count + rows < signal->time->length; count++)
        steps[count] = fmax(0, (bcg_mat_sample(signal->time, 0, count + rows) -
                                bcg_mat_sample(signal->time, 0, count)) /
                                   (double)rows);
    double step = bcg_median(steps, count);
    const char *option = self->options->table.time_unit;
    *unit_s =
        (double)(option ? bcg_table_time_unit(option) : bcg_table_label_unit(signal->time->name));
    if (*unit_s == 0 && !option)
        *unit_s = (double)bcg_table_rate_unit(step, signal->rate_hz);
    bool is_own = bcg_mat_find(&self->file, "session", "program") != NULL;
    if (*unit_s == 0 && !option &&
        (is_own || (step <= TABLE_SURELY_SECONDS && bcg_mat_sample(signal->time, 0, 0) < 1e5)))
        *unit_s = 1;
    return *unit_s > 0 || BCG_FAIL(error,
                                   "the times in %s step by %g, in no known unit; give --time-unit "
                                   "s, ms, us or days",
                                   signal->time->name, step);
}

static bool find_timeline(reading *self, mat_signal *signal, bcg_error *error)
{
    const char *name =
        signal->item->name; // NOLINT(clang-analyzer-core.NullDereference): never NULL
    bcg_times_facts facts = {.place = "sample", .known_hz = signal->rate_hz, .unit_s = 1};
    if (signal->time && !find_unit(self, signal, &facts.unit_s, error))
        return false;
    if (!signal->time && !(signal->rate_hz > 0 && signal->rate_hz <= BCG_IMPORT_MOST_RATE_HZ))
        return BCG_FAIL(
            error, "%s has no times, and no variable such as fs gives its rate; give --rate HZ",
            name);
    bcg_times *times = bcg_times_new(self->sink);
    for (size_t i = 0; i < signal->item->length; i++) {
        double t_s = signal->time ? bcg_mat_sample(signal->time, 0, i) * facts.unit_s : NAN;
        if (isnan(self->origin_s) && signal->time)
            self->origin_s = t_s > -1 && t_s < TABLE_FIRST_DAY_S ? 0 : t_s;
        bcg_times_add(times, signal->time ? fmin(fmax(t_s - self->origin_s, -1e12), 1e12) : NAN,
                      NAN, (int64_t)i + 1);
    }
    for (const mat_signal *other = self->signals.items; other < signal; other++)
        if (other->rate_hz == signal->rate_hz &&
            bcg_times_equal(self->timelines.items[other->timeline], times)) {
            signal->timeline = other->timeline;
            bcg_times_free(times);
            return true;
        }
    signal->timeline = (int)self->timelines.count;
    BCG_PUSH(self->timelines, times);
    facts.origin_s = self->origin_s;
    facts.digits = signal->time && signal->time->array->class_type == MAT_C_SINGLE ? SINGLE_DIGITS
                                                                                   : DOUBLE_DIGITS;
    if (signal->time && signal->time == signal->item)
        bcg_sink_warn(self->sink,
                      "the first column of %s always rises, and was taken as the time; "
                      "if it is a signal, give --time-column none",
                      signal->item->name);
    return bcg_times_settle(times, &facts, error);
}

/* The text for a column, if there is one for each column. */
static char *column_text(const reading *self, const mat_item *item, const char *names,
                         size_t column)
{
    const mat_item *texts = bcg_mat_find(&self->file, item->scope, names);
    char *last = bcg_mat_text(texts, item->width - 1), *beyond = bcg_mat_text(texts, item->width);
    bool fits = last && !beyond && (item->width > 1 || bcg_word_is(item->name, PLAIN_NAMES));
    free(last);
    free(beyond);
    return fits ? bcg_mat_text(texts, column) : NULL;
}

/* PhysioZoo describes each column of `Data` in a structure of its own. */
static char *physiozoo_text(const reading *self, const mat_item *item, const char *field,
                            size_t column)
{
    char scope[32];
    snprintf(scope, sizeof scope, item->width > 1 ? "Channels_%zu" : "Channels", column + 1);
    return strcmp(item->name, "Data") == 0
               ? bcg_mat_text(bcg_mat_find(&self->file, scope, field), 0)
               : NULL;
}

static bool declare(reading *self, const mat_signal *signal, size_t column, bcg_error *error)
{
    const mat_item *item = signal->item;
    const char *inner = strrchr(item->scope, '.') ? strrchr(item->scope, '.') + 1 : item->scope;
    const char *name = *inner && bcg_word_is(item->name, PLAIN_NAMES) ? inner : item->name;
    char *label = column_text(
        self, item, "name|names|label|labels|channels|channelnames|channel_names|ch_names", column);
    char *unit = column_text(self, item, "unit|units", column),
         *kind = column_text(self, item, "kind", column);
    char *type = physiozoo_text(self, item, "type", column);
    label = label ? label : physiozoo_text(self, item, "name", column);
    unit = unit ? unit : physiozoo_text(self, item, "unit", column);
    if (!label)
        label = bcg_format(item->width > 1 ? "%s_%zu" : "%s", name, column + 1);
    bcg_sink_channel channel = {.label = label,
                                .unit = unit,
                                .kind = kind   ? bcg_kind_find(kind, error)
                                        : type ? bcg_physiozoo_kind(type)
                                               : NULL,
                                .typical = bcg_mat_sample(item, column, item->length / 2),
                                .timeline = signal->timeline,
                                .scale = 1,
                                .raw_low = NAN,
                                .raw_top = NAN,
                                .rate_hz = bcg_times_rate(self->timelines.items[signal->timeline])};
    bool good = (!type || bcg_physiozoo_check(type, error)) &&
                bcg_sink_declare(self->sink, &channel, error);
    free(type);
    free(kind);
    free(unit);
    free(label);
    return good;
}

/* The structures that bcg export writes beside the channels. */
static void describe(const reading *self)
{
    char *subject = bcg_mat_text(bcg_mat_find(&self->file, "session", "subject"), 0);
    char *note = bcg_mat_text(bcg_mat_find(&self->file, "session", "note"), 0);
    char *start = bcg_mat_text(bcg_mat_find(&self->file, "session", "started_at"), 0);
    bcg_sink_describe(self->sink, &(bcg_session_spec){.subject = subject, .note = note});
    bcg_sink_start(self->sink, bcg_cell_start(start ? start : ""));
    free(subject);
    free(note);
    free(start);
}

static bool store_events(const reading *self, bcg_error *error)
{
    const mat_item *times = bcg_mat_find(&self->file, "events", "t");
    const mat_item *durations = bcg_mat_find(&self->file, "events", "duration");
    const mat_item *texts = bcg_mat_find(&self->file, "events", "text");
    bool good = true;
    for (size_t i = 0; good && times && i < times->length; i++) {
        char *text = bcg_mat_text(texts, i);
        good = !text || bcg_sink_own_note(self->sink, bcg_mat_number(times, i),
                                          bcg_mat_number(durations, i), text, true, error);
        free(text);
    }
    return good;
}

static bool store_signals(reading *self, bcg_error *error)
{
    find_signals(self);
    if (!self->signals.count)
        return BCG_FAIL(error, "it has no array of numbers%s; save the signals as arrays, with -v7",
                        self->options->select ? " that --select names" : "");
    describe(self);
    int channel = 0;
    for (size_t i = 0; i < self->signals.count; i++) {
        mat_signal *signal = &self->signals.items[i];
        signal->first_channel = channel - (signal->time == signal->item);
        if (!find_timeline(self, signal, error))
            return false;
        for (size_t column = signal->time == signal->item; column < signal->item->width;
             column++, channel++)
            if (!declare(self, signal, column, error))
                return false;
    }
    for (size_t i = 0; i < self->timelines.count; i++)
        if (!bcg_times_store(self->timelines.items[i], (int)i, error))
            return false;
    for (size_t i = 0; i < self->signals.count; i++) {
        const mat_signal *signal = &self->signals.items[i];
        const mat_item *item = signal->item;
        bool is_upright = item->array->dims[0] == item->length;
        for (size_t column = signal->time == item; column < item->width; column++)
            if (!bcg_mat_store(item, is_upright ? column * item->length : column,
                               is_upright ? 1 : item->width, item->length,
                               signal->first_channel + (int)column, self->sink, error))
                return false;
    }
    return store_events(self, error);
}

static bool read_mat(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    reading self = {.options = input->options, .sink = sink, .origin_s = NAN};
    bool good = bcg_mat_read(input, sink, &self.file, error) &&
                (bcg_mat_is_labchart(&self.file) ? bcg_mat_store_labchart(&self.file, sink, error)
                                                 : store_signals(&self, error));
    for (size_t i = 0; i < self.timelines.count; i++)
        bcg_times_free(self.timelines.items[i]);
    free((void *)self.timelines.items);
    free(self.signals.items);
    bcg_mat_free(&self.file);
    return good;
}

/* Version 4 has no mark: five small numbers, and a name of the length that the last gives. */
static bool recognise(const uint8_t *head, size_t size)
{
    if (size > 128 && (memcmp(head + 126, "IM", 2) == 0 || memcmp(head + 126, "MI", 2) == 0) &&
        head[124] + head[125] <= 2)
        return true;
    size_t length = size > 84 ? head[16] : 0;
    return length > 1 && length <= 64 && head[0] <= 52 && !memcmp(head + 1, "\0\0\0", 3) &&
           !memcmp(head + 12, "\0\0\0\0", 4) && !memcmp(head + 17, "\0\0\0", 3) &&
           strnlen((const char *)head + 20, length) == length - 1 && head[20] >= 'A';
}

const bcg_import_format bcg_import_mat = {
    .name = "mat", .recognise = recognise, .read = read_mat, .is_table = true};
