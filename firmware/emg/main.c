/*
 * The EMG logger and prosthesis controller. The alarm is the only interrupt. It converts both
 * sensors and sends their frame on the UART before anything else, so that control never delays the
 * stream. USB and the flash are served between alarms, and so never delay a sample or the hand.
 */
#include "board.h"
#include "flash.h"
#include "hand.h"
#include "host.h"
#include "level.h"
#include "log.h"
#include "samples.h"
#include "saved.h"
#include "startup.h"
#include "usb.h"

#define STATE_RAW 0x04
#define STATE_PROPORTIONAL 0x08
#define STATE_PHASE_SHIFT 4
#define STATE_FITTED 0x40
#define STATE_FAILED 0x80

#define SAMPLES_PER_STEP (2 * STEP_MS)
#define RAW_SETTLING_MS 500 /* for the resting voltage to be found */
#define NS_PER_US 1000

static struct level muscles[MUSCLES];
static struct recogniser recogniser;
static struct calibration calibration;
static struct hand hand = {.wrist_ns = HAND_CENTRE_NS, .fist_ns = HAND_CENTRE_NS};
static int32_t samples_in_step;
static int32_t settling_ms;

static uint8_t state_byte(void)
{
    return recogniser.gesture | (muscles[FLEXOR].raw ? STATE_RAW : 0) |
           (hand.proportional ? STATE_PROPORTIONAL : 0) | calibration.phase << STATE_PHASE_SHIFT |
           (calibration.fitted ? STATE_FITTED : 0) | (calibration.failed ? STATE_FAILED : 0);
}

static void send_frame(const uint8_t frame[FRAME_BYTES])
{
    for (uint32_t i = 0; i < FRAME_BYTES; i++)
        board_send(frame[i]);
}

static void control_step(void)
{
    const int32_t levels[MUSCLES] = {level_read(&muscles[FLEXOR]), level_read(&muscles[EXTENSOR])};
    calibration_step(&calibration, board_switch_closed(SWITCH_CALIBRATE), levels);
    board_set_led(calibration_lights_led(&calibration) ||
                  (calibration.phase == PHASE_NONE && log_lights_led()));

    const struct thresholds *thresholds = calibration_thresholds(&calibration);
    if (settling_ms > 0)
        settling_ms -= STEP_MS;
    else if (calibration.phase != PHASE_NONE)
        gesture_suspend(&recogniser);
    else
        gesture_step(&recogniser, thresholds, levels);
    hand_step(&hand, recogniser.gesture, thresholds, levels);
    board_set_servos(hand.wrist_ns / NS_PER_US, hand.fist_ns / NS_PER_US);
}

void on_alarm(void)
{
    board_next_alarm();
    uint32_t flexor = board_convert(FLEXOR);
    uint32_t extensor = board_convert(EXTENSOR);
    uint8_t frame[FRAME_BYTES];
    samples_add(flexor << 20 | extensor << 8 | state_byte());
    samples_frame(samples_count() - 1, frame);
    send_frame(frame);

    level_add(&muscles[FLEXOR], flexor);
    level_add(&muscles[EXTENSOR], extensor);
    if (++samples_in_step == SAMPLES_PER_STEP) {
        samples_in_step = 0;
        control_step();
    }
}

/* Only an alarm ends the sleep, so the watchdog is fed only while both it and the main loop run. */
static void stream_until_alarm(void)
{
    __asm__ volatile("wfi" ::: "memory");
    board_feed_watchdog();
    host_stream();
}

void on_reset(void)
{
    board_start();
    samples_start();
    /* The jumpers are read once: thresholds fitted to one kind of input would not suit the other.
     */
    bool raw = board_switch_closed(SWITCH_RAW);
    muscles[FLEXOR].raw = raw;
    muscles[EXTENSOR].raw = raw;
    settling_ms = raw ? RAW_SETTLING_MS : 0;
    hand.proportional = board_switch_closed(SWITCH_PROPORTIONAL);

    uint8_t id[FLASH_ID_BYTES], frame[FRAME_BYTES];
    flash_start(stream_until_alarm);
    flash_read_id(id);
    saved_load(&calibration, raw);
    log_start();
    usb_start(id);

    samples_reset_frame(0, state_byte(), frame);
    send_frame(frame);
    board_start_alarm();
    for (;;) {
        stream_until_alarm();
        saved_update(&calibration, raw);
        log_serve(usb_has_host(), board_switch_closed(SWITCH_LOG));
        host_obey();
    }
}
