/* Medlab's EG01000 ECG module: a wave, the pulse at each beat, and a status. medlab.h has the
 * framing. Its state is unknown at each open: a port echoes until it is set raw, so the module may
 * have taken its own samples for commands, and a sample of 77 turns its simulator on. So rate, gain
 * and signal are all sent each time.
 *
 * The module says that a lead is off, but not that it is back. A beat that it detects shows that,
 * and so does a wave that moves once the status has stopped coming. */
#include <math.h>

#include "boards.h"
#include "medlab.h"

/* The first three are also the signals' indices. */
enum {
    WAVE_MARKER = MEDLAB_WAVE,
    PULSE_MARKER,
    RESP_RATE_MARKER,
    STATUS_MARKER,
    LEAD_OFF_STATUS,
    GAIN,
    BASELINE,
    SETUP,
    TEST_SIGNAL,
    SETTING_COUNT
};

/* A sibling protocol of the maker's repeats its status each second; this allows for a lost one. */
#define SETTLING_S 2.5
#define MOVING_MV                                                                                  \
    0.25 /* from peak to peak: above the module's noise, below a small QRS complex                 \
          */

/* In the order of the commands S0 to S2 and A0 to A2. */
static const double rates_hz[] = {300, 100, 50, NAN};
static const double counts_per_mv[] = {32, 64, 128, NAN};

static const bcg_setting settings[SETTING_COUNT] = {
    [WAVE_MARKER] = MEDLAB_MARKER_SETTING("wave_marker", 0xF8),
    [PULSE_MARKER] = MEDLAB_MARKER_SETTING("pulse_marker", 0xFA),
    [RESP_RATE_MARKER] = MEDLAB_MARKER_SETTING("resp_rate_marker", 0xF9),
    [STATUS_MARKER] = MEDLAB_MARKER_SETTING("status_marker", 0xFB),
    [LEAD_OFF_STATUS] = MEDLAB_VALUE_SETTING("lead_off_status", 0x11),
    [GAIN] = {"gain", BCG_SETTING_INTEGER, 64, 32, 128, counts_per_mv, NULL},
    [BASELINE] = MEDLAB_VALUE_SETTING("baseline", 128),
    [SETUP] = {"setup", BCG_SETTING_BOOLEAN, 1, 0, 1, NULL, NULL},
    [TEST_SIGNAL] = {"test_signal", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
};

static const bcg_medlab_board board = {STATUS_MARKER + 1, &bcg_protocol_eg01000};

typedef struct {
    bcg_medlab medlab;
    bool lead_off;
    double samples_since_status;
    uint8_t lowest, highest; /* of those samples that came after SETTLING_S */
} eg01000;

static bool add_command(bcg_layout *layout, uint8_t letter, const double *choices, double chosen)
{
    for (size_t i = 0; !isnan(choices[i]); i++) {
        if (choices[i] == chosen) {
            layout->setup[layout->setup_size++] = letter;
            layout->setup[layout->setup_size++] = (uint8_t)('0' + i);
            return true;
        }
    }
    return false;
}

static bool describe_setup(bcg_layout *layout, bcg_error *error)
{
    if (!add_command(layout, 'S', rates_hz, layout->rate_hz))
        return BCG_FAIL(error,
                        "an eg01000 cannot be set to a rate of %g; choose 300, 100 or 50, or give "
                        "\"setup\": false to leave the module as it is",
                        layout->rate_hz);
    if (!add_command(layout, 'A', counts_per_mv, layout->settings[GAIN]))
        return BCG_FAIL(error, "an eg01000 has no gain of %g; choose 32, 64 or 128",
                        layout->settings[GAIN]);
    layout->setup[layout->setup_size++] = layout->settings[TEST_SIGNAL] != 0 ? 'M' : 'N';
    return true;
}

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, rates_hz[0], MEDLAB_BAUD, 0);
    bcg_signal *ecg = bcg_layout_add_paced(layout, "ecg", "ecg", "mV");
    ecg->scale = 1 / layout->settings[GAIN];
    ecg->offset = -layout->settings[BASELINE] * ecg->scale;
    ecg->raw_low = 0;
    ecg->raw_top = MEDLAB_TOP - 1; /* the manual's samples end at 246 */
    bcg_layout_add_side(layout, "pulse", "pulse", "bpm");
    bcg_layout_add_side(layout, "resp_rate", "resp_rate", "1/min")->optional = true;
    return bcg_medlab_check(&board, settings, layout, error) &&
           (layout->settings[SETUP] == 0 || describe_setup(layout, error));
}

static void set_lead_off(eg01000 *state, const bcg_sink *sink, uint64_t offset, bool lead_off)
{
    if (lead_off != state->lead_off)
        sink->condition(sink->context, offset, BCG_LEAD_OFF, lead_off ? "" : NULL);
    state->lead_off = lead_off;
    state->samples_since_status = 0;
    state->lowest = MEDLAB_TOP;
    state->highest = 0;
}

static bool wave_is_back(eg01000 *state, const bcg_layout *layout, uint8_t sample)
{
    if (++state->samples_since_status < SETTLING_S * layout->rate_hz)
        return false;
    state->lowest = sample < state->lowest ? sample : state->lowest;
    state->highest = sample > state->highest ? sample : state->highest;
    return state->highest - state->lowest >= MOVING_MV * layout->settings[GAIN];
}

static void take(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 uint8_t byte)
{
    eg01000 *state = opaque;
    bcg_medlab *medlab = &state->medlab;
    if (!bcg_medlab_take(medlab, &board, layout, sink, offset, byte)) {
        if (state->lead_off && medlab->last == MEDLAB_LAST_HELD &&
            wave_is_back(state, layout, byte))
            set_lead_off(state, sink, offset, false);
    } else if (medlab->marker == STATUS_MARKER) {
        set_lead_off(state, sink, offset, byte == layout->settings[LEAD_OFF_STATUS]);
    } else if (byte) {
        if (medlab->marker == PULSE_MARKER)
            set_lead_off(state, sink, offset, false);
        sink->value(sink->context, offset, medlab->marker, byte);
    }
}

/* FA v F8 or FB 11 F8, with none of the oximeter's markers between sightings. */
static int sight(const bcg_glimpse *glimpse)
{
    const uint8_t *b = glimpse->bytes - 2;
    if (b[2] == 0xF9 || b[2] >= 0xFC)
        return BCG_REFUTED;
    return b[2] == 0xF8 && ((b[0] == 0xFB && b[1] == 0x11) || (b[0] == 0xFA && b[1] <= MEDLAB_TOP));
}

const bcg_protocol bcg_protocol_eg01000 = {
    .name = "eg01000",
    .signature = {.looks_like = "the markers look like the ECG module (eg01000)" BCG_SWAP_CURE,
                  .sightings = 3,
                  .gap_bytes = 700,
                  .sight = sight,
                  .size = 1,
                  .mask = 0xF8,
                  .mark = 0xF8},
    .discovery = {.device = "ecg"},
    .settings = settings,
    .setting_count = SETTING_COUNT,
    .state_size = sizeof(eg01000),
    .describe = describe,
    .take = take,
    .drain = bcg_medlab_drain,
};
