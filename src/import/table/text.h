/* The lines of a text file as UTF-8, whatever its encoding and line ends. */
#ifndef BCG_IMPORT_TABLE_TEXT_H
#define BCG_IMPORT_TABLE_TEXT_H

#include "bcg/import/format.h"

enum {
    TABLE_MOST_LINE_BYTES = 65536
};

typedef struct bcg_lines bcg_lines;

typedef struct {
    const char *text; /* without its end; NULL after the last line; valid until the next call */
    int64_t number;   /* from 1 */
    bool ended;       /* false for a last line that has no line end */
} bcg_table_line;

/* `encoding` is a name that iconv knows, or NULL to detect it. */
bcg_lines *bcg_lines_open(const bcg_input *input, const char *encoding, bcg_import_sink *sink,
                          bcg_error *error);
void bcg_lines_close(bcg_lines *lines);

/* Starts again at line 1. Progress through the file is reported as running from `from` to `to`. */
void bcg_lines_rewind(bcg_lines *lines, double from, double to);

bool bcg_lines_next(bcg_lines *lines, bcg_table_line *line, bcg_error *error);

#endif
