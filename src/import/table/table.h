/* What the steps of the table reader find out, in the order in which table_read.c runs them. */
#ifndef BCG_IMPORT_TABLE_TABLE_H
#define BCG_IMPORT_TABLE_TABLE_H

#include <inttypes.h>
#include <stdio.h>

#include "bcg/base/memory.h"
#include "cell.h"
#include "text.h"

enum {
    TABLE_MOST_COLUMNS = BCG_IMPORT_MOST_CHANNELS,
    TABLE_NO_COLUMN = -1
};

#define TABLE_GAP_PERIODS 1.6
#define TABLE_RATE_AGREEMENT 0.1

/* Begins a message; the line's number is its first argument. */
#define AT_LINE "line %" PRId64 ": "

typedef enum {
    COLUMN_CHANNEL,
    COLUMN_TIME,
    COLUMN_TIME_AGAIN, /* the times of the channels after it, which have to agree */
    COLUMN_UNUSED      /* text, an index, or empty */
} bcg_column_role;

typedef struct {
    char *label, *unit; /* from the header and the row of units; NULL without one */
    bcg_column_role role;
    int channel;
    int64_t numbers, clocks, texts, missing; /* its cells in the whole file */
    int64_t first_text_line;
    char *first_text;
    int64_t rises, falls, counts_up; /* against the number before; the last by exactly 1 */
    double last;
    int least_decimals, most_decimals, most_digits;
} bcg_column;

typedef struct {
    char *text;
    int64_t number;
} bcg_head_line;

typedef struct {
    int column, index_column; /* or TABLE_NO_COLUMN */
    long double unit_s, origin_s;
    double resolution_s;
    double gap_s;   /* a longer step is a gap */
    double rate_hz; /* NAN: uneven */
} bcg_timing;

typedef struct {
    const bcg_import_options *options;
    bcg_import_sink *sink;
    bcg_lines *lines;
    BCG_ARRAY(bcg_head_line) head; /* the first lines that are not blank or skipped */
    char delimiter, decimal;
    bool has_thousands; /* a point or a comma between thousands is beyond doubt */
    bool is_labview;
    double stated_rate_hz;   /* above the table; 0: none */
    int64_t other_rate_line; /* where a different one is stated; 0: nowhere */
    const char *header;      /* its line; NULL: none */
    int64_t first_line, last_line, row_count;
    int64_t rows_after_empty, first_empty_line; /* of empty rows within the table */
    int width;
    bcg_column columns[TABLE_MOST_COLUMNS];
    bcg_timing timing;

    /* The current row. */
    bcg_table_line line;
    int cell_count;     /* up to the last that is not empty */
    int64_t empty_line; /* the last empty one since the row before, or 0 */
    bool is_short;      /* has fewer delimiters than the table's rows */
    bcg_table_cell cells[TABLE_MOST_COLUMNS];
} bcg_text_table;

/* table_dialect.c */
bool bcg_table_read_head(bcg_text_table *table, bcg_error *error);
bool bcg_table_find_delimiter(bcg_text_table *table, bcg_error *error);
bool bcg_table_find_decimal(bcg_text_table *table, bcg_error *error);

/* table_header.c: sets `first_line`, `width`, the labels and the stated rate. */
bool bcg_table_find_header(bcg_text_table *table, bcg_error *error);

/* table_notes.c: the rate that a line above the table states, or 0. */
double bcg_table_stated_rate(const char *line);

/* Whether LabVIEW's line of periods gives its channels different ones. */
bool bcg_table_states_two_periods(const char *line);

/* The rate with the fewest digits, in itself or in its period, from `low_hz` to `high_hz`. */
double bcg_table_plainest_rate(double low_hz, double high_hz);

/* table_rows.c */

/* What follows the mark of a comment line; NULL for any other line. */
const char *bcg_table_comment(const char *line);

/* Makes `text` the current row, and returns its number of cells, empty ones included. */
size_t bcg_table_split(bcg_text_table *table, const char *text);

/* Moves to the next row with anything in it; after the last, `line.text` is NULL. */
bool bcg_table_next_row(bcg_text_table *table, bcg_error *error);

/* A cell of the current row. */
void bcg_table_value(const bcg_text_table *table, int column, bcg_cell_value *value);

/* Reads the whole file, to count what each column holds and to set `last_line`. */
bool bcg_table_survey(bcg_text_table *table, bcg_error *error);

/* table_columns.c: gives each column its role. */
bool bcg_table_find_roles(bcg_text_table *table, bcg_error *error);

/* The seconds in a unit of time, or in the one that a column's label names; 0 if unknown. */
long double bcg_table_time_unit(const char *unit);
long double bcg_table_column_unit(const bcg_column *column);

/* table_time.c */
bool bcg_table_find_timing(bcg_text_table *table, bcg_error *error);

/* Follows the time column through one pass; start it zeroed. */
typedef struct {
    int64_t rows;
    long double written_s, midnights_s;
    double t_s, step_s;
    int whole_digits; /* of the number as written: 3 for 120.5, and -2 for 0.004 */
} bcg_time_walk;

bool bcg_table_row_time(const bcg_text_table *table, bcg_time_walk *walk, bcg_error *error);

/* table_pace.c: sets the resolution, the gap and the rate. The times have at most `decimals`, and
 * their usual `step` is in their own unit. */
bool bcg_table_find_pace(bcg_text_table *table, int decimals, double step, bcg_error *error);

#endif
