#include "decimator.h"

#include <math.h>

/* The column that `point` falls in, which is the last or a new one. */
static decimator_column *find_column(decimator *self, decimator_point point)
{
    double index = self->width > 0 ? floor((point.x - self->from) / self->width) : NAN;
    size_t count = self->columns.count;
    if (!count || !(index <= self->columns.items[count - 1].index))
        BCG_PUSH(self->columns, (decimator_column){index, point, point, false});
    return &self->columns.items[self->columns.count - 1];
}

static void extend(decimator_column *column, decimator_point point, bool after_gap)
{
    if (point.y < column->least.y)
        column->least = point;
    if (point.y >= column->most.y)
        column->most = point;
    column->after_gap |= after_gap;
}

void decimator_add(decimator *self, decimator_point point, bool after_gap)
{
    extend(find_column(self, point), point, after_gap);
}

void decimator_add_all(decimator *self, const double *x, const double *y, size_t count,
                       double before, double gap)
{
    for (size_t at = 0; at < count;) {
        decimator_column *column = find_column(self, (decimator_point){x[at], y[at], 0});
        double end = self->from + (column->index + 1) * self->width;
        do {
            extend(column, (decimator_point){x[at], y[at], 0}, x[at] - before > gap);
            before = x[at++];
        } while (at < count && x[at] < end);
    }
}

size_t decimator_points(const decimator_column *column, decimator_point points[2])
{
    bool rising = column->least.x <= column->most.x;
    points[0] = rising ? column->least : column->most;
    points[1] = rising ? column->most : column->least;
    return points[0].x == points[1].x && points[0].y == points[1].y ? 1 : 2;
}
