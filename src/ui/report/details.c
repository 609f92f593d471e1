/* The sections about the recording itself: its details, its quality, its events and marks. */
#include <math.h>
#include <string.h>

#include "page.h"

enum {
    NOTE_MOST = 4000,
    MOST_KEYS = 40,
    MOST_EVENT_KINDS = 40,
    MOST_EVENTS = 30,
    MOST_MARKS = 100
};

static void write_detail(FILE *out, const char *name, const char *text)
{
    if (!text || !*text)
        return;
    html_element(out, "dt", name);
    fputs("<dd>", out);
    html_text_cut(out, text, NOTE_MOST);
    fputs("</dd>\n", out);
}

static void write_metadata(page *self)
{
    bcg_select *select = PAGE_SELECT(
        self,
        "SELECT CAST(key AS TEXT), CAST(value AS TEXT), count(*) OVER () FROM sessions s,"
        " json_each(iif(json_valid(metadata), metadata, '{}')) WHERE s.id = ? LIMIT ?",
        BCG_INTEGER(MOST_KEYS));
    double more = 0;
    for (const bcg_cell *row; (row = bcg_select_next(select));) {
        write_detail(self->out, row[0].text, row[1].text);
        more = row[2].real - MOST_KEYS;
    }
    page_close(self, select);
    if (more > 0) {
        html_element(self->out, "dt", "…");
        html_elementf(self->out, "dd", "and %.0f more keys", more);
    }
}

static void write_analysis(page *self)
{
    bcg_select *select = PAGE_SELECT(
        self, "SELECT analyzed_at, json_extract(settings, '$.from_s'),"
              " json_extract(settings, '$.to_s'), json_extract(settings, '$.pressure_slope'),"
              " json_extract(settings, '$.arm_length_m'), json_extract(settings, "
              "'$.pressure_offset_mmhg')"
              " FROM analyses WHERE session_id = ?");
    const bcg_cell *row = bcg_select_next(select);
    if (row)
        write_detail(self->out, "Analysed", html_time(row[0].text).text);
    if (row && (row[1].real > self->first_s + 1 || row[2].real < self->last_s - 1)) {
        html_element(self->out, "dt", "Part analysed");
        html_elementf(self->out, "dd", "Only from %s to %s s", html_number(row[1].real).text,
                      html_number(row[2].real).text);
    }
    if (row && !isnan(row[3].real)) {
        html_element(self->out, "dt", "Pressure constants");
        html_elementf(self->out, "dd", "Slope %g mmHg s/m, arm length %g m, offset %g mmHg",
                      row[3].real, row[4].real, row[5].real);
    }
    page_close(self, select);
}

void section_details(page *self)
{
    const bcg_session *session = self->session;
    FILE *out = self->out;
    page_begin(self, NULL);
    fputs("<dl>", out);
    write_detail(out, "Subject", session->spec.subject);
    write_detail(out, "Started", html_time(session->spec.started_at).text);
    html_element(out, "dt", "Duration");
    html_elementf(out, "dd", "%s, %s", html_duration(session->duration_s).text, session->state);
    write_detail(out, "Source", session->spec.source);
    write_detail(out, "Made from", session->spec.origin);
    write_detail(out, "Note", session->spec.note);
    write_metadata(self);
    write_analysis(self);
    fputs("</dl>\n", out);
    if (strcmp(session->state, "recording") == 0)
        html_element(out, "p class=warning",
                     "This session was still recording. Its times and figures may yet change.");
    if (strcmp(session->state, "interrupted") == 0)
        html_element(out, "p class=warning",
                     "This recording was interrupted. It holds what was stored until then.");
}

/* Unlike the count of lost samples, this shows the time in which a board was away. */
static double covered_share(const page *self, const bcg_channel *channel)
{
    double rate_hz = channel->figures.measured_rate_hz;
    rate_hz = rate_hz > 0 ? rate_hz : channel->spec.nominal_rate_hz;
    double share = (double)channel->samples / rate_hz / self->session->duration_s;
    return !channel->samples ? 0 : share > 1 ? 1 : share;
}

static void write_quality(const page *self, const bcg_channel *channel)
{
    FILE *out = self->out;
    const bcg_channel_figures *figures = &channel->figures;
    double lost = (double)figures->lost, samples = (double)channel->samples;
    fputs("<tr>", out);
    html_element(out, "td class=channel", channel->spec.name);
    html_element(out, "td", channel->spec.kind);
    html_number_cell(out, html_number(channel->spec.nominal_rate_hz));
    html_number_cell(out, html_fixed(figures->measured_rate_hz, 3));
    html_number_cell(out, html_number(samples));
    if (lost > 0)
        html_elementf(out, "td class='number flawed'", "%.0f", lost);
    else
        html_number_cell(out, html_number(0));
    html_number_cell(out, html_fixed(100 * covered_share(self, channel), 1));
    html_element(out, "td", channel->spec.timing);
    html_number_cell(out, html_fixed(1e3 * figures->timing_error_s, 3));
}

void section_quality(page *self)
{
    if (!self->channels.count) {
        page_begin(self, "This session has no channels.");
        return;
    }
    page_begin(self, "Times come from a fit of the board's clock, from each value's arrival, or "
                     "from an imported file. The timing error is the fit's own estimate.");
    html_table_begin(self->out,
                     (const char *[]){"Channel", "Kind", ">Nominal (Hz)", ">Measured (Hz)",
                                      ">Samples", ">Lost", ">Time covered (%)", "Times",
                                      ">Timing error (ms)", NULL});
    for (size_t i = 0; i < self->channels.count; i++)
        if (!self->channels.items[i]->derived)
            write_quality(self, self->channels.items[i]);
    html_table_end(self->out);
}

/* A port that was open at the start is no news. */
#define NOTABLE_EVENTS                                                                             \
    " FROM events WHERE session_id = ? AND kind <> 'mark' AND NOT (kind = 'connect' AND t <= 0)"

static void write_event_totals(page *self)
{
    html_element(self->out, "h3", "Totals of the most frequent kinds");
    page_table(
        self, (const char *[]){"Device", "Event", ">Times", ">Lost samples", ">Duration (s)", NULL},
        PAGE_SELECT(self,
                    "SELECT device, kind, count(*), sum(count), sum(duration)" NOTABLE_EVENTS
                    " GROUP BY 1, 2 ORDER BY 3 DESC LIMIT ?",
                    BCG_INTEGER(MOST_EVENT_KINDS)));
}

/* The rows of `select` are a time and then a text for each further heading. */
static int write_timed_rows(page *self, bcg_select *select, const char *const *headings)
{
    int shown = 0;
    html_table_begin(self->out, headings);
    for (const bcg_cell *row; (row = bcg_select_next(select)); shown++) {
        fputs("<tr>", self->out);
        html_element(self->out, "td class='number time'", html_fixed(row[0].real, 3).text);
        for (size_t column = 1; headings[column]; column++)
            html_element(self->out, "td", row[column].text);
    }
    html_table_end(self->out);
    page_close(self, select);
    return shown;
}

void section_events(page *self)
{
    double total = page_number(self, PAGE_SELECT(self, "SELECT count(*)" NOTABLE_EVENTS));
    page_begin(self, NULL);
    if (!(total > 0)) {
        html_element(self->out, "p class=aside", "No loss, fault or other event was recorded.");
        return;
    }
    /* The kinds take turns, so that many gestures or annotations do not hide one fault. */
    int shown = write_timed_rows(
        self,
        PAGE_SELECT(
            self,
            "SELECT * FROM (SELECT t, device, kind,"
            " iif(detail = CAST(count AS TEXT), detail || ' samples', detail)" NOTABLE_EVENTS
            " ORDER BY row_number() OVER (PARTITION BY device, kind ORDER BY t), t LIMIT ?)"
            " ORDER BY t",
            BCG_INTEGER(MOST_EVENTS)),
        (const char *[]){">Time (s)", "Device", "Event", "Detail", NULL});
    if (total <= shown)
        return;
    html_elementf(self->out, "p class=aside",
                  "%d of %.0f, the first of each kind. The SQL view events has them all.", shown,
                  total);
    write_event_totals(self);
}

#define MARKS " FROM events WHERE session_id = ? AND kind = 'mark'"

void section_marks(page *self)
{
    double total = page_number(self, PAGE_SELECT(self, "SELECT count(*)" MARKS));
    if (!(total > 0))
        return;
    page_begin(self, NULL);
    int shown = write_timed_rows(
        self,
        PAGE_SELECT(self, "SELECT t, detail" MARKS " ORDER BY t LIMIT ?", BCG_INTEGER(MOST_MARKS)),
        (const char *[]){">Time (s)", "Mark", NULL});
    if (total > shown)
        html_elementf(self->out, "p class=aside",
                      "The first %d of %.0f. The SQL view events has them all.", shown, total);
}
