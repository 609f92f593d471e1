/* The LPC1768's registers that the bridge uses, named as in NXP's LPC17xx.h. */
#ifndef ADAS1000_LPC1768_H
#define ADAS1000_LPC1768_H

#include <stdint.h>

#define WDT_WDMOD (*(volatile uint32_t *)0x40000000)
#define WDT_WDTC (*(volatile uint32_t *)0x40000004)
#define WDT_WDFEED (*(volatile uint32_t *)0x40000008)

#define TIM0_TCR (*(volatile uint32_t *)0x40004004)
#define TIM0_TC (*(volatile uint32_t *)0x40004008)
#define TIM0_PR (*(volatile uint32_t *)0x4000400C)

#define UART0_RBR (*(volatile uint32_t *)0x4000C000)
#define UART0_THR (*(volatile uint32_t *)0x4000C000)
#define UART0_DLL (*(volatile uint32_t *)0x4000C000)
#define UART0_DLM (*(volatile uint32_t *)0x4000C004)
#define UART0_FCR (*(volatile uint32_t *)0x4000C008)
#define UART0_LCR (*(volatile uint32_t *)0x4000C00C)
#define UART0_LSR (*(volatile uint32_t *)0x4000C014)
#define UART0_FDR (*(volatile uint32_t *)0x4000C028)

#define PINCON_PINSEL0 (*(volatile uint32_t *)0x4002C000)
#define PINCON_PINSEL1 (*(volatile uint32_t *)0x4002C004)

#define SSP0_CR0 (*(volatile uint32_t *)0x40088000)
#define SSP0_CR1 (*(volatile uint32_t *)0x40088004)
#define SSP0_DR (*(volatile uint32_t *)0x40088008)
#define SSP0_SR (*(volatile uint32_t *)0x4008800C)
#define SSP0_CPSR (*(volatile uint32_t *)0x40088010)

#define SSP1_CR0 (*(volatile uint32_t *)0x40030000)
#define SSP1_CR1 (*(volatile uint32_t *)0x40030004)
#define SSP1_DR (*(volatile uint32_t *)0x40030008)
#define SSP1_SR (*(volatile uint32_t *)0x4003000C)
#define SSP1_CPSR (*(volatile uint32_t *)0x40030010)

#define SC_FLASHCFG (*(volatile uint32_t *)0x400FC000)
#define SC_PLL0CON (*(volatile uint32_t *)0x400FC080)
#define SC_PLL0CFG (*(volatile uint32_t *)0x400FC084)
#define SC_PLL0STAT (*(volatile uint32_t *)0x400FC088)
#define SC_PLL0FEED (*(volatile uint32_t *)0x400FC08C)
#define SC_PCONP (*(volatile uint32_t *)0x400FC0C4)
#define SC_CCLKCFG (*(volatile uint32_t *)0x400FC104)
#define SC_CLKSRCSEL (*(volatile uint32_t *)0x400FC10C)
#define SC_SCS (*(volatile uint32_t *)0x400FC1A0)

#define GPIO0_FIODIR (*(volatile uint32_t *)0x2009C000)
#define GPIO0_FIOPIN (*(volatile uint32_t *)0x2009C014)
#define GPIO0_FIOSET (*(volatile uint32_t *)0x2009C018)
#define GPIO0_FIOCLR (*(volatile uint32_t *)0x2009C01C)
#define GPIO1_FIODIR (*(volatile uint32_t *)0x2009C020)
#define GPIO1_FIOSET (*(volatile uint32_t *)0x2009C038)
#define GPIO1_FIOCLR (*(volatile uint32_t *)0x2009C03C)

enum {
    FEED_FIRST = 0xAA,
    FEED_SECOND = 0x55,

    WDMOD_ENABLE = 1 << 0,
    WDMOD_RESET = 1 << 1,
    WATCHDOG_TICKS_PER_S = 1000000, /* the 4 MHz RC oscillator, divided by four */

    TCR_ENABLE = 1 << 0,

    FCR_ENABLE = 1 << 0,
    FCR_CLEAR_RECEIVER = 1 << 1,
    FCR_CLEAR_TRANSMITTER = 1 << 2,
    LCR_8N1 = 3,
    LCR_DIVISOR_ACCESS = 1 << 7,
    LSR_RECEIVED = 1 << 0,
    LSR_FIFO_EMPTY = 1 << 5,
    FDR_MULTIPLIER_SHIFT = 4,
    UART_FIFO_BYTES = 16,

    CR0_8_BITS = 7,
    CR0_16_BITS = 15,
    CR0_IDLE_HIGH = 1 << 6,
    CR0_SECOND_EDGE = 1 << 7,
    CR1_ENABLE = 1 << 1,
    SR_RECEIVED = 1 << 2,
    SR_BUSY = 1 << 4,
    SSP_FIFO_ENTRIES = 8,

    FLASHCFG_TIME_MASK = 15 << 12,
    FLASHCFG_5_CLOCKS = 4 << 12,
    PLL0CON_ENABLE = 1 << 0,
    PLL0CON_CONNECT = 1 << 1,
    PLL0STAT_CONNECTED = 1 << 25,
    PLL0STAT_LOCKED = 1 << 26,
    PCONP_TIM0 = 1 << 1,
    PCONP_UART0 = 1 << 3,
    PCONP_SSP1 = 1 << 10,
    PCONP_GPIO = 1 << 15,
    PCONP_SSP0 = 1 << 21,
    CLKSRCSEL_CRYSTAL = 1,
    SCS_CRYSTAL_ENABLE = 1 << 5,
    SCS_CRYSTAL_READY = 1 << 6,
};

#endif
