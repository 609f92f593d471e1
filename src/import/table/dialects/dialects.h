/* Programs whose text files say what they hold. Each entry knows its program's first lines, and
 * sets in the table what they state; the general rules find the rest. Titles may stand above. */
#ifndef BCG_IMPORT_TABLE_DIALECTS_H
#define BCG_IMPORT_TABLE_DIALECTS_H

#include "import/table/table.h"

typedef enum {
    DIALECT_OTHER, /* the file is not this program's, and the table is untouched */
    DIALECT_KNOWN,
    DIALECT_REFUSED /* with an error */
} dialect_answer;

/* `top` would be the program's first line, and is not the head's last. */
typedef dialect_answer table_dialect(text_table *table, const head_line *top, bcg_error *error);

table_dialect bcg_dialect_labchart, bcg_dialect_labview, bcg_dialect_biopac;
table_dialect bcg_dialect_opensignals, bcg_dialect_openbci, bcg_dialect_empatica, bcg_dialect_apple;

/* For the type of a channel of PhysioZoo, whose MATLAB files have them too. */
bool bcg_physiozoo_check(const char *type, bcg_error *error);
const char *bcg_physiozoo_kind(const char *type);

bool bcg_starts_with(const char *text, const char *start);

/* The first line of the head that starts so, in any case; NULL if there is none. */
const head_line *bcg_dialect_find(const text_table *table, const char *start);

/* Adds a column at the right, and copies its texts, which may be NULL. */
table_column *bcg_dialect_column(text_table *table, const char *label, const char *unit,
                                 column_role role);

/* Takes the start from a date and a time, if they are ones. `time` may be NULL. */
void bcg_dialect_start(text_table *table, const char *date, const char *time);

/* Makes another session of the rest of the file, from this line on. */
void bcg_dialect_end_before(text_table *table, int64_t line);

#endif
