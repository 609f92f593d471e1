/* The sections that list the analysis's figures, and what it could not compute. */
#include <math.h>
#include <string.h>

#include "page.h"

enum {
    PERSON_COLUMNS = 3
};

/* A row for each channel that has one of these results, and whose beats are of this kind. */
static const struct {
    const char *label, *beat_kind;
    const char *names[PERSON_COLUMNS];
} person_rows[] = {
    {"Heart rate", NULL, {"heart_rate_min", "heart_rate_mean", "heart_rate_max"}},
    {"BCG above 10 Hz", NULL, {"min", NULL, "max"}},
    {"BCG bandwidth: last frequency above 0.5 mg", NULL, {NULL, NULL, "bandwidth_hz"}},
    {"Breathing rate", NULL, {NULL, "breathing_rate", NULL}},
    {"Breathing baseline", NULL, {"baseline", NULL, NULL}},
    {"Breaths above the baseline", NULL, {"breath_min", NULL, "breath_max"}},
    {"Pleth peaks", "pleth", {"peak_min", NULL, "peak_max"}},
    {"ECG peaks", "ecg", {"peak_min", NULL, "peak_max"}},
};

static bool is_in_person_table(const char *name)
{
    for (size_t i = 0; name && i < BCG_COUNT(person_rows); i++)
        for (size_t j = 0; j < PERSON_COLUMNS; j++)
            if (person_rows[i].names[j] && strcmp(person_rows[i].names[j], name) == 0)
                return true;
    return false;
}

static void write_person_row(page *self, size_t which, const bcg_select *figure)
{
    const char *const *names = person_rows[which].names;
    const char *channel = TEXT(figure, channel), *kind = person_rows[which].beat_kind;
    if (kind && strcmp(kind, page_beat_kind(self, channel).text) != 0)
        return;
    if (page_begin(self, NULL))
        html_table_begin(self->out, (const char *[]){"Figure", "Channel", ">Minimum", ">Mean",
                                                     ">Maximum", "Unit", NULL});
    fputs("<tr>", self->out);
    html_element(self->out, "td", person_rows[which].label);
    html_element(self->out, "td", channel);
    for (size_t i = 0; i < PERSON_COLUMNS; i++)
        html_number_cell(self->out, names[i] ? html_number(page_figure(self, channel, names[i]))
                                             : (html_label){""});
    html_element(self->out, "td", TEXT(figure, unit));
}

void section_person(page *self)
{
    for (size_t i = 0; i < BCG_COUNT(person_rows); i++) {
        const char *const *names = person_rows[i].names;
        const char *name = names[1] ? names[1] : names[2] ? names[2] : names[0];
        PAGE_ROWS (self, figure, bcg_select_figures(self->of, NULL, name))
            write_person_row(self, i, figure);
    }
    if (self->heading)
        return;
    html_table_end(self->out);
    html_element(self->out, "p class=aside",
                 "The extremes of the heart rate leave out irregular beats; its plot shows all.");
}

static void write_card(page *self, const char *channel)
{
    bool begun = false;
    PAGE_ROWS (self, row, bcg_select_figures(self->of, channel, NULL)) {
        if (is_in_person_table(TEXT(row, name)))
            continue;
        if (page_begin(self, NULL))
            fputs("<div class=cards>", self->out);
        if (!begun) {
            fputs("<div class=card>", self->out);
            html_element(self->out, "h3", channel);
            fputs("<table>", self->out);
        }
        begun = true;
        fputs("<tr>", self->out);
        html_element(self->out, "td", TEXT(row, label));
        html_number_cell(self->out, html_number(NUMBER(row, value)));
        html_element(self->out, "td class=unit", TEXT(row, unit));
    }
    fputs(begun ? "</table></div>\n" : "", self->out);
}

void section_figures(page *self)
{
    PAGE_ROWS (self, row, bcg_select_figure_channels(self->of))
        write_card(self, TEXT(row, channel));
    fputs(self->heading ? "" : "</div>\n", self->out);
}

static void write_shortfall(page *self)
{
    const char *verb = self->failure ? "could not be" : "has not been";
    page_begin(self, NULL);
    fputs("<p class=warning>", self->out);
    if (isnan(self->analyzed_s))
        fprintf(self->out,
                "The session %s analysed, so there are no figures, beats, heart rate, pulse "
                "arrival time, averages or spectra",
                verb);
    else
        fprintf(self->out, "The figures cover only the first %s. The rest %s analysed",
                html_duration(self->analyzed_s).text, verb);
    fputs(self->failure ? ": " : "", self->out);
    html_text(self->out, self->failure);
    fputs(".</p>\n", self->out);
}

void section_notes(page *self)
{
    if (!(self->analyzed_s >= self->session->duration_s))
        write_shortfall(self);
    bool listed = false, names_option = false;
    PAGE_ROWS (self, row, bcg_select_notes(self->of, true)) {
        page_begin(self, NULL);
        fputs(listed ? "<li>" : "<ul><li>", self->out);
        listed = true;
        if (TEXT(row, channel)) {
            fputs("<b>", self->out);
            html_text(self->out, TEXT(row, channel));
            fputs(":</b> ", self->out);
        }
        html_text(self->out, TEXT(row, note));
        names_option |= TEXT(row, note) && strstr(TEXT(row, note), " --");
    }
    fputs(listed ? "</ul>\n" : "", self->out);
    if (names_option)
        html_element(self->out, "p class=aside",
                     "Words that begin with -- are options of bcg analyze.");
}
