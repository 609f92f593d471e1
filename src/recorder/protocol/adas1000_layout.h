/* The ADAS1000's settings in the station file, and the signals that follow from them. */
#ifndef BCG_RECORDER_PROTOCOL_ADAS1000_LAYOUT_H
#define BCG_RECORDER_PROTOCOL_ADAS1000_LAYOUT_H

#include "adas1000_frame.h"
#include "bcg/recorder/protocol.h"

enum {
    ADAS_FORMAT,
    ADAS_GAIN,
    ADAS_FILTER,
    ADAS_BASELINE,
    ADAS_RESP_GAIN,
    ADAS_TEST_TONE,
    ADAS_RESPIRATION,
    ADAS_PACE,
    ADAS_AVDD,
    ADAS_SETTING_COUNT
};

enum {
    ADAS_SIGNAL_RESP = BCG_ADAS_CHANNELS, /* each before it has its word's index */
    ADAS_SIGNAL_COUNT
};

enum {
    ADAS_FILTERED_RATE_HZ = 2000,
    ADAS_TOP_RATE_HZ = 16000
};

extern const bcg_setting bcg_adas_settings[ADAS_SETTING_COUNT];

bool bcg_adas_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error);

/* What the station file asks for. */
bcg_adas_format bcg_adas_wanted_format(const bcg_layout *layout);
bcg_adas_setup bcg_adas_wanted_setup(const bcg_layout *layout);

#endif
