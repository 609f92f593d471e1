/* The Pico's clocks, pins and peripherals. */
#ifndef EMG_BOARD_H
#define EMG_BOARD_H

#include <stdbool.h>
#include <stdint.h>

/* Each is a GPIO that a jumper or a button shorts to ground. */
enum board_switch {
    SWITCH_RAW = 2,
    SWITCH_PROPORTIONAL = 3,
    SWITCH_CALIBRATE = 4,
    SWITCH_LOG = 5
};

/* The servos get no pulses until board_set_servos(). */
void board_start(void);

/* From now on on_alarm() runs every 500 us, and must call board_next_alarm() at once. */
void board_start_alarm(void);
void board_next_alarm(void);

/* The board restarts 100 ms after the last call. */
void board_feed_watchdog(void);

/* Whether that is why it last started. */
bool board_watchdog_fired(void);

/* 4096 counts are 3.3 V. Takes 2 us. */
uint32_t board_convert(uint32_t channel);

/* Does not wait: the UART's queue holds 32 bytes. */
void board_send(uint8_t byte);

bool board_switch_closed(enum board_switch which);
void board_set_led(bool lit);

/* Takes effect with the next pulse, so that none is cut. */
void board_set_servos(uint32_t wrist_us, uint32_t fist_us);

#endif
