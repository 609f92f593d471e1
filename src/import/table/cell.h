/* Cuts a line into cells, and reads a cell as a number or as a time of day. */
#ifndef BCG_IMPORT_TABLE_CELL_H
#define BCG_IMPORT_TABLE_CELL_H

#include <stdbool.h>
#include <stddef.h>

#include "bcg/import/format.h"

/* A part of a line, without the quotes and spaces around it. */
typedef struct {
    const char *start, *end;
} bcg_table_cell;

typedef enum {
    CELL_EMPTY,
    CELL_MISSING, /* NaN, #N/A and the like */
    CELL_NUMBER,
    CELL_CLOCK,
    CELL_TEXT
} bcg_cell_kind;

typedef struct {
    bcg_cell_kind kind;
    double number;       /* the double nearest to what is written */
    long double precise; /* with more digits, for times; a clock's seconds */
    int decimals;        /* the last digit is worth 10 to the minus this */
    int digits;          /* from the first that is not 0 */
    bool grouped;        /* has a point or a comma between thousands */
    bool dated, zoned;   /* a clock counts from 1970; in UTC */
    bool timeless;       /* a date alone */
    /* A date like 03/04/2024 is read day first; read month first, it is this much later. */
    double month_first_s;
    enum {
        DATE_IN_ANY_ORDER,
        DATE_DAY_FIRST,
        DATE_MONTH_FIRST
    } shows; /* what a date like 23/04/2024 tells of the others */
} bcg_cell_value;

/* The line without the time that a terminal put before it, as in "10:00:00.000 -> 512". That is a
 * cell of its own, whatever parts the others. `stamp` may be NULL. */
const char *bcg_cells_after_stamp(const char *line, bcg_table_cell *stamp);

/* Stores the first `most` cells and returns how many the line has. A space as `delimiter` stands
 * for any run of blanks. */
size_t bcg_cells_split(const char *line, char delimiter, bcg_table_cell *cells, size_t most);

/* `decimal` is '.' or ','. The other two take either, and the last is NAN for what is no number. */
void bcg_cell_read(bcg_table_cell cell, char decimal, bcg_cell_value *value);
bcg_cell_value bcg_cell_guess(bcg_table_cell cell);
double bcg_cell_number(bcg_table_cell cell);

bcg_table_cell bcg_cell_of(const char *text);
bcg_table_cell bcg_cell_until(const char *text, const char *stops);
bcg_table_cell bcg_cell_inner(bcg_table_cell cell, const char *pairs); /* such as "()[]" */
bool bcg_cell_has(bcg_table_cell cell, const char *characters);        /* any of them */

/* Not `known` unless the text is a date with a time, which reads only one way. */
bcg_import_start bcg_cell_start(const char *text);

/* A copy, without doubled quotes or the apostrophe that keeps text from being a formula. */
char *bcg_cell_text(bcg_table_cell cell);

/* Whether the text is one of the `|`-separated `words`, in any case. */
bool bcg_cell_is(bcg_table_cell cell, const char *words);
bool bcg_word_is(const char *text, const char *words);

/* For "%.*s" in a message. */
#define CELL_SHOWN(cell)                                                                           \
    (int)((cell).end - (cell).start < 40 ? (cell).end - (cell).start : 40), (cell).start

#endif
