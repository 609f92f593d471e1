#include "adas1000_layout.h"

#include <math.h>

#include "bcg/base/memory.h"
#include "bcg/recorder/bridge.h"
#include "boards.h"

enum {
    BAUD = 230400
};

static const double filter_delays_ms[] = {7.68, 2.73, 1.95, 1.02};

/* From DRDY to a frame's first bit, as the emulator times the bridge; and for one more word. */
static const double bridge_delay_ms = 0.082, resp_word_ms = 0.010;

const bcg_setting bcg_adas_settings[ADAS_SETTING_COUNT] = {
    [ADAS_FORMAT] = {"format", BCG_SETTING_WORD, BCG_ADAS_ELECTRODE, 0, BCG_ADAS_DIGITAL_LEAD, NULL,
                     bcg_adas_formats},
    [ADAS_GAIN] = {"gain", BCG_SETTING_NUMBER, 1.4, 1.4, 4.2, bcg_adas_gains, NULL},
    [ADAS_FILTER] = {"filter", BCG_SETTING_INTEGER, 40, 40, 450, bcg_adas_filters_hz, NULL},
    [ADAS_BASELINE] = {"baseline", BCG_SETTING_INTEGER, NAN, -BCG_ADAS_MID_SCALE, BCG_ADAS_DATA,
                       NULL, NULL},
    [ADAS_RESP_GAIN] = {"resp_gain", BCG_SETTING_INTEGER, 1, 1, 10, NULL, NULL},
    [ADAS_TEST_TONE] = {"test_tone", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
    [ADAS_RESPIRATION] = {"respiration", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
    [ADAS_PACE] = {"pace", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
    [ADAS_AVDD] = {"avdd", BCG_SETTING_NUMBER, BCG_ADAS_USUAL_AVDD_V, 3.15, 5.5, NULL, NULL},
};

bcg_adas_format bcg_adas_wanted_format(const bcg_layout *layout)
{
    return (bcg_adas_format)layout->settings[ADAS_FORMAT];
}

bcg_adas_setup bcg_adas_wanted_setup(const bcg_layout *layout)
{
    const double *settings = layout->settings;
    return (bcg_adas_setup){.gain = settings[ADAS_GAIN],
                            .filter_hz = settings[ADAS_FILTER],
                            .test_tone = settings[ADAS_TEST_TONE] != 0,
                            .pace = settings[ADAS_PACE] != 0,
                            .resp_gain =
                                (int)(settings[ADAS_RESPIRATION] * settings[ADAS_RESP_GAIN])};
}

static double usual_delay_ms(const bcg_request *request, const bcg_layout *layout)
{
    if (request->rate_hz > ADAS_FILTERED_RATE_HZ)
        return 0;
    bcg_adas_setup setup = bcg_adas_wanted_setup(layout);
    double delay_ms = 0;
    for (size_t i = 0; i < BCG_COUNT(filter_delays_ms); i++)
        if (bcg_adas_filters_hz[i] == setup.filter_hz)
            delay_ms = filter_delays_ms[i];
    bool bridge = bcg_adas_wanted_format(layout) == BCG_ADAS_ELECTRODE &&
                  (isnan(request->rate_hz) || request->rate_hz == BCG_BRIDGE_RATE_HZ);
    return bridge ? delay_ms + bridge_delay_ms + (setup.resp_gain ? resp_word_ms : 0) : delay_ms;
}

static void describe_ecg(bcg_layout *layout)
{
    bcg_adas_format format = bcg_adas_wanted_format(layout);
    double baseline = layout->settings[ADAS_BASELINE];
    if (isnan(baseline))
        baseline = format == BCG_ADAS_ANALOG_LEAD ? BCG_ADAS_MID_SCALE : 0;
    for (size_t i = 0; i < BCG_ADAS_CHANNELS; i++) {
        bcg_signal *signal =
            bcg_layout_add_paced(layout, bcg_adas_channel_name(format, i), "ecg", "mV");
        signal->scale = bcg_adas_count_mv(format, layout->settings[ADAS_GAIN]);
        signal->offset = 0 - baseline * signal->scale;
        signal->raw_low = format == BCG_ADAS_DIGITAL_LEAD ? -BCG_ADAS_MID_SCALE : 0;
        signal->raw_top = signal->raw_low + BCG_ADAS_DATA;
        signal->optional = true;
    }
}

bool bcg_adas_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    if (request->rate_hz > ADAS_TOP_RATE_HZ)
        return BCG_FAIL(error,
                        "an adas1000 cannot send %g frames a second over a serial port; choose "
                        "500, 1000, 2000, 4000, 8000 or 16000",
                        request->rate_hz);
    bcg_layout_defaults(layout, request, BCG_BRIDGE_RATE_HZ, BAUD, usual_delay_ms(request, layout));
    describe_ecg(layout);
    bcg_signal *resp = bcg_layout_add_paced(layout, "resp", "resp", "mV");
    resp->scale = BCG_ADAS_RESP_COUNT_MV / layout->settings[ADAS_RESP_GAIN];
    resp->raw_low = 0;
    resp->raw_top = BCG_ADAS_DATA;
    resp->optional = true;
    bcg_bridge_put_command(layout->setup, bcg_adas_pack(bcg_adas_wanted_setup(layout)));
    layout->setup_size = BCG_BRIDGE_WORD_BYTES;
    return true;
}
