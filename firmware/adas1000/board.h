/* The mbed LPC1768's clock, pins, SPI and UART. Everything is polled: there are no interrupts. */
#ifndef ADAS1000_BOARD_H
#define ADAS1000_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    CARD_BURST_BYTES = 8
};

/* The mbed's LED1 to LED4. */
enum {
    LED_RECORDING = 1 << 0,
    LED_LEAD_OFF = 1 << 1,
    LED_NO_CARD = 1 << 2,
    LED_CARD_FULL = 1 << 3
};

typedef struct {
    bool has_byte; /* board_uart_read() may be called once */
    size_t room;   /* board_uart_write() may be called this often */
} UartState;

void board_start(void);

/* The board restarts two seconds after the last call. */
void board_feed_watchdog(void);

/* Wraps after 71 minutes, so use differences only. */
uint32_t board_now_us(void);

void board_hold_chip_in_reset(bool held);
bool board_chip_is_ready(void);

/* Under one chip select, sends `count` words and replaces each with what came back. */
void board_exchange(uint32_t *words, size_t count);

/* Put up to CARD_BURST_BYTES, wait while they are shifted, and get as many. */
void board_card_put(uint8_t byte);
bool board_card_is_shifting(void);
uint8_t board_card_get(void);
void board_card_select(bool selected);
void board_card_set_fast(bool fast);

bool board_button_is_pressed(void);
void board_set_leds(uint8_t leds);

UartState board_uart_state(void);
uint8_t board_uart_read(void);
void board_uart_write(uint8_t byte);

#endif
