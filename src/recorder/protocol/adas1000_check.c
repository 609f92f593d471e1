#include "adas1000_check.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "adas1000_layout.h"
#include "bcg/recorder/bridge.h"

const char *bcg_adas_status_fault(const uint8_t *word)
{
    static const char *const faults[BCG_BRIDGE_RUNNING + 1] = {
        [BCG_BRIDGE_CHIP_MISSING] = "the bridge finds no ADAS1000, and keeps trying; check the "
                                    "chip's power and its SPI wires",
        [BCG_BRIDGE_CHIP_STUCK] = "the ADAS1000 gives no frames, and the bridge keeps resetting "
                                  "it; check the chip's crystal, power and DRDY wire"};
    return faults[bcg_bridge_status_code(word)];
}

static void report_mismatch(bcg_adas_check *check, const bcg_sink *sink, uint64_t offset,
                            const char *wrong)
{
    if (strcmp(wrong, check->mismatch) != 0)
        sink->condition(sink->context, offset, BCG_MISMATCH, *wrong ? wrong : NULL);
    snprintf(check->mismatch, sizeof check->mismatch, "%s", wrong);
}

void bcg_adas_check_status(bcg_adas_check *check, const bcg_layout *layout, const bcg_sink *sink,
                           uint64_t offset, const uint8_t *word)
{
    bcg_adas_setup actual = bcg_adas_unpack(bcg_bridge_status_setup(word));
    bcg_adas_setup wanted = bcg_adas_wanted_setup(layout);
    bool sampling = !bcg_adas_status_fault(word);
    char wrong[sizeof check->mismatch] = "";
    if (sampling && bcg_adas_wanted_format(layout) != BCG_ADAS_ELECTRODE)
        snprintf(wrong, sizeof wrong,
                 "the bridge sends electrodes, not leads: take \"format\" out of the station file");
    else if (sampling && bcg_adas_pack(actual) != bcg_adas_pack(wanted))
        snprintf(
            wrong, sizeof wrong,
            "the bridge has gain %g, filter %g and test tone %s%s, unlike the station file, so "
            "values or times are wrong; if this lasts, %s",
            actual.gain, actual.filter_hz, actual.test_tone ? "on" : "off",
            actual.resp_gain == wanted.resp_gain && actual.pace == wanted.pace
                ? ""
                : ", and other respiration or pace settings",
            wanted.resp_gain || wanted.pace ? "flash it anew: release 1 lacks those two"
                                            : "check the cable to the bridge");
    report_mismatch(check, sink, offset, wrong);
    if (actual.test_tone != check->test_tone)
        sink->condition(sink->context, offset, BCG_TEST_TONE,
                        actual.test_tone ? "the samples are the chip's test tone, not an ECG; "
                                           "\"test_tone\": false in the station file turns it off"
                                         : NULL);
    check->test_tone = actual.test_tone;
    check->heard_status = true;
}

void bcg_adas_check_frame(bcg_adas_check *check, const bcg_layout *layout, const bcg_sink *sink,
                          uint64_t offset, const bcg_adas_frame *frame)
{
    if (frame && bcg_adas_shows_format(frame))
        bcg_adas_survey_add(&check->survey, frame->data);
    /* A second usually holds a heartbeat. */
    if (frame && (double)check->survey.frames < fmax(layout->rate_hz, BCG_BRIDGE_RATE_HZ))
        return;
    bcg_adas_format shown = bcg_adas_survey_format(&check->survey);
    check->survey = (bcg_adas_survey){0};
    if (shown == BCG_ADAS_UNKNOWN_FORMAT)
        return;
    char wrong[sizeof check->mismatch] = "";
    if (shown != bcg_adas_wanted_format(layout))
        snprintf(wrong, sizeof wrong,
                 "the frames hold %s, so the channels' names or values are wrong; give \"format\": "
                 "\"%s\" in the station file",
                 shown == BCG_ADAS_ELECTRODE ? "electrodes" : "leads I, II and III",
                 bcg_adas_formats[shown]);
    report_mismatch(check, sink, offset, wrong);
}
