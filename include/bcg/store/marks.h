/* A session's marks, and the conditions that they begin. A mark is an event of the kind "mark",
 * whose detail is its text. One with a duration of 0 is just a point; any other begins a condition,
 * named by its text, that lasts to the next such mark or to the session's end. */
#ifndef BCG_STORE_MARKS_H
#define BCG_STORE_MARKS_H

#include "bcg/base/memory.h"
#include "bcg/store/store.h"

typedef struct {
    int64_t id; /* within its session, for a correction */
    double t_s;
    char *text;
    bool point;
} bcg_mark;

/* Stretches with one name are one condition. */
typedef struct {
    char *name;
    double from_s, to_s;
} bcg_condition;

/* Both in the order of their times. */
typedef struct {
    BCG_ARRAY(bcg_mark) marks;
    BCG_ARRAY(bcg_condition) conditions;
} bcg_marks;

/* Free `marks` whatever the outcome. */
bool bcg_marks_read(bcg_store *store, int64_t session_id, bcg_marks *marks, bcg_error *error);
void bcg_marks_free(bcg_marks *marks);

#endif
