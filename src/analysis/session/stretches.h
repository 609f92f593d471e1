/* Sets of stretches of time, and the pieces in which a long one is read. */
#ifndef BCG_ANALYSIS_SESSION_STRETCHES_H
#define BCG_ANALYSIS_SESSION_STRETCHES_H

#include <stdbool.h>

#include "bcg/base/memory.h"

typedef struct {
    double from_s, to_s;
} stretch;

typedef BCG_ARRAY(stretch) stretches; /* in order, and apart */

/* Joins it with those that it touches. */
void stretches_add(stretches *all, double from_s, double to_s);
void stretches_remove(stretches *all, double from_s, double to_s);
bool stretches_touch(stretches all, double from_s, double to_s);

/* How much of this range they hold. */
double stretches_within_s(stretches all, double from_s, double to_s);

/* The first or the second half of their time, to be freed. */
stretches stretches_half(stretches all, int half);

/* Up to a few minutes of one stretch. Start with a zeroed one. */
typedef struct {
    double from_s, to_s;
    size_t stretch, number;
} piece;

bool stretches_next_piece(stretches all, piece *part);

#endif
