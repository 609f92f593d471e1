/* The sections about the recording itself: its details, its quality, its events and marks. */
#include <math.h>
#include <string.h>

#include "bcg/results/listing.h"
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
    double more = 0;
    PAGE_ROWS (self, row, bcg_select_metadata(self->of, MOST_KEYS)) {
        write_detail(self->out, TEXT(row, key), TEXT(row, value));
        more = NUMBER(row, total) - MOST_KEYS;
    }
    if (more > 0) {
        html_element(self->out, "dt", "…");
        html_elementf(self->out, "dd", "and %.0f more keys", more);
    }
}

static void write_analysis(const page *self, const bcg_select *row)
{
    write_detail(self->out, "Analysed", html_time(TEXT(row, analyzed_at)).text);
    if (NUMBER(row, from_s) > self->first_s + 1 || NUMBER(row, to_s) < self->last_s - 1) {
        html_element(self->out, "dt", "Part analysed");
        html_elementf(self->out, "dd", "Only from %s to %s s",
                      html_number(NUMBER(row, from_s)).text, html_number(NUMBER(row, to_s)).text);
    }
    if (!isnan(NUMBER(row, slope))) {
        html_element(self->out, "dt", "Pressure constants");
        html_elementf(self->out, "dd", "Slope %g mmHg s/m, arm length %g m, offset %g mmHg",
                      NUMBER(row, slope), NUMBER(row, arm_m), NUMBER(row, offset_mmhg));
    }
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
    PAGE_ROWS (self, row, bcg_select_analysis(self->of))
        write_analysis(self, row);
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

static void write_event_totals(page *self)
{
    html_element(self->out, "h3", "Totals of the most frequent kinds");
    html_table_begin(self->out, (const char *[]){"Device", "Event", ">Times", ">Lost samples",
                                                 ">Duration (s)", NULL});
    PAGE_ROWS (self, row, bcg_select_event_totals(self->of, MOST_EVENT_KINDS)) {
        fputs("<tr>", self->out);
        html_element(self->out, "td", TEXT(row, device));
        html_element(self->out, "td", TEXT(row, kind));
        HTML_NUMBER_CELLS(self->out, NUMBER(row, times), NUMBER(row, count), NUMBER(row, duration));
    }
    html_table_end(self->out);
}

/* Lists the first marks, or the first other events, and gives the number of them all. */
static double write_events(page *self, bool marks, int most, const char *const *headings)
{
    double total = 0;
    PAGE_ROWS (self, row, bcg_select_first_events(self->of, marks, most)) {
        if (page_begin(self, NULL))
            html_table_begin(self->out, headings);
        total = NUMBER(row, total);
        fputs("<tr>", self->out);
        html_element(self->out, "td class='number time'", html_fixed(NUMBER(row, t), 3).text);
        if (!marks) {
            html_element(self->out, "td", TEXT(row, device));
            html_element(self->out, "td", TEXT(row, kind));
        }
        const char *detail = TEXT(row, detail) ? TEXT(row, detail) : "";
        bool counts = strcmp(detail, html_fixed(NUMBER(row, count), 0).text) == 0;
        html_elementf(self->out, "td", "%s%s", detail, counts ? " samples" : "");
    }
    if (total > 0)
        html_table_end(self->out);
    return total;
}

void section_events(page *self)
{
    double total = write_events(self, false, MOST_EVENTS,
                                (const char *[]){">Time (s)", "Device", "Event", "Detail", NULL});
    page_begin(self, "No loss, fault or other event was recorded.");
    if (total <= MOST_EVENTS)
        return;
    html_elementf(self->out, "p class=aside",
                  "%d of %.0f, the first of each kind. The SQL view events has them all.",
                  MOST_EVENTS, total);
    write_event_totals(self);
}

void section_marks(page *self)
{
    double total =
        write_events(self, true, MOST_MARKS, (const char *[]){">Time (s)", "Mark", NULL});
    if (total > MOST_MARKS)
        html_elementf(self->out, "p class=aside",
                      "The first %d of %.0f. The SQL view events has them all.", MOST_MARKS, total);
}
