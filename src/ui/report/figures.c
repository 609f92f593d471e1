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

void section_person(page *self)
{
    for (size_t i = 0; i < BCG_COUNT(person_rows); i++) {
        const char *const *names = person_rows[i].names;
        bcg_select *select = PAGE_SELECT(
            self,
            "SELECT max(iif(name = ?2, value, NULL)), max(iif(name = ?3, value, NULL)),"
            " max(iif(name = ?4, value, NULL)), channel, unit FROM results r"
            " WHERE session_id = ?1 AND name IN (?2, ?3, ?4) AND (?5 IS NULL OR ?5 ="
            " (SELECT kind FROM beats b WHERE b.session_id = ?1 AND b.channel = r.channel))"
            " GROUP BY channel ORDER BY min(position)",
            BCG_TEXT(names[0]), BCG_TEXT(names[1]), BCG_TEXT(names[2]),
            BCG_TEXT(person_rows[i].beat_kind));
        for (const bcg_cell *row; (row = bcg_select_next(select));) {
            if (page_begin(self, NULL))
                html_table_begin(self->out, (const char *[]){"Figure", "Channel", ">Minimum",
                                                             ">Mean", ">Maximum", "Unit", NULL});
            fputs("<tr>", self->out);
            html_element(self->out, "td", person_rows[i].label);
            html_element(self->out, "td", row[PERSON_COLUMNS].text);
            for (size_t j = 0; j < PERSON_COLUMNS; j++)
                html_number_cell(self->out, names[j] ? html_number(row[j].real) : (html_label){""});
            html_element(self->out, "td", row[PERSON_COLUMNS + 1].text);
        }
        page_close(self, select);
    }
    if (self->heading)
        return;
    html_table_end(self->out);
    html_element(self->out, "p class=aside",
                 "The extremes of the heart rate leave out irregular beats; its plot shows all.");
}

static void write_card(page *self, const char *channel)
{
    bcg_select *select = PAGE_SELECT(self,
                                     "SELECT name, label, value, unit FROM results"
                                     " WHERE session_id = ? AND channel = ? ORDER BY position",
                                     BCG_TEXT(channel));
    bool begun = false;
    for (const bcg_cell *row; (row = bcg_select_next(select));) {
        if (is_in_person_table(row[0].text))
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
        html_element(self->out, "td", row[1].text);
        html_number_cell(self->out, html_number(row[2].real));
        html_element(self->out, "td class=unit", row[3].text);
    }
    page_close(self, select);
    fputs(begun ? "</table></div>\n" : "", self->out);
}

void section_figures(page *self)
{
    bcg_select *select = PAGE_SELECT(self, "SELECT channel FROM results WHERE session_id = ?"
                                           " GROUP BY channel ORDER BY min(position)");
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        write_card(self, row[0].text);
    page_close(self, select);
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
    bcg_select *select =
        PAGE_SELECT(self, "SELECT group_concat(channel, ', '), note FROM analysis_notes"
                          " WHERE session_id = ? GROUP BY note ORDER BY min(position)");
    bool listed = false, names_option = false;
    for (const bcg_cell *row; (row = bcg_select_next(select)); listed = true) {
        page_begin(self, NULL);
        fputs(listed ? "<li>" : "<ul><li>", self->out);
        if (row[0].text) {
            fputs("<b>", self->out);
            html_text(self->out, row[0].text);
            fputs(":</b> ", self->out);
        }
        html_text(self->out, row[1].text);
        names_option |= row[1].text && strstr(row[1].text, " --");
    }
    page_close(self, select);
    fputs(listed ? "</ul>\n" : "", self->out);
    if (names_option)
        html_element(self->out, "p class=aside",
                     "Words that begin with -- are options of bcg analyze.");
}
