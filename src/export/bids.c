/* A BIDS data set of physiology alone. Each session is a run in sub-SUBJECT/beh/, with a table for
 * each device and rate, and its marks and events. The files of the whole set come with the last. */
#include <cjson/cJSON.h>
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "plan.h"

enum {
    LABEL_SIZE = 48
};

typedef struct {
    char subject[LABEL_SIZE], task[LABEL_SIZE];
    char *name;    /* the subject as it is stored; may be NULL */
    bool is_first; /* of its subject */
    int run;       /* 0: the subject has no other of this task */
} entry;

typedef struct {
    entry *entries; /* of the job's sessions */
    char *stem;     /* of this session's files */
    BCG_ARRAY(size_t) channels;
    double rate_hz;
    gzFile table;
} data_set;

static void make_label(char *label, const char *text, const char *otherwise)
{
    size_t length = 0;
    for (; text && *text && length < LABEL_SIZE / 2; text++)
        if (isalnum((unsigned char)*text))
            label[length++] = *text;
    snprintf(label + length, LABEL_SIZE - length, "%s", length ? "" : otherwise);
}

/* Subjects whose labels would be the same, such as S-1 and S1, stay apart. */
static void name_entry(entry *entries, size_t index, const bcg_session *session)
{
    entry *own = &entries[index];
    cJSON *metadata = cJSON_Parse(session->spec.metadata);
    make_label(own->task, cJSON_GetStringValue(cJSON_GetObjectItem(metadata, "task")), "bcg");
    cJSON_Delete(metadata);
    char number[LABEL_SIZE / 2];
    snprintf(number, sizeof number, "session%" PRId64, session->id);
    make_label(own->subject, session->spec.subject, number);
    own->name = bcg_strdup(session->spec.subject);
    own->is_first = true;
    bool clashes = false;
    for (entry *other = entries; other < own; other++) {
        bool is_same = own->name && other->name && strcmp(own->name, other->name) == 0;
        clashes |= strcasecmp(own->subject, other->subject) == 0;
        if (is_same) {
            memcpy(own->subject, other->subject, LABEL_SIZE);
            own->is_first = false;
        }
        if (is_same && strcmp(own->task, other->task) == 0) {
            other->run += !other->run;
            own->run = other->run + 1;
        }
    }
    if (clashes && own->is_first)
        snprintf(own->subject + strlen(own->subject), LABEL_SIZE / 2, "%s", number);
}

static bool name_entries(const bcg_export *job, entry *entries, bcg_error *error)
{
    for (size_t i = 0; i < job->session_count; i++) {
        bcg_reader *reader = bcg_reader_open(job->store, job->session_ids[i], error);
        if (!reader)
            return false;
        name_entry(entries, i, bcg_reader_session(reader));
        bcg_reader_close(reader);
    }
    return true;
}

static bool make_folder(char *path, bcg_error *error)
{
    bool made = mkdir(path, ACCESSPERMS) == 0 || errno == EEXIST ||
                BCG_FAIL(error, "cannot make %s: %s", path, strerror(errno));
    free(path);
    return made;
}

static bool write_text(export_plan *plan, void *text, bcg_error *error)
{
    fputs(text, bcg_outfile_stream(plan->file));
    return bcg_outfile_check(plan->file, error);
}

static bool write_json(export_plan *plan, char *path, cJSON *json, bcg_error *error)
{
    char *text = cJSON_Print(json), *line = bcg_format("%s\n", text);
    bool good = bcg_export_file(plan, path, write_text, line, error);
    free(line);
    free(text);
    cJSON_Delete(json);
    return good;
}

static void put_row(void *context, double t_s, const double *values)
{
    const data_set *self = context;
    (void)t_s;
    for (size_t i = 0; i < self->channels.count; i++) {
        char text[BCG_NUMBER_SIZE + 1];
        char *end = isnan(values[i]) ? stpcpy(text, "n/a") : bcg_print_number(text, values[i]);
        *end++ = i + 1 < self->channels.count ? '\t' : '\n';
        gzwrite(self->table, text, (unsigned)(end - text));
    }
}

static bool write_table(export_plan *plan, void *context, bcg_error *error)
{
    data_set *self = context;
    self->table = gzdopen(dup(fileno(bcg_outfile_stream(plan->file))), "wb3");
    export_grid grid = {self->channels.items, self->channels.count, self->rate_hz, self, put_row};
    bool good = self->table && bcg_export_rows(plan, &grid, error);
    int outcome = Z_ERRNO;
    gzerror(self->table, &outcome);
    return ((gzclose(self->table) == Z_OK && outcome == Z_OK) ||
            bcg_outfile_fail(plan->file, errno, error)) &&
           good;
}

static cJSON *describe_table(const export_plan *plan, const data_set *self)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddNumberToObject(json, "SamplingFrequency", self->rate_hz);
    cJSON_AddNumberToObject(json, "StartTime", plan->start_s);
    cJSON *columns = cJSON_AddArrayToObject(json, "Columns");
    for (size_t i = 0; i < self->channels.count; i++) {
        const bcg_channel_spec *spec = &plan->channels[self->channels.items[i]]->spec;
        cJSON_AddItemToArray(columns, cJSON_CreateString(spec->name));
        if (cJSON_GetObjectItemCaseSensitive(json, spec->name))
            continue;
        cJSON *column = cJSON_AddObjectToObject(json, spec->name);
        cJSON_AddStringToObject(column, "Description", spec->kind ? spec->kind : "other");
        if (spec->unit && *spec->unit)
            cJSON_AddStringToObject(column, "Units", spec->unit);
    }
    return json;
}

static double rate_hz(const export_plan *plan, size_t channel)
{
    return isnan(plan->job->rate_hz) ? plan->paces[channel].rate_hz : plan->job->rate_hz;
}

/* A device with several rates numbers its tables from the second on. */
static bool write_tables(export_plan *plan, data_set *self, bcg_error *error)
{
    char(*labels)[LABEL_SIZE] = bcg_alloc(plan->channel_count, sizeof *labels);
    size_t *tables =
        bcg_alloc(plan->channel_count, sizeof *tables); /* from 1; 0: not yet written */
    for (size_t i = 0; i < plan->channel_count; i++)
        make_label(labels[i], plan->channels[i]->spec.device, "signals");
    bool good = true;
    for (size_t i = 0; good && i < plan->channel_count; i++) {
        size_t number = 1;
        self->channels.count = 0;
        self->rate_hz = rate_hz(plan, i);
        for (size_t k = 0; k < plan->channel_count; k++)
            if (strcasecmp(labels[k], labels[i]) == 0 && tables[k] >= number)
                number = tables[k] + 1;
        for (size_t k = i; !(k == i && tables[i]) && k < plan->channel_count; k++)
            if (strcasecmp(labels[k], labels[i]) == 0 && rate_hz(plan, k) == self->rate_hz) {
                BCG_PUSH(self->channels, k);
                tables[k] = number;
            }
        char *stem =
            bcg_format(number > 1 ? "%s_recording-%sRate%zu_physio" : "%s_recording-%s_physio",
                       self->stem, labels[i], number);
        good = !self->channels.count ||
               (bcg_export_file(plan, bcg_format("%s.tsv.gz", stem), write_table, self, error) &&
                write_json(plan, bcg_format("%s.json", stem), describe_table(plan, self), error));
        free(stem);
    }
    free(tables);
    free(labels);
    return good;
}

static void put_cell(FILE *out, const char *text)
{
    char *printable = bcg_text_printable(text && *text ? text : "n/a");
    bcg_text_csv(out, printable, '\t');
    free(printable);
}

static bool write_events(export_plan *plan, void *context, bcg_error *error)
{
    const export_notes *notes = context;
    FILE *out = bcg_outfile_stream(plan->file);
    fputs("onset\tduration\ttrial_type\n", out);
    for (size_t i = 0; i < notes->count; i++) {
        const export_note *note = &notes->items[i];

        fprintf(out, "%.6f\t%.6f\t", note->t_s, isnan(note->duration_s) ? 0 : note->duration_s);
        put_cell(out, note->text);
        fputc('\n', out);
    }
    return bcg_outfile_check(plan->file, error);
}

static bool write_participants(export_plan *plan, void *context, bcg_error *error)
{
    const entry *entries = context;
    FILE *out = bcg_outfile_stream(plan->file);
    fputs("participant_id\tsubject\n", out);
    for (size_t i = 0; i < plan->job->session_count; i++)
        if (entries[i].is_first) {
            fprintf(out, "sub-%s\t", entries[i].subject);
            put_cell(out, entries[i].name);
            fputc('\n', out);
        }
    return bcg_outfile_check(plan->file, error);
}

static bool write_root(export_plan *plan, entry *entries, bcg_error *error)
{
    static char readme[] = "Physiological recordings, exported by bcgd. Each run's channels share "
                           "one clock, on which its\n"
                           "events are given too. They were resampled onto it, and n/a stands "
                           "where a device gave no sample.\n";
    static char about_participants[] =
        "{\"subject\": {\"Description\": \"The subject as bcgd stores it\"}}\n";
    const char *root = plan->path, *slash = memrchr(root, '/', strlen(root) - 1);
    cJSON *json = cJSON_CreateObject(), *program = cJSON_CreateObject();
    char *name = bcg_text_printable(slash ? slash + 1 : root);
    name[strcspn(name, "/")] = '\0';
    cJSON_AddStringToObject(json, "Name", *name ? name : "bcgd");
    cJSON_AddStringToObject(json, "BIDSVersion", "1.11.0");
    cJSON_AddStringToObject(json, "DatasetType", "raw");
    cJSON_AddStringToObject(program, "Name", "bcgd");
    cJSON_AddStringToObject(program, "Version", BCG_VERSION);
    cJSON_AddItemToArray(cJSON_AddArrayToObject(json, "GeneratedBy"), program);
    free(name);
    return write_json(plan, bcg_format("%s/dataset_description.json", root), json, error) &&
           bcg_export_file(plan, bcg_format("%s/participants.tsv", root), write_participants,
                           entries, error) &&
           bcg_export_file(plan, bcg_format("%s/participants.json", root), write_text,
                           about_participants, error) &&
           bcg_export_file(plan, bcg_format("%s/README", root), write_text, readme, error);
}

static bool write_run(export_plan *plan, data_set *self, bcg_error *error)
{
    const entry *own = &self->entries[plan->index];
    self->stem = bcg_format(own->run ? "%s/sub-%s/beh/sub-%s_task-%s_run-%d"
                                     : "%s/sub-%s/beh/sub-%s_task-%s",
                            plan->path, own->subject, own->subject, own->task, own->run);
    export_notes notes = {0};
    bool good =
        make_folder(bcg_strdup(plan->path), error) &&
        bcg_export_may_write(plan, bcg_format("%s/dataset_description.json", plan->path), error) &&
        make_folder(bcg_format("%s/sub-%s", plan->path, own->subject), error) &&
        make_folder(bcg_format("%s/sub-%s/beh", plan->path, own->subject), error) &&
        write_tables(plan, self, error) && bcg_export_notes_read(plan, &notes, error);
    bcg_export_notes_time_marks(plan, &notes);
    bcg_export_notes_drop_endings(&notes);
    good = good && (!notes.count || bcg_export_file(plan, bcg_format("%s_events.tsv", self->stem),
                                                    write_events, &notes, error));
    bcg_export_notes_free(&notes);
    return good;
}

bool bcg_export_bids(export_plan *plan, bcg_error *error)
{
    size_t count = plan->job->session_count;
    data_set self = {.entries = bcg_alloc(count, sizeof *self.entries)};
    bool good = name_entries(plan->job, self.entries, error) && write_run(plan, &self, error) &&
                (plan->index + 1 < count || write_root(plan, self.entries, error));
    for (size_t i = 0; i < count; i++)
        free(self.entries[i].name);
    free(self.entries);
    free(self.channels.items);
    free(self.stem);
    return good;
}
