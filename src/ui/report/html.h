/* Text, numbers and tables in HTML. Every text that is passed here stays text. */
#ifndef BCG_UI_REPORT_HTML_H
#define BCG_UI_REPORT_HTML_H

#include <stdio.h>

#include "bcg/base/error.h"

typedef struct {
    char text[48];
} html_label;

/* Also safe in a quoted attribute and in SVG. Control characters and invalid UTF-8 are replaced,
 * and what follows the first `most` characters becomes an ellipsis. NULL is empty. */
void html_text_cut(FILE *out, const char *text, size_t most);

/* The same, with room for a name or a sentence. */
void html_text(FILE *out, const char *text);

/* The same for a message that may end in a clause about an option of the command line, which is
 * left out. */
void html_message(FILE *out, const char *text);

/* `tag` is a constant and may have attributes, as in "p class=aside". */
void html_element(FILE *out, const char *tag, const char *text);
void html_elementf(FILE *out, const char *tag, const char *format, ...) BCG_PRINTF(3, 4);

/* About three significant digits, or so many decimals; a dash for what is not finite. */
html_label html_number(double value);
html_label html_fixed(double value, int decimals);

/* As in "12.5 s", "1 min 50 s" and "24 h 0 min". */
html_label html_duration(double seconds);

/* As in "2026-03-01 09:30:00 UTC"; a text that is no ISO time stays as it is, as far as it fits. */
html_label html_time(const char *iso);

/* "`name` (`unit`)", or `name` if there is no unit. To be freed. */
char *html_with_unit(const char *name, const char *unit);

/* `headings` end with NULL; one that starts with '>' stands over numbers. Each row starts with
 * "<tr>". */
void html_table_begin(FILE *out, const char *const *headings);
void html_table_end(FILE *out);
void html_number_cell(FILE *out, html_label number);

/* A cell for each value, as html_number gives it. */
#define HTML_NUMBER_CELLS(out, ...)                                                                \
    html_number_cells((out), (const double[]){__VA_ARGS__},                                        \
                      sizeof((const double[]){__VA_ARGS__}) / sizeof(double))
void html_number_cells(FILE *out, const double *values, size_t count);

#endif
