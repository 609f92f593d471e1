/* Prints rows as they come, in bounded memory: aligned for a terminal, as CSV, or as a JSON array
 * of objects. Numbers keep their full precision, and text stays text. */
#ifndef BCG_CLI_TABLE_H
#define BCG_CLI_TABLE_H

#include <stdio.h>

#include "bcg/base/args.h"
#include "bcg/store/query.h"

typedef struct bcg_table bcg_table;

typedef enum {
    BCG_TABLE_ALIGNED,
    BCG_TABLE_CSV,
    BCG_TABLE_JSON
} bcg_table_format;

/* --csv and --json. The function explains wrong usage itself. */
extern const bcg_option bcg_table_options[];
bool bcg_table_choose_format(const bcg_args *args, bcg_table_format *format);

/* `names` must outlive it. */
bcg_table *bcg_table_begin(FILE *out, bcg_table_format format, const char *const *names,
                           size_t columns);

/* A cell for each column. A text that is NULL, and a NAN, are empty. */
void bcg_table_row(bcg_table *table, const bcg_cell *cells);

/* Prints what is left, and frees it. Takes NULL. */
void bcg_table_end(bcg_table *table);

/* One named value: a line of its own unless it is empty, or a member of a JSON object, which the
 * `first` opens. */
void bcg_table_field(FILE *out, bool json, bool first, const char *name, const bcg_cell *cell);

#endif
