#include "adas1000_layout.h"

#include <math.h>

#include "bcg/base/memory.h"
#include "bcg/recorder/bridge.h"
#include "boards.h"
#include "bridge_settings.h"

enum {
    RATE_HZ = 500,
    BAUD = 230400
};

static const double reference_mv = 1800;
static const double resp_count_mv = 0.2606e-3;

static const char *const formats[] = {"electrode", "analog-lead", "digital-lead", NULL};
static const double filter_delays_ms[] = {7.68, 2.73, 1.95, 1.02};

const bcg_setting bcg_adas_settings[ADAS_SETTING_COUNT] = {
    [ADAS_FORMAT] = {"format", BCG_SETTING_WORD, ADAS_FORMAT_ELECTRODE, 0, ADAS_FORMAT_DIGITAL_LEAD,
                     NULL, formats},
    [ADAS_GAIN] = {"gain", BCG_SETTING_NUMBER, 1.4, 1.4, 4.2, bcg_adas_gains, NULL},
    [ADAS_FILTER] = {"filter", BCG_SETTING_INTEGER, 40, 40, 450, bcg_adas_filters_hz, NULL},
    [ADAS_BASELINE] = {"baseline", BCG_SETTING_INTEGER, NAN, -ADAS_MID_SCALE, BCG_ADAS_DATA, NULL,
                       NULL},
    [ADAS_RESP_GAIN] = {"resp_gain", BCG_SETTING_INTEGER, 1, 1, 10, NULL, NULL},
    [ADAS_TEST_TONE] = {"test_tone", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
};

double bcg_adas1000_count_mv(double gain, bool digital_lead)
{
    return (digital_lead ? 4 : 2) * reference_mv / gain / BCG_ADAS_DATA;
}

static double filter_delay_ms(double filter_hz)
{
    for (size_t i = 0; i < BCG_COUNT(filter_delays_ms); i++)
        if (bcg_adas_filters_hz[i] == filter_hz)
            return filter_delays_ms[i];
    return 0;
}

static void describe_ecg(bcg_layout *layout)
{
    static const char *const electrodes[ADAS_ECG_SIGNALS] = {"la", "ll", "ra", "v1", "v2"};
    static const char *const leads[ADAS_ECG_SIGNALS] = {"lead_i", "lead_ii", "lead_iii", "v1",
                                                        "v2"};
    double format = layout->settings[ADAS_FORMAT];
    bool is_signed = format == ADAS_FORMAT_DIGITAL_LEAD;
    double baseline = layout->settings[ADAS_BASELINE];
    if (isnan(baseline))
        baseline = format == ADAS_FORMAT_ANALOG_LEAD ? ADAS_MID_SCALE : 0;
    for (size_t i = 0; i < ADAS_ECG_SIGNALS; i++) {
        const char *name = format == ADAS_FORMAT_ELECTRODE ? electrodes[i] : leads[i];
        bcg_signal *signal = bcg_layout_add_paced(layout, name, "ecg", "mV");
        signal->scale = bcg_adas1000_count_mv(layout->settings[ADAS_GAIN], is_signed);
        signal->offset = 0 - baseline * signal->scale;
        signal->raw_low = is_signed ? -ADAS_MID_SCALE : 0;
        signal->raw_top = signal->raw_low + BCG_ADAS_DATA;
        signal->optional = true;
    }
}

uint8_t bcg_adas_wanted_settings(const bcg_layout *layout)
{
    return bcg_bridge_pack((bcg_bridge_settings){layout->settings[ADAS_GAIN],
                                                 layout->settings[ADAS_FILTER],
                                                 layout->settings[ADAS_TEST_TONE] != 0});
}

bool bcg_adas_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    if (request->rate_hz > ADAS_TOP_RATE_HZ)
        return BCG_FAIL(error,
                        "an adas1000 cannot send %g frames a second over a serial port; choose "
                        "500, 1000, 2000, 4000, 8000 or 16000",
                        request->rate_hz);
    bool unfiltered = request->rate_hz > ADAS_FILTERED_RATE_HZ;
    bcg_layout_defaults(layout, request, RATE_HZ, BAUD,
                        unfiltered ? 0 : filter_delay_ms(layout->settings[ADAS_FILTER]));
    describe_ecg(layout);
    bcg_signal *resp = bcg_layout_add_paced(layout, "resp", "resp", "mV");
    resp->scale = resp_count_mv / layout->settings[ADAS_RESP_GAIN];
    resp->raw_low = 0;
    resp->raw_top = BCG_ADAS_DATA;
    resp->optional = true;
    bcg_bridge_put_command(layout->setup, bcg_adas_wanted_settings(layout));
    layout->setup_size = BCG_BRIDGE_WORD_BYTES;
    return true;
}
