#include "nano.h"

#include <math.h>

#include "boards.h"

enum {
    MG_PER_COUNT,
    BASELINE
};

enum {
    BAUD = 111111 /* what 16 MHz makes of 115200, too far off for a CH340 to receive */
};

/* A sample is the mean over the 2 ms before it is sent. */
static const double averaging_ms = 1;

const bcg_setting bcg_nano_settings[NANO_SETTING_COUNT] = {
    [MG_PER_COUNT] = {"mg_per_count", BCG_SETTING_NUMBER, NAN, -1000, 1000, NULL, NULL},
    [BASELINE] = {"baseline", BCG_SETTING_NUMBER, 128, 0, NANO_TOP, NULL, NULL},
};

bool bcg_nano_describe(const bcg_request *request, bcg_layout *layout, double filter_ms,
                       bcg_error *error)
{
    double mg_per_count = layout->settings[MG_PER_COUNT];
    if (mg_per_count == 0)
        return BCG_FAIL(error, "mg_per_count cannot be 0; leave it out to store counts");
    bool calibrated = !isnan(mg_per_count);
    bcg_layout_defaults(layout, request, NANO_RATE_HZ, BAUD, averaging_ms + filter_ms);
    bcg_signal *bcg = bcg_layout_add_paced(layout, "bcg", "bcg", calibrated ? "mg" : "count");
    bcg->raw_low = 0;
    bcg->raw_top = NANO_TOP;
    if (calibrated) {
        bcg->scale = mg_per_count;
        bcg->offset = -layout->settings[BASELINE] * mg_per_count;
    }
    return true;
}
