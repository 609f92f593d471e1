/* What the chair and chest boards share: both are Arduino Nanos that send a byte a sample. */
#ifndef BCG_RECORDER_PROTOCOL_NANO_H
#define BCG_RECORDER_PROTOCOL_NANO_H

#include "bcg/recorder/protocol.h"

enum {
    NANO_RATE_HZ = 500,
    NANO_NOMINAL_BAUD = 115200,
    NANO_TOP = 254,
    NANO_MARKER = 255,
    NANO_PERIOD_SAMPLES = 50, /* between the chest's markers */
    NANO_PERIOD_BYTES = 52,
    NANO_SETTING_COUNT = 2
};

extern const bcg_setting bcg_nano_settings[NANO_SETTING_COUNT];

/* Describes the signal `bcg`, which a filter on the board delays by `filter_ms`. */
bool bcg_nano_describe(const bcg_request *request, bcg_layout *layout, double filter_ms,
                       bcg_error *error);

#endif
