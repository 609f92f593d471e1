#include "bcg/base/emg.h"

#include <stdio.h>

enum {
    CALIBRATION_SHIFT = 4,
    MODE_BITS = BCG_EMG_RAW_INPUT | BCG_EMG_PROPORTIONAL | BCG_EMG_FITTED
};

const char *const bcg_emg_channels[BCG_EMG_CHANNELS] = {"flexor", "extensor"};

void bcg_emg_unpack(const uint8_t *bytes, double raw[BCG_EMG_CHANNELS])
{
    raw[0] = bytes[0] << 4 | bytes[1] >> 4;
    raw[1] = (bytes[1] & 0x0F) << 8 | bytes[2];
}

size_t bcg_emg_changes(uint8_t before, uint8_t now, bcg_emg_change changes[BCG_EMG_CHANGES_MAX])
{
    static const char *const gestures[] = {"rest", "flex", "extend", "fist"};
    static const char *const stages[] = {"", "hold still", "flex now", "extend now"};
    if (before == now)
        return 0;
    char mode[sizeof changes->detail];
    snprintf(mode, sizeof mode, "%s input, %s control, %s thresholds",
             now & BCG_EMG_RAW_INPUT ? "raw" : "envelope",
             now & BCG_EMG_PROPORTIONAL ? "proportional" : "on-off",
             now & BCG_EMG_FITTED ? "fitted" : "default");
    const struct {
        unsigned bits;
        const char *name, *detail;
    } fields[BCG_EMG_CHANGES_MAX] = {
        {BCG_EMG_GESTURE, BCG_GESTURE, gestures[now & BCG_EMG_GESTURE]},
        {MODE_BITS, "mode", mode},
        {BCG_EMG_CALIBRATION, "calibration",
         stages[(now & BCG_EMG_CALIBRATION) >> CALIBRATION_SHIFT]},
        {BCG_EMG_CALIBRATION_FAILED, "calibration_failed", "check the electrodes and repeat it"}};
    size_t count = 0;
    for (size_t i = 0; i < BCG_EMG_CHANGES_MAX; i++) {
        if (!((before ^ now) & fields[i].bits))
            continue;
        bcg_emg_change *change = &changes[count++];
        change->name = fields[i].name;
        change->is_condition = fields[i].bits != BCG_EMG_GESTURE;
        change->ended = change->is_condition && !(now & fields[i].bits);
        snprintf(change->detail, sizeof change->detail, "%s", fields[i].detail);
    }
    return count;
}
