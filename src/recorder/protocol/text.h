/* The text protocol's keys in the station file, and the parts of its table entry. */
#ifndef BCG_RECORDER_PROTOCOL_TEXT_H
#define BCG_RECORDER_PROTOCOL_TEXT_H

#include "inputs.h"

enum {
    TEXT_COUNTER = INPUT_SCALE + 1,
    TEXT_TIME,
    TEXT_SLOW,
    TEXT_START,
    TEXT_TIME_UNIT,
    TEXT_SETTINGS
};

enum {
    TEXT_LINE_BYTES_MAX = 1024
};

extern const bcg_setting bcg_text_settings[TEXT_SETTINGS];

bool bcg_text_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error);
bcg_certainty bcg_text_recognise(const bcg_hearing *heard, struct cJSON *device,
                                 const char **caveat);

#endif
