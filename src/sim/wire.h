/* The wire from the calibrator's divider to the other boards' inputs. It remembers the latest
 * changes, since each board sees them after a delay of its own. */
#ifndef BCG_SIM_WIRE_H
#define BCG_SIM_WIRE_H

#include "bcg/recorder/calibrator.h"

enum {
    BCG_WIRE_CHANGES = 512 /* two seconds of a change at every tick */
};

/* Starts zeroed, and silent. */
typedef struct {
    struct {
        double from_s;
        bcg_calibrator_output output;
    } changes[BCG_WIRE_CHANGES];
    size_t count;
} bcg_wire;

/* From this true time on, which may not go back, the output is this, starting at phase zero. */
void bcg_wire_change(bcg_wire *wire, double from_s, bcg_calibrator_output output);

double bcg_wire_mv(const bcg_wire *wire, double time_s);

#endif
