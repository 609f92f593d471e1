/* Users' text: checking it, parsing it, and showing it without letting it act. */
#ifndef BCG_BASE_TEXT_H
#define BCG_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* The length in bytes of the UTF-8 character that starts `text`; 0 at the end or if invalid. */
size_t bcg_text_character(const char *text);

bool bcg_text_is_utf8(const char *text);

/* A copy for a terminal or a log, with control characters and invalid UTF-8 as \n or \xNN. */
char *bcg_text_printable(const char *text);

/* Writes bcg_text_printable(text). */
void bcg_text_print(FILE *out, const char *text);

/* Writes one CSV field of text, quoted where needed. Text that a spreadsheet would run as a formula
 * gets an apostrophe in front, so write numbers with printf instead. */
void bcg_text_csv(FILE *out, const char *text, char separator);

/* The whole of `text` as a finite decimal number, or as a whole number. */
bool bcg_text_number(const char *text, double *number);
bool bcg_text_integer(const char *text, int64_t *integer);

/* The whole of `text` as a time: 90, 90s, 250ms, 5m, 5min, 2h, 1h30m, 1:30 or 1:00:30. */
bool bcg_text_seconds(const char *text, double *seconds);

/* Whether `text` starts like `pattern`, in which 0 stands for any digit. */
bool bcg_text_starts_like(const char *text, const char *pattern);

/* Appends `item` to the comma-separated list in `list`, for naming the valid choices. */
void bcg_text_list(char *list, size_t size, const char *item);

#endif
