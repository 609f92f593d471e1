/* The figures by condition: the main ones, all of them, and the analysis's notes. A figure
 * with a warning is tinted and lettered, and the warnings are listed once below its table. */
#include <stdlib.h>
#include <string.h>

#include "page.h"

enum {
    LETTERS = 26,
    ROWS_A_TABLE = 8,     /* the whole session and its conditions, side by side */
    ROWS_IN_HALF_PAGE = 4 /* from more on, each channel's table takes the whole width */
};

typedef BCG_ARRAY(const char *) footnotes;

/* a to z, then aa, bb and so on. A digit would read as an exponent. */
static void write_letter(FILE *out, size_t number)
{
    fputs("<sup> ", out);
    for (size_t i = 0; i <= number / LETTERS; i++)
        fputc('a' + (int)(number % LETTERS), out);
    fputs("</sup> ", out);
}

static void write_cell(FILE *out, const bcg_study_figure *cell, footnotes *notes)
{
    if (!cell->warning) {
        html_number_cell(out, html_number(cell->value));
        return;
    }
    size_t number = 0;
    while (number < notes->count && strcmp(notes->items[number], cell->warning) != 0)
        number++;
    if (number == notes->count)
        BCG_PUSH(*notes, cell->warning);
    fprintf(out, "<td class='number flawed'>%s", html_number(cell->value).text);
    write_letter(out, number);
}

static void write_footnotes(FILE *out, footnotes *notes)
{
    for (size_t i = 0; i < notes->count; i++) {
        fputs(i ? "<li>" : "<ul class=footnotes><li>", out);
        write_letter(out, i);
        html_message(out, notes->items[i]);
    }
    fputs(notes->count ? "</ul>\n" : "", out);
    free((void *)notes->items);
}

/* One channel's figures, or with NULL the main ones, in the rows from `first` to before `end`. */
static void write_table(const page *self, const char *channel, size_t first, size_t end)
{
    FILE *out = self->out;
    footnotes notes = {0};
    const bcg_study_table *table = &self->table;
    fputs("<table><thead><tr>", out);
    html_element(out, "th", channel ? channel : "Figure");
    fputs(channel ? "" : "<th>Channel</th>", out);
    for (size_t row = first; row < end; row++) {
        const char *condition = table->rows.items[row].condition;
        html_element(out, "th class=number", condition ? condition : "Whole");
    }
    fputs("</thead><tbody>\n", out);
    for (size_t i = 0; i < table->columns.count; i++) {
        const bcg_study_column *column = &table->columns.items[i];
        if (channel ? strcmp(channel, column->channel) != 0 : !self->is_main[i])
            continue;
        char *title = html_with_unit(column->label ? column->label : column->name, column->unit);
        fputs("<tr>", out);
        html_element(out, "td", title);
        free(title);
        if (!channel)
            html_element(out, "td class=source", column->channel);
        for (size_t row = first; row < end; row++)
            write_cell(out, &table->rows.items[row].figures[i], &notes);
    }
    html_table_end(out);
    write_footnotes(out, &notes);
}

static size_t end_of_table(const page *self, size_t first)
{
    return first + ROWS_A_TABLE < self->table.rows.count ? first + ROWS_A_TABLE
                                                         : self->table.rows.count;
}

void section_key_figures(page *self)
{
    bool any = false;
    for (size_t i = 0; i < self->table.columns.count; i++)
        any |= self->is_main[i];
    if (!any)
        return;
    page_begin(self, NULL);
    write_table(self, NULL, 0, end_of_table(self, 0));
    if (self->table.rows.count > ROWS_A_TABLE)
        html_elementf(self->out, "p class=aside",
                      "The first %d of %zu conditions. All figures has the rest.", ROWS_A_TABLE - 1,
                      self->table.rows.count - 1);
}

void section_figures(page *self)
{
    const bcg_study_table *table = &self->table;
    for (size_t i = 0; i < table->columns.count; i++) {
        const char *channel = table->columns.items[i].channel;
        size_t earliest = 0;
        while (strcmp(channel, table->columns.items[earliest].channel) != 0)
            earliest++;
        if (earliest < i)
            continue;
        if (page_begin(self, NULL))
            fprintf(self->out, "<div class='cards%s'>",
                    table->rows.count > ROWS_IN_HALF_PAGE ? " single" : "");
        for (size_t first = 0; first < table->rows.count; first += ROWS_A_TABLE) {
            fputs("<div class=card>", self->out);
            write_table(self, channel, first, end_of_table(self, first));
            fputs("</div>\n", self->out);
        }
    }
    fputs(self->heading ? "" : "</div>\n", self->out);
}

void section_notes(page *self)
{
    PAGE_ROWS (self, row, bcg_select_notes(self->of, true)) {
        fputs(page_begin(self, NULL) ? "<ul><li>" : "<li>", self->out);
        if (TEXT(row, channel))
            html_elementf(self->out, "b", "%s:", TEXT(row, channel));
        html_message(self->out, TEXT(row, note));
    }
    fputs(self->heading ? "" : "</ul>\n", self->out);
}
