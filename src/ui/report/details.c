/* The sections about the recording itself: its details, its quality, its events and marks. */
#include <math.h>
#include <string.h>

#include "bcg/results/listing.h"
#include "bcg/store/corrections.h"
#include "page.h"

enum {
    NOTE_MOST = 4000,
    MOST_KEYS = 40,
    MOST_EVENT_KINDS = 40,
    MOST_EVENTS = 30,
    MOST_MARKS = 100,
    MOST_CORRECTIONS = 40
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
}

void section_corrections(page *self)
{
    bcg_corrections all = {0};
    self->failed |= !bcg_corrections_read(self->reader, &all, self->error);
    int count = 0;
    for (size_t i = 0; i < all.records.count; i++) {
        if (all.records.items[i].undone_at || count++ >= MOST_CORRECTIONS)
            continue;
        fputs(page_begin(self, NULL) ? "<ul>" : "", self->out);
        html_element(self->out, "li", all.records.items[i].words);
    }
    fputs(count ? "</ul>\n" : "", self->out);
    if (count > MOST_CORRECTIONS)
        html_elementf(self->out, "p class=aside",
                      "The first %d of %d. The SQL table corrections has them all.",
                      MOST_CORRECTIONS, count);
    bcg_corrections_free(&all);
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
    html_number_cell(out, html_fixed(channel->missing_s, 1));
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
                                      ">Samples", ">Lost", ">Missing (s)", "Times",
                                      ">Timing error (ms)", NULL});
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(self->reader, i)); i++)
        if (!channel->derived)
            write_quality(self, channel);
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
