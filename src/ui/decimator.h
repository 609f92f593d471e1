/* Thins a line to the lowest and the highest point of each column of a screen or a page, so that
 * any number of points takes the same room and no peak is lost. */
#ifndef BCG_UI_DECIMATOR_H
#define BCG_UI_DECIMATOR_H

#include "bcg/base/memory.h"

typedef struct {
    double x, y;
    double companion; /* a second value, which stays with its point */
} decimator_point;

typedef struct {
    double index;
    decimator_point least, most;
    bool after_gap; /* one of its points is the first after a gap */
} decimator_column;

/* Set the first two, and free `columns.items` at the end. */
typedef struct {
    double from, width; /* of column 0. With a width of 0, each point has its own column */
    BCG_ARRAY(decimator_column) columns;
} decimator;

/* Points come in the order of x. */
void decimator_add(decimator *self, decimator_point point, bool after_gap);

/* The same for many, where a step in x of more than `gap` is one. `before` is the x before them. */
void decimator_add_all(decimator *self, const double *x, const double *y, size_t count,
                       double before, double gap);

/* Gives a column's points in the order of x, and their number: 1 or 2. */
size_t decimator_points(const decimator_column *column, decimator_point points[2]);

#endif
