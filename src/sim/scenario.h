/* What a run of the simulator plays: the person, the boards' flaws, the links, and timed faults. */
#ifndef BCG_SIM_SCENARIO_H
#define BCG_SIM_SCENARIO_H

#include "bcg/base/args.h"
#include "bcg/base/memory.h"
#include "bcg/recorder/station.h"
#include "body.h"
#include "link.h"

typedef enum {
    BCG_FAULT_LEAD_OFF,
    BCG_FAULT_NO_FINGER,
    BCG_FAULT_UNPLUG,
    BCG_FAULT_LOSS,
    BCG_FAULT_RESET,
    BCG_FAULT_MOVEMENT,
    BCG_FAULT_OFF,
    BCG_FAULT_KINDS
} bcg_fault_kind;

extern const char *const bcg_fault_names[BCG_FAULT_KINDS];

typedef struct {
    bcg_fault_kind kind;
    const bcg_device *device; /* NULL: every device */
    double start_s, end_s;
} bcg_fault;

/* One device's hidden properties. NAN: what its kind of board and the seed give. */
typedef struct {
    double error_ppm, warmup_ppm, delay_ms;
} bcg_flaws;

typedef struct {
    bcg_station *station;
    bcg_flaws *flaws; /* one a device */
    BCG_ARRAY(bcg_fault) faults;
    bcg_body_settings body; /* its seed seeds everything */
    double noise;           /* 1: each board's usual */
    bcg_link_settings link; /* the baud rate and the tick are each device's own */
    double duration_s;      /* may be INFINITY */
} bcg_scenario;

/* Fills a zeroed scenario from bcgsim's options. Returns an exit status, having explained any
 * failure. Release it either way. */
int bcg_scenario_read(bcg_scenario *scenario, const bcg_args *args);
void bcg_scenario_release(bcg_scenario *scenario);

#endif
