/* The things that a correction can set. Each has one value, so an undo sets the old one again. */
#ifndef BCG_STORE_EDITS_H
#define BCG_STORE_EDITS_H

#include "reader_content.h"

/* Its text or else its number, or with neither, none. */
typedef struct {
    char *text;
    double number;
} edit_value;

#define NO_VALUE ((edit_value){NULL, NAN})
#define DB_EDIT_VALUE(value) ((value).text ? DB_TEXT((value).text) : DB_REAL((value).number))

/* A row of `corrections`. */
typedef struct {
    const char *what;
    const char *channel, *key; /* either may be NULL */
    double t_s, end_s;         /* NAN: none */
    edit_value value, replaced;
} edit;

/* These work within the caller's transaction, on a reader that was opened in it. */

/* Fills in `replaced`, with what is there now. */
bool bcg_edit_look_up(bcg_reader *reader, edit *change, bcg_error *error);

bool bcg_edit_apply(bcg_reader *reader, const edit *change, edit_value value, bcg_error *error);

edit_value bcg_edit_value_at(sqlite3_stmt *row, int column);

/* A mark as a value. Free the text of the one, and the other. */
typedef struct {
    double t_s;
    char *text;
    bool point;
} edit_mark;

edit_mark bcg_edit_mark_parse(const char *json);
char *bcg_edit_mark_print(double t_s, const char *text, bool point);

#endif
