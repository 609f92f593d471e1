/* Brings the analysis up to date, and writes the page section by section. */
#include "bcg/ui/report.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/analysis.h"
#include "bcg/results/qc.h"
#include "bcg/store/freeze.h"
#include "page.h"
#include "ui/files.h"

typedef struct {
    const char *heading;
    void (*write)(page *self);
} section;

static const section of_person[] = {
    {"Session", section_details},
    {"Summary of the person", section_person},
    {"What could not be computed", section_notes},
    {"Data quality and timing", section_quality},
    {"Events", section_events},
    {"Marks", section_marks},
    {"Signals", section_signals},
    {"Heart rate and pulse arrival time", section_trends},
    {"Averaged BCG", section_averages},
    {"EMG", section_muscles},
    {"Spectra", section_spectra},
    {"Other figures", section_figures},
    {0},
};

static const section of_amplifier[] = {
    {"Verdict", section_qc_verdict},
    {"Session", section_details},
    {"Response", section_response},
    {"Channels", section_amplifier_channels},
    {"Steps", section_steps},
    {"Limits", section_limits},
    {"Data quality and timing", section_quality},
    {"Marks", section_marks},
    {0},
};

/* A derived lead goes before the electrodes that it comes from. */
static void add_channel(page *self, const bcg_channel *channel)
{
    BCG_PUSH(self->channels, channel);
    const bcg_channel **items = self->channels.items;
    size_t at = 0, last = self->channels.count - 1;
    while (at < last && !(channel->derived && items[at]->spec.timeline == channel->spec.timeline))
        at++;
    for (; last > at; last--)
        items[last] = items[last - 1];
    items[at] = channel;
}

static void find_channels(page *self)
{
    const bcg_channel *channel;
    for (size_t i = 0; !self->failed && (channel = bcg_reader_channel(self->reader, i)); i++) {
        if (channel->derived && !page_beat_kind(self, channel->spec.name).text[0])
            continue;
        add_channel(self, channel);
        double first_s = NAN, last_s = NAN;
        self->failed |= !bcg_reader_extent(self->reader, channel, &first_s, &last_s, self->error);
        self->first_s = fmin(self->first_s, first_s);
        self->last_s = fmax(self->last_s, last_s);
    }
}

static void write_page(page *self)
{
    FILE *out = self->out;
    const char *subject = self->session->spec.subject;
    char *title = bcg_format(
        "%s %" PRId64 "%s%s", self->calibration ? "Calibration record, session" : "Session",
        self->session->id, subject && *subject ? " · " : "", subject ? subject : "");
    fputs("<!DOCTYPE html>\n<html lang=en>\n<head>\n<meta charset=utf-8>\n"
          "<meta name=viewport content='width=device-width, initial-scale=1'>\n"
          "<meta http-equiv=Content-Security-Policy"
          " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
          out);
    html_element(out, "title", title);
    fprintf(out, "<style>\n%s</style>\n</head>\n<body>\n<header>",
            ui_find_file("/report.css")->bytes);
    html_element(out, "h1", title);
    free(title);
    fputs("<p>Made by a research tool, not a medical device. Not for diagnosis or treatment.</p>"
          "</header>\n<main>\n",
          out);
    const section *sections = self->calibration ? of_amplifier : of_person;
    for (size_t i = 0; sections[i].write && !self->failed; i++) {
        self->heading = sections[i].heading;
        sections[i].write(self);
    }
    fputs("</main>\n<footer>Report by bcg " BCG_VERSION
          ". Times count from the session's start.</footer>\n</body>\n</html>\n",
          out);
}

static bool write_report(bcg_store *store, int64_t session_id, bool may_analyze, FILE *out,
                         bcg_error *error)
{
    bcg_error reason;
    page self = {
        .out = out, .of = {store, session_id}, .first_s = NAN, .last_s = NAN, .error = error};
    self.calibration = !isnan(page_number(&self, bcg_select_qc_run(self.of)));
    if (may_analyze && !self.calibration && !bcg_analysis_update(store, session_id, &reason))
        self.failure = reason.message;
    self.reader = bcg_store_freeze(store, error) ? bcg_reader_open(store, session_id, error) : NULL;
    if (!self.reader)
        return false;
    self.session = bcg_reader_session(self.reader);
    self.analyzed_s = page_number(&self, bcg_select_analysis(self.of));
    find_channels(&self);
    write_page(&self);
    free((void *)self.channels.items);
    bcg_reader_close(self.reader);
    return !self.failed;
}

bool bcg_report_write(bcg_store *store, int64_t session_id, FILE *out, bcg_error *error)
{
    return write_report(store, session_id, true, out, error);
}

bool bcg_report_write_stored(bcg_store *store, int64_t session_id, FILE *out, bcg_error *error)
{
    return write_report(store, session_id, false, out, error);
}
