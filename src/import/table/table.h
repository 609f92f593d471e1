/* The reader of text tables. It takes these steps, and each file states its step's rules:
 *
 *   dialects/   a program that is known by its first lines says all that it can
 *   marks.c     the delimiter, the decimal mark and the order of a date
 *   header.c    where the rows start, and what stands above them
 *   log.c       or else, for a sketch's labelled numbers, which label is which column
 *   columns.c   from the first rows, which columns are times, an index or channels
 *   read.c      two passes over the rows of rows.c: one checks them, and one stores them
 *
 * A step leaves alone what an option or an earlier step has settled. Where a file reads in two
 * ways, it is refused with the option for each; nothing is guessed in silence. */
#ifndef BCG_IMPORT_TABLE_TABLE_H
#define BCG_IMPORT_TABLE_TABLE_H

#include <inttypes.h>
#include <stdio.h>

#include "bcg/base/memory.h"
#include "cell.h"
#include "import/times/times.h"
#include "text.h"

enum {
    TABLE_MOST_COLUMNS = BCG_IMPORT_MOST_CHANNELS,
    TABLE_HEAD_LINES = 1000,
    TABLE_NO_COLUMN = -1
};

/* Times may be this far from a known rate and still be in the unit that fits it. */
#define TABLE_RATE_AGREEMENT 0.1
#define DIGITS "0123456789"

/* A bare step below this is in seconds: in milliseconds, it would be a rate above 10 kHz. */
#define TABLE_SURELY_SECONDS 0.1000001
/* Times that start below this stay as they are. */
#define TABLE_FIRST_DAY_S 86400

/* Begins a message; the line's number is its first argument. */
#define AT_LINE "line %" PRId64 ": "

typedef enum {
    COLUMN_OPEN,    /* a channel, if it turns out to hold numbers */
    COLUMN_CHANNEL, /* those that follow are not */
    COLUMN_TIME,
    COLUMN_INDEX,
    COLUMN_NOTES,
    COLUMN_UNUSED
} column_role;

typedef struct {
    char *label, *unit; /* NULL: none */
    const char *kind;   /* NULL: the label's */
    double scale;       /* 0: none */
    double raw_top;     /* of a converter that counts from 0; 0: unknown */
    column_role role;
    int timeline, channel; /* the second is -1 if it is not stored */

    /* Of the rows since the last rewind. */
    bool marks; /* it has a number in a marker row */
    int64_t numbers, zeros, clocks, texts, text_changes;
    ptrdiff_t shortest;
    char *last_text;
    int most_decimals, least_decimals, most_digits;

    /* Of the first rows. */
    bool is_dense, is_flag, counts_up; /* nearly all have a value; 0; 1 more than the last */
    double step;                       /* the usual one */
    int64_t rises, falls;
    BCG_ARRAY(double) sample; /* their values, less the first */
    bcg_cell_value first;
    long double label_unit_s,
        epoch_unit_s; /* as a time, by its label and as a Unix time; 0: none */
} table_column;

typedef struct {
    int column; /* or TABLE_NO_COLUMN */
    long double unit_s;
    bcg_times *times;
    int64_t rows;
    double now_s, last_s; /* as written in the present row, and in the one before */
    int stored_as;        /* equal ones are stored as one */
} table_timeline;

typedef struct {
    char *text;
    int64_t number;
    const char *comment; /* what follows its mark; NULL for other lines */
    double stated_hz;    /* 0: none */
} head_line;

typedef enum {
    LINE_END,
    LINE_ROW,
    LINE_DAMAGED, /* a log's line that was a row once */
    LINE_LEAD_OFF,
    LINE_REMARK
} line_kind;

typedef struct text_table text_table;
typedef struct table_log table_log;

struct text_table { // NOLINT(clang-analyzer-optin.performance.Padding): there is only one
    const bcg_input *input;
    const bcg_table_options *options;
    bcg_import_sink *sink;
    bcg_lines *lines;
    BCG_ARRAY(head_line) head; /* the first lines that are not blank or skipped */

    /* The layout. */
    char delimiter, decimal;
    bool has_thousands; /* a point or a comma between thousands is beyond doubt */
    bool month_first, date_order_known;
    const char *header; /* its line; NULL: none */
    bool labelled;      /* by a header or a dialect; such a table has no damaged rows */
    int64_t first_line, last_line;
    int64_t next_table_line; /* where another session starts; 0: nowhere */
    int width, usual_width;
    table_column columns[2 * TABLE_MOST_COLUMNS]; /* a long table's channels follow its own */
    table_log *log;
    bcg_table_line held; /* has been read, and belongs to a log's next row */

    /* The times. */
    double stated_hz, known_hz; /* the second is --rate's, or else the first; 0: none */
    int64_t other_rate_line;    /* where a different one is stated; 0: nowhere */
    bcg_import_start start;
    long double origin_s;
    int index_column;
    bcg_times_facts facts;
    BCG_ARRAY(table_timeline) timelines;

    /* A dialect's own lines among the rows. `between` is true for those. */
    bool (*between)(text_table *table, const char *line);
    int64_t block_line, block_rows; /* where the present block starts, and its rows so far */
    double block_s;                 /* is added to its times */
    bool from_terminal;             /* the first line may be the end of one */

    /* The present line. */
    bcg_table_line line;
    line_kind kind;
    int cell_count;     /* up to the last that is not empty */
    bool is_short;      /* it has fewer delimiters than the table's rows */
    int64_t empty_line; /* the last empty one since the row before, or 0 */
    bcg_table_cell cells[TABLE_MOST_COLUMNS];
    bcg_cell_value values[TABLE_MOST_COLUMNS];
};

/* dialects/dialects.c. A file that no dialect knows is no failure. */
bool bcg_table_try_dialects(text_table *table, bcg_error *error);

/* marks.c */
bool bcg_table_find_delimiter(text_table *table, bcg_error *error);
bool bcg_table_find_notation(text_table *table, bcg_error *error);

/* header.c. Without a row of numbers, `first_line` stays 0. */
bool bcg_table_find_header(text_table *table, bcg_error *error);
void bcg_table_take_labels(text_table *table, const char *line, int first_column);

/* stated.c */
double bcg_table_stated_rate(const char *line); /* 0: none */
void bcg_table_find_stated_rate(text_table *table);

/* log.c. Makes it a log, if its lines are those of one; `surely` asks for most of them. */
void bcg_table_try_log(text_table *table, bool surely);
bool bcg_table_next_logged(text_table *table, bcg_error *error);

/* columns.c */
bool bcg_table_find_roles(text_table *table, bcg_error *error);
void bcg_table_add_timeline(text_table *table, int column);
bool bcg_table_has_name(const table_column *column, const char *names);

/* clock.c. A unit is in seconds, and 0 if none is found. */
long double bcg_table_time_unit(const char *unit);
long double bcg_table_label_unit(const char *label);
long double bcg_table_rate_unit(double step, double rate_hz);
long double bcg_table_column_unit(const text_table *table, const table_column *column);
void bcg_table_measure(table_column *column); /* its step and units, from its sample */
bool bcg_table_find_clock(text_table *table, bcg_error *error);

/* The present row's time; NAN if it has none. */
double bcg_table_row_time(const text_table *table, const table_timeline *timeline);

/* rows.c */
const char *bcg_table_comment(const char *line); /* what follows its mark; NULL for other lines */
size_t bcg_table_split(text_table *table, const char *text); /* counts empty cells too */
void bcg_table_rewind(text_table *table, double from_share, double to_share);
bool bcg_table_next_line(text_table *table, bcg_error *error); /* that is not to be passed over */
bool bcg_table_next(text_table *table, bcg_error *error);      /* with its kind and values */
void bcg_table_count(text_table *table);                       /* adds it to the columns' counts */

/* declare.c: settles the times once all rows are checked, and tells the sink what is to come. */
bool bcg_table_declare(text_table *table, int64_t rows, bcg_error *error);

/* read.c, and long.c for a table with a row for each channel's sample. */
bool bcg_table_read_wide(text_table *table, bcg_error *error);
bool bcg_table_is_long(const text_table *table);
bool bcg_table_read_long(text_table *table, bcg_error *error);

#endif
