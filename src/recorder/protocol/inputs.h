/* What the station file says of a bought device's inputs: which are recorded, and their names,
 * kinds and scales. */
#ifndef BCG_RECORDER_PROTOCOL_INPUTS_H
#define BCG_RECORDER_PROTOCOL_INPUTS_H

#include <math.h>

#include "boards.h"

/* The first of its settings. A device with one wave leaves out `channels`. */
enum {
    INPUT_SIGNALS,
    INPUT_KINDS,
    INPUT_UNITS,
    INPUT_SCALE,
    INPUT_CHANNELS,
    INPUT_SETTINGS
};

// clang-format off
#define INPUT_LISTS \
    [INPUT_SIGNALS] = {"signals", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL}, \
    [INPUT_KINDS] = {"kinds", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL}, \
    [INPUT_UNITS] = {"units", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL}, \
    [INPUT_SCALE] = {"scale", BCG_SETTING_NUMBERS, NAN, -1e12, 1e12, NULL, NULL}
#define INPUT_CHOICE(most) \
    [INPUT_CHANNELS] = {"channels", BCG_SETTING_NUMBERS, NAN, 1, most, NULL, NULL}
// clang-format on

/* Appends a wave in counts, from 0 to `top`, for each of `channels`, or else for all `available`.
 * Its name is `prefix` and its number. The first is an ECG, and the others are of no known kind. */
bool bcg_inputs_add(const bcg_request *request, bcg_layout *layout, const char *prefix,
                    unsigned available, double top, bcg_error *error);

/* A bit for each input that is among the first `count` signals. */
uint32_t bcg_inputs_mask(const bcg_layout *layout, size_t count);

/* Each applies two of the lists to the layout's signals, in order. Signals beyond a list's end keep
 * their defaults, but one kind, unit or scale serves all the waves. A scale multiplies the value.
 */
bool bcg_inputs_name(const bcg_request *request, bcg_layout *layout, bcg_error *error);
bool bcg_inputs_scale(const bcg_request *request, bcg_layout *layout, bcg_error *error);

/* Both. */
bool bcg_inputs_apply(const bcg_request *request, bcg_layout *layout, bcg_error *error);

#endif
