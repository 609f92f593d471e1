/* One axis of a plot: its range, and round ticks within it. */
#ifndef BCG_UI_REPORT_AXIS_H
#define BCG_UI_REPORT_AXIS_H

#include "html.h"

enum {
    AXIS_MOST_TICKS = 24
};

typedef struct {
    const char *label; /* with its unit */
    double low, high;  /* if they are equal, the data decide */
    double least_span; /* keeps a steady value from looking restless */
    bool log;
} axis;

typedef struct {
    size_t count;
    double values[AXIS_MOST_TICKS];
    html_label labels[AXIS_MOST_TICKS];
} axis_ticks;

bool axis_is_fixed(const axis *self);

/* Gives an axis that is not fixed a range around these values, which may be NAN. */
void axis_fit(axis *self, double least, double most);

/* 0 at the low end and 1 at the high end; values beyond them stay at the ends. */
double axis_share(const axis *self, double value);

/* At most about `wanted` ticks, at 1, 2 or 5 times a power of ten. */
axis_ticks axis_find_ticks(const axis *self, double wanted);

#endif
