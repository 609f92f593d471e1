/* The text protocol's keys in the station file. */
#ifndef BCG_RECORDER_PROTOCOL_TEXT_H
#define BCG_RECORDER_PROTOCOL_TEXT_H

#include "bcg/recorder/protocol.h"

enum {
    TEXT_SIGNALS,
    TEXT_UNITS,
    TEXT_SCALE,
    TEXT_KINDS,
    TEXT_COUNTER,
    TEXT_SETTINGS
};

extern const bcg_setting bcg_text_settings[TEXT_SETTINGS];

bool bcg_text_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error);

#endif
