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
    ADAS_SETTING_COUNT
};

enum {
    ADAS_FORMAT_ELECTRODE,
    ADAS_FORMAT_ANALOG_LEAD,
    ADAS_FORMAT_DIGITAL_LEAD
};

enum {
    ADAS_ECG_SIGNALS = ADAS_WORD_V2 + 1, /* each has its word's index */
    ADAS_SIGNAL_RESP = ADAS_ECG_SIGNALS,
    ADAS_SIGNAL_COUNT
};

enum {
    ADAS_FILTERED_RATE_HZ = 2000,
    ADAS_TOP_RATE_HZ = 16000,
    ADAS_MID_SCALE = 0x800000
};

extern const bcg_setting bcg_adas_settings[ADAS_SETTING_COUNT];

bool bcg_adas_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error);

/* The settings that the bridge is asked for, as it packs them. */
uint8_t bcg_adas_wanted_settings(const bcg_layout *layout);

#endif
