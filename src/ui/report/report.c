/* Brings the analysis up to date, and writes the page section by section. */
#include "bcg/ui/report.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/analysis.h"
#include "bcg/results/listing.h"
#include "bcg/results/qc.h"
#include "bcg/store/freeze.h"
#include "page.h"
#include "ui/files.h"
#include "ui/main_figures.h"

typedef struct {
    const char *heading;
    void (*write)(page *self);
} section;

static const section of_person[] = {
    {"Verdict on the data", section_verdict},
    {"Figures", section_key_figures},
    {"Averaged BCG", section_conditions_averaged},
    {"Trends", section_main_trends},
    {"Heartbeats", section_beats},
    {"EMG", section_muscles},
    {"Averaged BCG by breathing", section_averages},
    {"Further trends", section_trends},
    {"All figures", section_figures},
    {"Notes", section_notes},
    {"Marks", section_marks},
    {"Corrections", section_corrections},
    {"Signals", section_signals},
    {"Spectra", section_spectra},
    {"Session", section_details},
    {"Data quality and timing", section_quality},
    {"Events", section_events},
    {0},
};

static const section of_amplifier[] = {
    {"Verdict", section_qc_verdict},
    {"Session", section_details},
    {"Response", section_response},
    {"Channels", section_amplifier_channels},
    {"Steps", section_steps},
    {"Limits", section_limits},
    {"Verdict on the data", section_verdict},
    {"Data quality and timing", section_quality},
    {"Marks", section_marks},
    {0},
};

/* The other limb leads follow from I and II. */
static bool is_shown(page *self, const bcg_channel *channel)
{
    const char *name = channel->spec.name,
               *lead = strrchr(name, '.') ? strrchr(name, '.') + 1 : name;
    bool repeats = channel->derived && (lead[0] == 'a' || strcmp(lead, "lead_iii") == 0);
    return !(channel->electrode || repeats) || page_beat_kind(self, name).text[0];
}

/* The verdict speaks for all the samples, so damage in any of them refuses the report. */
static bool read_through(page *self, const bcg_channel *channel)
{
    bcg_cursor *cursor = bcg_cursor_open(self->reader, channel, -INFINITY, INFINITY, self->error);
    bool good = cursor != NULL;
    for (bcg_chunk chunk = {.count = 1}; good && chunk.count;)
        good = bcg_cursor_next(cursor, &chunk, self->error);
    if (cursor)
        bcg_cursor_close(cursor);
    return good;
}

static void find_channels(page *self)
{
    const bcg_channel *channel;
    for (size_t i = 0; !self->failed && (channel = bcg_reader_channel(self->reader, i)); i++) {
        if (is_shown(self, channel))
            BCG_PUSH(self->channels, channel);
        double first_s = NAN, last_s = NAN;
        self->failed |= !bcg_reader_extent(self->reader, channel, &first_s, &last_s, self->error) ||
                        (!channel->derived && !read_through(self, channel));
        self->first_s = fmin(self->first_s, first_s);
        self->last_s = fmax(self->last_s, last_s);
    }
}

static void write_head(FILE *out, const char *title)
{
    fputs("<!DOCTYPE html>\n<html lang=en>\n<head>\n<meta charset=utf-8>\n"
          "<meta name=viewport content='width=device-width, initial-scale=1'>\n"
          "<meta http-equiv=Content-Security-Policy"
          " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
          out);
    html_element(out, "title", title);
    fprintf(out, "<style>\n%s</style>\n</head>\n<body>\n", ui_find_file("/report.css")->bytes);
}

static void write_article(page *self, bool alone)
{
    FILE *out = self->out;
    const char *subject = self->session->spec.subject;
    char *title = bcg_format(
        "%s %" PRId64 "%s%s", self->calibration ? "Calibration record, session" : "Session",
        self->session->id, subject && *subject ? " · " : "", subject ? subject : "");
    if (alone)
        write_head(out, title);
    fputs("<article><header>", out);
    html_element(out, "h1", title);
    free(title);
    write_introduction(self);
    fputs("</header>\n", out);
    const section *sections = self->calibration ? of_amplifier : of_person;
    for (size_t i = 0; sections[i].write && !self->failed; i++) {
        self->heading = sections[i].heading;
        sections[i].write(self);
    }
    fputs("<footer>Report by bcg " BCG_VERSION
          ". Times count from the session's start.</footer></article>\n",
          out);
}

static bool write_session(bcg_session_ref session, const char *failure, bool alone, FILE *out,
                          bcg_error *error)
{
    page self = {.out = out,
                 .of = session,
                 .failure = failure,
                 .first_s = NAN,
                 .last_s = NAN,
                 .error = error};
    self.reader = bcg_reader_open(session.store, session.id, error);
    if (!self.reader)
        return false;
    self.session = bcg_reader_session(self.reader);
    self.calibration = !isnan(page_number(&self, bcg_select_qc_run(session)));
    self.analyzed_s = page_number(&self, bcg_select_analysis(session));
    find_channels(&self);
    PAGE_ROWS (&self, row, bcg_select_conditions(session))
        BCG_PUSH(self.conditions, (page_condition){bcg_strdup(TEXT(row, condition)), NUMBER(row, t),
                                                   NUMBER(row, end_t), (int)NUMBER(row, place),
                                                   NUMBER(row, first) > 0});
    self.failed |= !bcg_study_table_read(session.store, &session.id, 1, &self.table, error);
    if (!self.failed) {
        self.is_main = ui_main_figures(&self.table);
        write_article(&self, alone);
    }
    free(self.is_main);
    bcg_study_table_free(&self.table);
    for (size_t i = 0; i < self.conditions.count; i++)
        free(self.conditions.items[i].name);
    free(self.conditions.items);
    free((void *)self.channels.items);
    bcg_reader_close(self.reader);
    return !self.failed;
}

/* A calibration needs none. */
static void update_analysis(bcg_session_ref session, bcg_error *failure)
{
    double passed;
    if (bcg_select_one(bcg_select_qc_run(session), &passed, failure) &&
        (!isnan(passed) || bcg_analysis_update(session.store, session.id, failure)))
        failure->message[0] = '\0';
}

static bool write_sessions(bcg_store *store, const int64_t *ids, const bcg_error *failures,
                           size_t count, FILE *out, bcg_error *error)
{
    if (count > 1)
        write_head(out, "Sessions");
    bool good = true;
    for (size_t i = 0; good && i < count; i++)
        good = write_session((bcg_session_ref){store, ids[i]},
                             failures[i].message[0] ? failures[i].message : NULL, count == 1, out,
                             error);
    fputs("</body>\n</html>\n", out);
    return good;
}

bool bcg_report_write(bcg_store *store, const int64_t *ids, size_t count, FILE *out,
                      bcg_error *error)
{
    bcg_error *failures = bcg_alloc(count, sizeof *failures);
    for (size_t i = 0; i < count; i++)
        update_analysis((bcg_session_ref){store, ids[i]}, &failures[i]);
    bool good =
        bcg_store_freeze(store, error) && write_sessions(store, ids, failures, count, out, error);
    free(failures);
    return good;
}

bool bcg_report_write_stored(bcg_store *store, int64_t session_id, FILE *out, bcg_error *error)
{
    return write_sessions(store, &session_id, &(bcg_error){""}, 1, out, error);
}
