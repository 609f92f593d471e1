/*
 * One PLL makes 60 MHz from the crystal for the core, the UART and the PWM, and the other the 48
 * MHz that USB and the ADC need. The timer and the watchdog count microseconds of the crystal
 * itself.
 */
#include "board.h"

#include "rp2040.h"

#define CRYSTAL_MHZ 12U
#define CRYSTAL_START_US 64000U /* generous, for crystals that are slow to start */
#define CRYSTAL_START_UNIT_CYCLES 256U
#define PLL_MULTIPLIER 100U
#define PLL_FIRST_DIVIDER 5U
#define PLL_SYS_DIVIDER 4U
#define PLL_USB_DIVIDER 5U
#define SYSTEM_MHZ (CRYSTAL_MHZ * PLL_MULTIPLIER / PLL_FIRST_DIVIDER / PLL_SYS_DIVIDER)

#define BAUD 230400U
#define BAUD_DIVIDER_64THS ((SYSTEM_MHZ * 4000000U + BAUD / 2) / BAUD)
#define SAMPLE_US 500U
#define SERVO_PERIOD_US 20000U
#define PULL_UP_SETTLING_US 1000U
#define WATCHDOG_US 100000U
#define WATCHDOG_COUNTS_PER_US 2U /* erratum RP2040-E1 */

#define TIMER_IRQ_0_BIT 1U
#define STEADY_SUPPLY_BIT (1U << 23)
#define LED_BIT (1U << 25)

static uint32_t alarm_us;

static void reset_blocks(uint32_t blocks)
{
    RESETS_RESET |= blocks;
    RESETS_RESET &= ~blocks;
    while ((RESETS_RESET_DONE & blocks) != blocks) {
    }
}

static void start_crystal(void)
{
    XOSC_STARTUP = CRYSTAL_START_US * CRYSTAL_MHZ / CRYSTAL_START_UNIT_CYCLES;
    XOSC_CTRL =
        XOSC_CTRL_ENABLE_VALUE_ENABLE << XOSC_CTRL_ENABLE_LSB | XOSC_CTRL_FREQ_RANGE_VALUE_1_15MHZ;
    while (!(XOSC_STATUS & XOSC_STATUS_STABLE_BITS)) {
    }
    CLOCKS_CLK_REF_CTRL = CLOCKS_CLK_REF_CTRL_SRC_VALUE_XOSC_CLKSRC;
    while (CLOCKS_CLK_REF_SELECTED != 1U << CLOCKS_CLK_REF_CTRL_SRC_VALUE_XOSC_CLKSRC) {
    }
}

static void start_watchdog(void)
{
    WATCHDOG_TICK = WATCHDOG_TICK_ENABLE_BITS | CRYSTAL_MHZ;
    /* Unless told what to reset, the watchdog resets nothing. */
    PSM_WDSEL = PSM_WDSEL_BITS & ~(PSM_WDSEL_ROSC_BITS | PSM_WDSEL_XOSC_BITS);
    board_feed_watchdog();
    WATCHDOG_CTRL = WATCHDOG_CTRL_ENABLE_BITS;
}

static void select_system_clock(uint32_t source)
{
    CLOCKS_CLK_SYS_CTRL = (CLOCKS_CLK_SYS_CTRL & ~1U) | source;
    while (CLOCKS_CLK_SYS_SELECTED != 1U << source) {
    }
}

static void start_pll(volatile struct pll *pll, uint32_t divider)
{
    pll->fbdiv_int = PLL_MULTIPLIER;
    pll->pwr = PLL_PWR_DSMPD_BITS | PLL_PWR_POSTDIVPD_BITS;
    while (!(pll->cs & PLL_CS_LOCK_BITS)) {
    }
    pll->prim = PLL_FIRST_DIVIDER << PLL_PRIM_POSTDIV1_LSB | divider << PLL_PRIM_POSTDIV2_LSB;
    pll->pwr = PLL_PWR_DSMPD_BITS;
}

/* In each clock, source 0 is the PLL that is wanted. */
static void start_clocks(void)
{
    /* The core must not be running from the PLL while that is reset. */
    select_system_clock(CLOCKS_CLK_SYS_CTRL_SRC_VALUE_CLK_REF);
    CLOCKS_CLK_SYS_CTRL = 0;
    reset_blocks(RESETS_RESET_PLL_SYS_BITS | RESETS_RESET_PLL_USB_BITS);
    start_pll(PLL_SYS, PLL_SYS_DIVIDER);
    start_pll(PLL_USB, PLL_USB_DIVIDER);
    select_system_clock(CLOCKS_CLK_SYS_CTRL_SRC_VALUE_CLKSRC_CLK_SYS_AUX);

    CLOCKS_CLK_PERI_CTRL = CLOCKS_CLK_PERI_CTRL_ENABLE_BITS;
    CLOCKS_CLK_USB_CTRL = CLOCKS_CLK_USB_CTRL_ENABLE_BITS;
    CLOCKS_CLK_ADC_CTRL = CLOCKS_CLK_ADC_CTRL_ENABLE_BITS;
}

static void start_uart(void)
{
    UART_UARTIBRD = BAUD_DIVIDER_64THS / 64;
    UART_UARTFBRD = BAUD_DIVIDER_64THS % 64;
    /* This write also latches the divider. */
    UART_UARTLCR_H = UART_UARTLCR_H_WLEN_BITS | UART_UARTLCR_H_FEN_BITS;
    UART_UARTCR = UART_UARTCR_TXE_BITS | UART_UARTCR_UARTEN_BITS;
    IO_BANK0_GPIO0_CTRL = IO_BANK0_GPIO0_CTRL_FUNCSEL_VALUE_UART0_TX;
}

static void wait_for_adc(void)
{
    while (!(ADC_CS & ADC_CS_READY_BITS)) {
    }
}

static void start_adc(void)
{
    /* A pad starts with a pull-down and a digital input, which would both load the sensor. */
    PADS_BANK0_GPIO26 = PADS_BANK0_GPIO0_OD_BITS;
    PADS_BANK0_GPIO27 = PADS_BANK0_GPIO0_OD_BITS;
    ADC_CS = ADC_CS_EN_BITS;
    wait_for_adc();
}

static void start_servos(void)
{
    PWM_CH0_DIV = SYSTEM_MHZ << PWM_CH0_DIV_INT_LSB;
    PWM_CH1_DIV = SYSTEM_MHZ << PWM_CH0_DIV_INT_LSB;
    PWM_CH0_TOP = SERVO_PERIOD_US - 1;
    PWM_CH1_TOP = SERVO_PERIOD_US - 1;
    IO_BANK0_GPIO16_CTRL = IO_BANK0_GPIO16_CTRL_FUNCSEL_VALUE_PWM_A_0;
    IO_BANK0_GPIO18_CTRL = IO_BANK0_GPIO18_CTRL_FUNCSEL_VALUE_PWM_A_1;
    PWM_CH0_CSR = PWM_CH0_CSR_EN_BITS;
    PWM_CH1_CSR = PWM_CH0_CSR_EN_BITS;
}

static void start_switches_and_led(void)
{
    /* GP23 keeps the Pico's regulator out of its power-saving mode, whose ripple the ADC sees. */
    SIO_GPIO_OUT_SET = STEADY_SUPPLY_BIT;
    SIO_GPIO_OE_SET = STEADY_SUPPLY_BIT | LED_BIT;
    IO_BANK0_GPIO23_CTRL = IO_BANK0_GPIO23_CTRL_FUNCSEL_VALUE_SIO_23;
    IO_BANK0_GPIO25_CTRL = IO_BANK0_GPIO25_CTRL_FUNCSEL_VALUE_SIO_25;

    const uint32_t pulled_up =
        PADS_BANK0_GPIO0_IE_BITS | PADS_BANK0_GPIO0_PUE_BITS | PADS_BANK0_GPIO0_SCHMITT_BITS;
    PADS_BANK0_GPIO2 = pulled_up;
    PADS_BANK0_GPIO3 = pulled_up;
    PADS_BANK0_GPIO4 = pulled_up;
    PADS_BANK0_GPIO5 = pulled_up;
    uint32_t start_us = TIMER_TIMERAWL;
    while (TIMER_TIMERAWL - start_us < PULL_UP_SETTLING_US) {
    }
}

void board_start(void)
{
    start_crystal();
    start_watchdog();
    start_clocks();
    /* The ADC, USB and the UART leave reset only once their clocks run. */
    reset_blocks(RESETS_RESET_ADC_BITS | RESETS_RESET_IO_BANK0_BITS | RESETS_RESET_PADS_BANK0_BITS |
                 RESETS_RESET_PWM_BITS | RESETS_RESET_TIMER_BITS | RESETS_RESET_UART0_BITS |
                 RESETS_RESET_USBCTRL_BITS);
    start_uart();
    start_adc();
    start_servos();
    start_switches_and_led();
}

void board_start_alarm(void)
{
    alarm_us = TIMER_TIMERAWL;
    board_next_alarm();
    TIMER_INTE = TIMER_INTR_ALARM_0_BITS;
    M0PLUS_NVIC_ICPR = TIMER_IRQ_0_BIT;
    M0PLUS_NVIC_ISER = TIMER_IRQ_0_BIT;
    __asm__ volatile("cpsie i" ::: "memory");
}

void board_next_alarm(void)
{
    TIMER_INTR = TIMER_INTR_ALARM_0_BITS;
    alarm_us += SAMPLE_US;
    TIMER_ALARM0 = alarm_us;
}

void board_feed_watchdog(void)
{
    WATCHDOG_LOAD = WATCHDOG_US * WATCHDOG_COUNTS_PER_US;
}

bool board_watchdog_fired(void)
{
    return WATCHDOG_REASON & WATCHDOG_REASON_TIMER_BITS;
}

uint32_t board_convert(uint32_t channel)
{
    const uint32_t selected = ADC_CS_EN_BITS | channel << ADC_CS_AINSEL_LSB;
    ADC_CS = selected;
    /* A conversion that the ADC itself calls bad is made again. */
    do {
        ADC_CS = selected | ADC_CS_START_ONCE_BITS;
        /* Gives READY time to fall, as it crosses from the ADC's clock. */
        (void)ADC_CS;
        wait_for_adc();
    } while (ADC_CS & ADC_CS_ERR_BITS);
    return ADC_RESULT;
}

void board_send(uint8_t byte)
{
    UART_UARTDR = byte;
}

bool board_switch_closed(enum board_switch which)
{
    return !(SIO_GPIO_IN & 1U << which);
}

void board_set_led(bool lit)
{
    if (lit)
        SIO_GPIO_OUT_SET = LED_BIT;
    else
        SIO_GPIO_OUT_CLR = LED_BIT;
}

void board_set_servos(uint32_t wrist_us, uint32_t fist_us)
{
    PWM_CH0_CC = wrist_us;
    PWM_CH1_CC = fist_us;
}
