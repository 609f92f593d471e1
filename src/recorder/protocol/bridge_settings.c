#include "bridge_settings.h"

#include <stdio.h>
#include <string.h>

#include "bcg/recorder/bridge.h"

const char *bcg_bridge_fault(const uint8_t *word)
{
    static const char *const faults[BCG_BRIDGE_RUNNING + 1] = {
        [BCG_BRIDGE_CHIP_MISSING] = "the bridge finds no ADAS1000, and keeps trying; check the "
                                    "chip's power and its SPI wires",
        [BCG_BRIDGE_CHIP_STUCK] = "the ADAS1000 gives no frames, and the bridge keeps resetting "
                                  "it; check the chip's crystal, power and DRDY wire"};
    return faults[word[1]];
}

void bcg_bridge_watch_status(bcg_bridge_watch *watch, bcg_bridge_wish wish, const bcg_sink *sink,
                             uint64_t offset, const uint8_t *word)
{
    bcg_bridge_settings actual = bcg_bridge_unpack(word[2]);
    bool sampling = !bcg_bridge_fault(word);
    char wrong[sizeof watch->mismatch] = "";
    if (sampling && wish.leads)
        snprintf(wrong, sizeof wrong,
                 "the bridge sends electrodes, not leads: take \"format\" out of the station file");
    else if (sampling && word[2] != wish.settings)
        snprintf(wrong, sizeof wrong,
                 "the bridge has gain %g, filter %g and test tone %s, unlike the station file, so "
                 "values or times are wrong; if this lasts, check the cable to the bridge",
                 actual.gain, actual.filter_hz, actual.test_tone ? "on" : "off");
    if (strcmp(wrong, watch->mismatch) != 0)
        sink->condition(sink->context, offset, BCG_MISMATCH, wrong[0] ? wrong : NULL);
    memcpy(watch->mismatch, wrong, sizeof wrong);
    if (actual.test_tone != watch->test_tone)
        sink->condition(sink->context, offset, BCG_TEST_TONE,
                        actual.test_tone ? "the samples are the chip's test tone, not an ECG; "
                                           "\"test_tone\": false in the station file turns it off"
                                         : NULL);
    watch->test_tone = actual.test_tone;
    watch->heard = true;
}
