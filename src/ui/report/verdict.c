/* What a reader must know before any figure: what was recorded and analysed, and how far each
 * device's data can be trusted. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/results/listing.h"
#include "bcg/store/verdict.h"
#include "page.h"

enum {
    NOTE_MOST = 160
};

void write_introduction(page *self)
{
    FILE *out = self->out;
    const bcg_session *session = self->session;
    fputs("<p>", out);
    html_text(out, html_time(session->spec.started_at).text);
    fprintf(out, "%s%s", session->spec.started_at ? " · " : "",
            html_duration(session->duration_s).text);
    PAGE_ROWS (self, row, bcg_select_analysis(self->of))
        if (NUMBER(row, from_s) < NUMBER(row, to_s))
            fprintf(out, " · <b>analysed from %s to %s s</b>",
                    html_fixed(fmax(NUMBER(row, from_s), 0), 1).text,
                    html_fixed(NUMBER(row, to_s), 1).text);
    fputs(session->spec.note && session->spec.note[0] ? " · " : "", out);
    html_text_cut(out, session->spec.note, NOTE_MOST);
    fputs("</p>\n<p>Made by a research tool, not a medical device. Not for diagnosis or "
          "treatment.</p>",
          out);
}

static void write_shortfall(page *self, bool changed)
{
    const char *verb = self->failure ? "could not be" : "has not been";
    fputs("<p class=warning>", self->out);
    if (isnan(self->analyzed_s))
        fprintf(self->out, "The session %s analysed, so there are no figures, trends or averages",
                verb);
    else if (self->analyzed_s < self->session->duration_s)
        fprintf(self->out, "The figures cover only the first %s. The rest %s analysed",
                html_duration(self->analyzed_s).text, verb);
    else
        fprintf(self->out, "%s has outdated the figures. The session %s analysed again",
                changed ? "A correction" : "A newer version of bcg", verb);
    fputs(self->failure ? ": " : "", self->out);
    html_message(self->out, self->failure);
    fputs(".</p>\n", self->out);
}

void section_verdict(page *self)
{
    FILE *out = self->out;
    bcg_verdicts verdicts = {0};
    self->failed |= !bcg_verdicts_read(self->reader, &verdicts, self->error);
    page_begin(self, NULL);
    fputs("<ul class=verdicts>", out);
    for (size_t i = 0; i < verdicts.count; i++) {
        const bcg_verdict *verdict = &verdicts.items[i];
        fputs(verdict->sound ? "<li>" : "<li class=flawed>", out);
        html_element(out, "b", verdict->device[0] ? verdict->device : "Data");
        html_message(out, verdict->text);
    }
    fputs("</ul>\n", out);
    free(verdicts.items);
    if (strcmp(self->session->state, "recording") == 0)
        html_element(out, "p class=warning",
                     "This session was still recording. Its times and figures may yet change.");
    if (strcmp(self->session->state, "interrupted") == 0)
        html_element(out, "p class=warning",
                     "This recording was interrupted. It holds what was stored until then.");
    PAGE_ROWS (self, row, bcg_select_session(self->of))
        if (!self->calibration && NUMBER(row, current) == 0)
            write_shortfall(self, NUMBER(row, analyzed) == 0);
}
