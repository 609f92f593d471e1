/*
 * Clocks: the 12 MHz crystal x 2 x 12 = 288 MHz in the PLL, / 3 = 96 MHz for the core. Peripherals
 * keep their reset divider of four, 24 MHz, which gives
 *
 *   UART0   24 MHz / 16 / 6 / (1 + 1/12) = 230769 baud, 0.16 % above 230400
 *   SSP1    24 MHz / 6 = 4 MHz, so 64 us a frame
 *   SSP0    24 MHz / 64 = 375 kHz to start the card, then 24 MHz / 4 = 6 MHz
 *   TIMER0  24 MHz / 24 = 1 MHz
 */
#include "board.h"

#include "lpc1768.h"

enum {
    PLL_MULTIPLIER = 12,
    CORE_DIVIDER = 3,
    PERIPHERAL_MHZ = 24,
    UART_DIVISOR = 6,
    UART_FRACTION_ADD = 1,
    UART_FRACTION_MULTIPLIER = 12,
    SPI_DIVIDER = 6,
    CARD_SLOW_DIVIDER = 64,
    CARD_FAST_DIVIDER = 4,
    WATCHDOG_S = 2,
};

/* Port 0. Inputs keep their reset pull-ups, so an absent chip or card reads as ones. */
enum {
    PIN_DRDY = 1 << 0,                       /* p9 */
    PIN_RESET = 1 << 1,                      /* p10 */
    PIN_SELECT = 1 << 6,                     /* p8 */
    PIN_CARD_SELECT = 1 << 16,               /* p14 */
    PIN_BUTTON = 1 << 23,                    /* p15 */
    PINS_UART0 = 1 << 4 | 1 << 6,            /* P0.2 and P0.3 in function 1 */
    PINS_SSP1 = 2 << 14 | 2 << 16 | 2 << 18, /* P0.7 to P0.9 in function 2 */
    PINS_SSP0_DATA = 2 << 2 | 2 << 4         /* P0.17 and P0.18 in function 2 */
};

#define PINS_SSP0_CLOCK (2U << 30) /* P0.15 in function 2 */

/* LED1 to LED4, on port 1. */
static const uint32_t led_pins[] = {1 << 18, 1 << 20, 1 << 21, 1 << 23};
static uint8_t lit_leds;

static uint32_t pins_of(uint32_t leds)
{
    uint32_t pins = 0;

    for (size_t i = 0; i < sizeof led_pins / sizeof *led_pins; i++)
        pins |= leds >> i & 1 ? led_pins[i] : 0;
    return pins;
}

static void set_pll(uint32_t control)
{
    SC_PLL0CON = control;
    SC_PLL0FEED = FEED_FIRST;
    SC_PLL0FEED = FEED_SECOND;
}

static void start_clock(void)
{
    SC_FLASHCFG = (SC_FLASHCFG & ~(uint32_t)FLASHCFG_TIME_MASK) | FLASHCFG_5_CLOCKS;

    /* The serial boot loader leaves the PLL running, and it must be taken down in two steps. */
    if (SC_PLL0STAT & PLL0STAT_CONNECTED)
        set_pll(PLL0CON_ENABLE);
    set_pll(0);

    SC_SCS = SCS_CRYSTAL_ENABLE;
    while (!(SC_SCS & SCS_CRYSTAL_READY)) {
    }
    SC_CLKSRCSEL = CLKSRCSEL_CRYSTAL;
    SC_PLL0CFG = PLL_MULTIPLIER - 1;
    set_pll(0);
    set_pll(PLL0CON_ENABLE);
    SC_CCLKCFG = CORE_DIVIDER - 1;
    while (!(SC_PLL0STAT & PLL0STAT_LOCKED)) {
    }
    set_pll(PLL0CON_ENABLE | PLL0CON_CONNECT);
    while (!(SC_PLL0STAT & PLL0STAT_CONNECTED)) {
    }
}

static void start_uart(void)
{
    UART0_LCR = LCR_8N1 | LCR_DIVISOR_ACCESS;
    UART0_DLL = UART_DIVISOR;
    UART0_DLM = 0;
    UART0_FDR = UART_FRACTION_MULTIPLIER << FDR_MULTIPLIER_SHIFT | UART_FRACTION_ADD;
    UART0_LCR = LCR_8N1;
    UART0_FCR = FCR_ENABLE | FCR_CLEAR_RECEIVER | FCR_CLEAR_TRANSMITTER;
}

void board_start(void)
{
    /* First, so that a crystal that fails to start is tried again. */
    WDT_WDTC = WATCHDOG_S * WATCHDOG_TICKS_PER_S;
    WDT_WDMOD = WDMOD_ENABLE | WDMOD_RESET;
    board_feed_watchdog();

    start_clock();
    SC_PCONP = PCONP_TIM0 | PCONP_UART0 | PCONP_SSP0 | PCONP_SSP1 | PCONP_GPIO;

    TIM0_PR = PERIPHERAL_MHZ - 1;
    TIM0_TCR = TCR_ENABLE;

    start_uart();

    SSP1_CR0 = CR0_16_BITS | CR0_IDLE_HIGH | CR0_SECOND_EDGE;
    SSP1_CPSR = SPI_DIVIDER;
    SSP1_CR1 = CR1_ENABLE;

    SSP0_CR0 = CR0_8_BITS;
    board_card_set_fast(false);
    SSP0_CR1 = CR1_ENABLE;

    GPIO0_FIOSET = PIN_SELECT | PIN_RESET | PIN_CARD_SELECT;
    GPIO0_FIODIR = PIN_SELECT | PIN_RESET | PIN_CARD_SELECT;
    GPIO1_FIODIR = pins_of(UINT32_MAX);
    PINCON_PINSEL0 = PINS_UART0 | PINS_SSP1 | PINS_SSP0_CLOCK;
    PINCON_PINSEL1 = PINS_SSP0_DATA;
}

void board_feed_watchdog(void)
{
    WDT_WDFEED = FEED_FIRST;
    WDT_WDFEED = FEED_SECOND;
}

uint32_t board_now_us(void)
{
    return TIM0_TC;
}

void board_hold_chip_in_reset(bool held)
{
    if (held)
        GPIO0_FIOCLR = PIN_RESET;
    else
        GPIO0_FIOSET = PIN_RESET;
}

bool board_chip_is_ready(void)
{
    return !(GPIO0_FIOPIN & PIN_DRDY);
}

static uint32_t receive_half_word(void)
{
    while (!(SSP1_SR & SR_RECEIVED)) {
    }
    return SSP1_DR & UINT16_MAX;
}

void board_exchange(uint32_t *words, size_t count)
{
    size_t sent = 0;

    GPIO0_FIOCLR = PIN_SELECT;
    for (size_t received = 0; received < count; received++) {
        /* Sending ahead keeps the clock running; no further than the receive FIFO can hold. */
        for (; sent < count && sent - received < SSP_FIFO_ENTRIES / 2; sent++) {
            SSP1_DR = words[sent] >> 16;
            SSP1_DR = words[sent] & UINT16_MAX;
        }
        uint32_t high = receive_half_word();
        words[received] = high << 16 | receive_half_word();
    }
    GPIO0_FIOSET = PIN_SELECT;
}

void board_card_put(uint8_t byte)
{
    SSP0_DR = byte;
}

bool board_card_is_shifting(void)
{
    return SSP0_SR & SR_BUSY;
}

uint8_t board_card_get(void)
{
    return (uint8_t)SSP0_DR;
}

void board_card_select(bool selected)
{
    if (selected)
        GPIO0_FIOCLR = PIN_CARD_SELECT;
    else
        GPIO0_FIOSET = PIN_CARD_SELECT;
}

void board_card_set_fast(bool fast)
{
    SSP0_CPSR = fast ? CARD_FAST_DIVIDER : CARD_SLOW_DIVIDER;
}

bool board_button_is_pressed(void)
{
    return !(GPIO0_FIOPIN & PIN_BUTTON);
}

void board_set_leds(uint8_t leds)
{
    if (leds == lit_leds)
        return;
    GPIO1_FIOCLR = pins_of(~(uint32_t)leds);
    GPIO1_FIOSET = pins_of(leds);
    lit_leds = leds;
}

UartState board_uart_state(void)
{
    uint32_t status = UART0_LSR;

    return (UartState){.has_byte = status & LSR_RECEIVED,
                       .room = status & LSR_FIFO_EMPTY ? UART_FIFO_BYTES : 0};
}

uint8_t board_uart_read(void)
{
    return (uint8_t)UART0_RBR;
}

void board_uart_write(uint8_t byte)
{
    UART0_THR = byte;
}
