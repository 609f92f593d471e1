/* What the files of this folder share: the rows' stamps, which the rules turn into times in place.
 * All but a few pages of them wait in a temporary file. */
#ifndef BCG_IMPORT_TIMES_STAMPS_H
#define BCG_IMPORT_TIMES_STAMPS_H

#include <stdio.h>

#include "times.h"

enum {
    STAMP_PAGES = 16,
    STAMPS_A_PAGE = 1024,
    SAMPLED_STEPS = 1023 /* a usual step is the median of so many */
};

/* One lost row makes a step of 2 periods; rounding and jitter stay well below this. */
#define GAP_PERIODS 1.6

typedef enum {
    STAMP_CONTINUES,
    STAMP_NEW_PERIOD,
    STAMP_AFTER_GAP,
    STAMP_AFTER_RESTART
} stamp_break;

typedef struct {
    double t_s;
    double number; /* the counter; later the sample's number, lost ones included */
    uint32_t place;
    stamp_break begins;
} stamp;

typedef struct {
    stamp *stamps;
    int64_t number;
    bool changed;
} stamp_page;

struct bcg_times {
    bcg_import_sink *sink;
    bcg_times_facts facts;
    int64_t count;
    bool stamped, counted;
    double top_counter;
    uint64_t hash;

    double rate_hz, mean_rate_hz;
    bool listed; /* the times are kept as written */
    double lead_s, error_s;

    stamp_page pages[STAMP_PAGES];
    FILE *file;
    bool failed; /* through the file; the stamps are then zeros */
    bcg_error failure;
};

stamp bcg_stamp(bcg_times *times, int64_t row);
void bcg_stamp_set(bcg_times *times, int64_t row, stamp value);

/* From the row before. */
double bcg_stamp_step_s(bcg_times *times, int64_t row);

/* Rules 3 and 5. The first is false, and changes nothing, if the stamps are on no grid. */
bool bcg_times_put_on_grid(bcg_times *times, double mean_step_s);
void bcg_times_keep(bcg_times *times);

/* Rule 4. */
bool bcg_times_fit(bcg_times *times, double mean_step_s, bcg_error *error);

#endif
