/*
 * The bridge: reset the chip, configure it, forward its frames, and begin again when it fails or
 * the host wants other settings.
 *
 * With three frames in four skipped, the chip's header cannot say how many were missed. So the
 * counter advances by the time since the last good frame, in whole periods. A frame that is found
 * between two ticks was noticed late. It is dropped, and thereby counted as lost, since it could
 * no longer leave at the fixed time on which the host's clock relies.
 *
 * A frame, its counter and one status take at most 1.91 ms of each 2 ms on the wire. While frames
 * flow, a status is queued only behind one of them, and so never delays the next. Nor does the
 * card, whose task gets no turn when a tick is near.
 */
#include "bridge.h"

#include "blocks.h"
#include "board.h"
#include "card.h"
#include "link.h"
#include "task.h"

enum {
    RESET_PULSE_US = 1000,
    RESET_RECOVERY_US = 10000,
    RETRY_US = 490000,       /* with the reset, two tries a second */
    TICK_TOLERANCE_US = 150, /* two crystals 300 ppm apart, over RETRY_US */
    SETTLING_FRAMES = 20,    /* five times the delay of the slowest filter */
    RUNNING_EVERY_FRAMES = 500,
    CARD_TURN_US = 50,     /* the longest */
    RELEASED_FRAMES = 125, /* before a press counts, which outlasts any bounce */
};

typedef struct {
    uint16_t settings;
    uint32_t good_at_us; /* the last frame that counted, or the start */
    uint32_t frame_at_us;
    Frame frame;
    uint8_t leds; /* those that frames may light */
    uint32_t released_frames;
} Run;

static void serve_card(uint8_t leds)
{
    static const uint8_t card_leds[] = {[CARD_MISSING] = LED_NO_CARD,
                                        [CARD_FULL] = LED_CARD_FULL,
                                        [CARD_HAS_FILES] = LED_NO_CARD | LED_CARD_FULL};

    task_switch();
    if (card_state() != CARD_READY)
        leds = (leds & ~LED_RECORDING) | card_leds[card_state()];
    board_set_leds(leds);
}

static void pause_us(uint32_t duration_us)
{
    uint32_t start_us = board_now_us();

    while (board_now_us() - start_us < duration_us) {
        link_serve();
        serve_card(0);
    }
}

/* Waits for an undamaged sample. False if the run is over: a stuck chip, or new settings. */
static bool await_frame(Run *run)
{
    for (;;) {
        link_serve();
        bool ready = board_chip_is_ready();
        run->frame_at_us = board_now_us();
        if (link_wanted_settings() != run->settings)
            return false;
        if (run->frame_at_us - run->good_at_us > RETRY_US) {
            link_send_status(STATUS_STUCK, run->settings);
            return false;
        }
        if (ready && chip_read_frame(&run->frame))
            return true;
        uint32_t phase_us = (run->frame_at_us - run->good_at_us) % FRAME_PERIOD_US;
        if (phase_us > TICK_TOLERANCE_US &&
            phase_us < FRAME_PERIOD_US - TICK_TOLERANCE_US - CARD_TURN_US)
            serve_card(run->leds);
    }
}

/* The whole periods in an interval, or 0 if it does not end on a tick. */
static uint32_t count_ticks(uint32_t interval_us)
{
    uint32_t padded_us = interval_us + TICK_TOLERANCE_US;

    return padded_us % FRAME_PERIOD_US <= 2 * TICK_TOLERANCE_US ? padded_us / FRAME_PERIOD_US : 0;
}

/* Lets the filters settle and finds the phase of the ticks. */
static bool settle(Run *run)
{
    uint32_t previous_us = run->good_at_us;

    for (int in_step = 0; in_step < SETTLING_FRAMES; previous_us = run->frame_at_us) {
        if (!await_frame(run))
            return false;
        in_step = count_ticks(run->frame_at_us - previous_us) > 0 ? in_step + 1 : 0;
    }
    run->good_at_us = previous_us;
    return true;
}

static void record(Run *run, uint32_t ticks)
{
    bool pressed = board_button_is_pressed();
    bool loose = chip_electrodes_off(&run->frame) || chip_is_saturated(&run->frame);

    blocks_add(&run->frame, ticks, pressed && run->released_frames == RELEASED_FRAMES);
    if (pressed)
        run->released_frames = 0;
    else if (run->released_frames < RELEASED_FRAMES)
        run->released_frames++;
    run->leds = LED_RECORDING | (loose ? LED_LEAD_OFF : 0);
}

static void forward(Run *run)
{
    uint16_t counter = UINT16_MAX;
    uint32_t ticks_since_status = 0;

    link_send_status(STATUS_STARTED, run->settings);
    blocks_begin_run(run->settings);
    while (await_frame(run)) {
        uint32_t ticks = count_ticks(run->frame_at_us - run->good_at_us);
        if (ticks == 0)
            continue;
        run->good_at_us = run->frame_at_us;
        counter = (uint16_t)(counter + ticks);
        link_send_frame(&run->frame, counter);
        record(run, ticks);
        board_feed_watchdog();

        ticks_since_status += ticks;
        if (link_owes_status() || ticks_since_status >= RUNNING_EVERY_FRAMES) {
            link_send_status(STATUS_RUNNING, run->settings);
            ticks_since_status = 0;
        }
    }
    blocks_end_run();
}

static void run_once(void)
{
    Run run;

    board_feed_watchdog();
    board_hold_chip_in_reset(true);
    pause_us(RESET_PULSE_US);
    board_hold_chip_in_reset(false);
    pause_us(RESET_RECOVERY_US);

    run.settings = link_wanted_settings();
    if (!chip_start(run.settings)) {
        link_send_status(STATUS_MISSING, run.settings);
        pause_us(RETRY_US);
        return;
    }
    run.good_at_us = board_now_us();
    run.leds = 0;
    run.released_frames = RELEASED_FRAMES;
    if (settle(&run))
        forward(&run);
}

void bridge_run(void)
{
    board_start();
    task_start(card_run);
    for (;;)
        run_once();
}
