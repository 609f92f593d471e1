#include "page.h"

#include <math.h>
#include <string.h>

#define MINUTES_FROM_S 600.0
#define HOURS_FROM_S (3 * 3600.0)

void page_close(page *self, bcg_select *select)
{
    self->failed |= !bcg_select_close(select, self->error);
}

double page_number(page *self, bcg_select *select)
{
    const bcg_cell *row = bcg_select_next(select);
    double number = row ? row[0].real : NAN;
    page_close(self, select);
    return number;
}

bool page_begin(page *self, const char *introduction)
{
    if (!self->heading)
        return false;
    html_element(self->out, "h2", self->heading);
    if (introduction)
        html_element(self->out, "p class=lead", introduction);
    self->heading = NULL;
    return true;
}

double page_rate_hz(const page *self, const bcg_channel *channel)
{
    if (channel->figures.measured_rate_hz > 0)
        return channel->figures.measured_rate_hz;
    if (channel->spec.nominal_rate_hz > 0)
        return channel->spec.nominal_rate_hz;
    return (double)channel->samples / (self->last_s - self->first_s);
}

axis page_time_axis(const page *self, double *unit_s)
{
    bool hours = self->last_s >= HOURS_FROM_S, minutes = self->last_s >= MINUTES_FROM_S;
    *unit_s = hours ? 3600 : minutes ? 60 : 1;
    return (axis){.label = hours     ? "Time (h)"
                           : minutes ? "Time (min)"
                                     : "Time (s)",
                  .low = (fabs(self->first_s) < 1 ? 0 : self->first_s) / *unit_s,
                  .high = self->last_s / *unit_s};
}

int page_table(page *self, const char *const *headings, bcg_select *select)
{
    int count = 0;
    html_table_begin(self->out, headings);
    for (const bcg_cell *row; (row = bcg_select_next(select)); count++) {
        fputs("<tr>", self->out);
        for (size_t i = 0; headings[i]; i++) {
            bool fails = row[i].text && strcmp(row[i].text, "FAIL") == 0;
            if (headings[i][0] != '>')
                html_element(self->out, fails ? "td class=flawed" : "td", row[i].text);
            else if (row[i].text)
                html_element(self->out, "td class=number", row[i].text);
            else
                html_number_cell(self->out, html_number(row[i].real));
        }
    }
    html_table_end(self->out);
    page_close(self, select);
    return count;
}
