/* The RP2040's registers and fields that are used here, under the names of Raspberry Pi's headers.
 */
#ifndef EMG_RP2040_H
#define EMG_RP2040_H

#include <stdint.h>

#define SSI_CTRLR0 (*(volatile uint32_t *)0x18000000)
#define SSI_CTRLR1 (*(volatile uint32_t *)0x18000004)
#define SSI_SSIENR (*(volatile uint32_t *)0x18000008)
#define SSI_SER (*(volatile uint32_t *)0x18000010)
#define SSI_BAUDR (*(volatile uint32_t *)0x18000014)
#define SSI_SR (*(volatile uint32_t *)0x18000028)
#define SSI_DR0 (*(volatile uint32_t *)0x18000060)
#define SSI_SPI_CTRLR0 (*(volatile uint32_t *)0x180000F4)
#define SSI_SR_RFNE_BITS 0x8U
#define SSI_CTRLR0_DFS_32_LSB 16U
#define SSI_CTRLR0_TMOD_LSB 8U
#define SSI_CTRLR0_TMOD_VALUE_EEPROM_READ 0x3U
#define SSI_SPI_CTRLR0_XIP_CMD_LSB 24U
#define SSI_SPI_CTRLR0_INST_L_LSB 8U
#define SSI_SPI_CTRLR0_INST_L_VALUE_8B 0x2U
#define SSI_SPI_CTRLR0_ADDR_L_LSB 2U

#define CLOCKS_CLK_REF_CTRL (*(volatile uint32_t *)0x40008030)
#define CLOCKS_CLK_REF_SELECTED (*(volatile uint32_t *)0x40008038)
#define CLOCKS_CLK_SYS_CTRL (*(volatile uint32_t *)0x4000803C)
#define CLOCKS_CLK_SYS_SELECTED (*(volatile uint32_t *)0x40008044)
#define CLOCKS_CLK_PERI_CTRL (*(volatile uint32_t *)0x40008048)
#define CLOCKS_CLK_USB_CTRL (*(volatile uint32_t *)0x40008054)
#define CLOCKS_CLK_ADC_CTRL (*(volatile uint32_t *)0x40008060)
#define CLOCKS_CLK_REF_CTRL_SRC_VALUE_XOSC_CLKSRC 0x2U
#define CLOCKS_CLK_SYS_CTRL_SRC_VALUE_CLK_REF 0x0U
#define CLOCKS_CLK_SYS_CTRL_SRC_VALUE_CLKSRC_CLK_SYS_AUX 0x1U
#define CLOCKS_CLK_PERI_CTRL_ENABLE_BITS 0x800U
#define CLOCKS_CLK_ADC_CTRL_ENABLE_BITS 0x800U
#define CLOCKS_CLK_USB_CTRL_ENABLE_BITS 0x800U

#define RESETS_RESET (*(volatile uint32_t *)0x4000C000)
#define RESETS_RESET_DONE (*(volatile uint32_t *)0x4000C008)
#define RESETS_RESET_ADC_BITS 0x1U
#define RESETS_RESET_IO_BANK0_BITS 0x20U
#define RESETS_RESET_PADS_BANK0_BITS 0x100U
#define RESETS_RESET_PLL_SYS_BITS 0x1000U
#define RESETS_RESET_PLL_USB_BITS 0x2000U
#define RESETS_RESET_PWM_BITS 0x4000U
#define RESETS_RESET_TIMER_BITS 0x200000U
#define RESETS_RESET_UART0_BITS 0x400000U
#define RESETS_RESET_USBCTRL_BITS 0x1000000U

#define PSM_WDSEL (*(volatile uint32_t *)0x40010008)
#define PSM_WDSEL_BITS 0x1FFFFU
#define PSM_WDSEL_ROSC_BITS 0x1U
#define PSM_WDSEL_XOSC_BITS 0x2U

#define IO_BANK0_GPIO0_CTRL (*(volatile uint32_t *)0x40014004)
#define IO_BANK0_GPIO16_CTRL (*(volatile uint32_t *)0x40014084)
#define IO_BANK0_GPIO18_CTRL (*(volatile uint32_t *)0x40014094)
#define IO_BANK0_GPIO23_CTRL (*(volatile uint32_t *)0x400140BC)
#define IO_BANK0_GPIO25_CTRL (*(volatile uint32_t *)0x400140CC)
#define IO_BANK0_GPIO0_CTRL_FUNCSEL_VALUE_UART0_TX 0x2U
#define IO_BANK0_GPIO16_CTRL_FUNCSEL_VALUE_PWM_A_0 0x4U
#define IO_BANK0_GPIO18_CTRL_FUNCSEL_VALUE_PWM_A_1 0x4U
#define IO_BANK0_GPIO23_CTRL_FUNCSEL_VALUE_SIO_23 0x5U
#define IO_BANK0_GPIO25_CTRL_FUNCSEL_VALUE_SIO_25 0x5U

#define IO_QSPI_GPIO_QSPI_SS_CTRL (*(volatile uint32_t *)0x4001800C)
#define IO_QSPI_GPIO_QSPI_SS_CTRL_OUTOVER_LSB 8U
#define IO_QSPI_GPIO_QSPI_SS_CTRL_OUTOVER_VALUE_LOW 0x2U
#define IO_QSPI_GPIO_QSPI_SS_CTRL_OUTOVER_VALUE_HIGH 0x3U

#define PADS_BANK0_GPIO2 (*(volatile uint32_t *)0x4001C00C)
#define PADS_BANK0_GPIO3 (*(volatile uint32_t *)0x4001C010)
#define PADS_BANK0_GPIO4 (*(volatile uint32_t *)0x4001C014)
#define PADS_BANK0_GPIO5 (*(volatile uint32_t *)0x4001C018)
#define PADS_BANK0_GPIO26 (*(volatile uint32_t *)0x4001C06C)
#define PADS_BANK0_GPIO27 (*(volatile uint32_t *)0x4001C070)
#define PADS_BANK0_GPIO0_OD_BITS 0x80U
#define PADS_BANK0_GPIO0_IE_BITS 0x40U
#define PADS_BANK0_GPIO0_PUE_BITS 0x8U
#define PADS_BANK0_GPIO0_SCHMITT_BITS 0x2U

#define XOSC_CTRL (*(volatile uint32_t *)0x40024000)
#define XOSC_STATUS (*(volatile uint32_t *)0x40024004)
#define XOSC_STARTUP (*(volatile uint32_t *)0x4002400C)
#define XOSC_CTRL_ENABLE_LSB 12U
#define XOSC_CTRL_ENABLE_VALUE_ENABLE 0xFABU
#define XOSC_CTRL_FREQ_RANGE_VALUE_1_15MHZ 0xAA0U
#define XOSC_STATUS_STABLE_BITS 0x80000000U

struct pll {
    uint32_t cs, pwr, fbdiv_int, prim;
};

#define PLL_SYS ((volatile struct pll *)0x40028000)
#define PLL_USB ((volatile struct pll *)0x4002C000)
#define PLL_CS_LOCK_BITS 0x80000000U
#define PLL_PWR_DSMPD_BITS 0x4U
#define PLL_PWR_POSTDIVPD_BITS 0x8U
#define PLL_PRIM_POSTDIV1_LSB 16U
#define PLL_PRIM_POSTDIV2_LSB 12U

#define UART_UARTDR (*(volatile uint32_t *)0x40034000)
#define UART_UARTIBRD (*(volatile uint32_t *)0x40034024)
#define UART_UARTFBRD (*(volatile uint32_t *)0x40034028)
#define UART_UARTLCR_H (*(volatile uint32_t *)0x4003402C)
#define UART_UARTCR (*(volatile uint32_t *)0x40034030)
#define UART_UARTLCR_H_WLEN_BITS 0x60U
#define UART_UARTLCR_H_FEN_BITS 0x10U
#define UART_UARTCR_TXE_BITS 0x100U
#define UART_UARTCR_UARTEN_BITS 0x1U

#define ADC_CS (*(volatile uint32_t *)0x4004C000)
#define ADC_RESULT (*(volatile uint32_t *)0x4004C004)
#define ADC_CS_EN_BITS 0x1U
#define ADC_CS_START_ONCE_BITS 0x4U
#define ADC_CS_READY_BITS 0x100U
#define ADC_CS_ERR_BITS 0x200U
#define ADC_CS_AINSEL_LSB 12U

#define PWM_CH0_CSR (*(volatile uint32_t *)0x40050000)
#define PWM_CH0_DIV (*(volatile uint32_t *)0x40050004)
#define PWM_CH0_CC (*(volatile uint32_t *)0x4005000C)
#define PWM_CH0_TOP (*(volatile uint32_t *)0x40050010)
#define PWM_CH1_CSR (*(volatile uint32_t *)0x40050014)
#define PWM_CH1_DIV (*(volatile uint32_t *)0x40050018)
#define PWM_CH1_CC (*(volatile uint32_t *)0x40050020)
#define PWM_CH1_TOP (*(volatile uint32_t *)0x40050024)
#define PWM_CH0_CSR_EN_BITS 0x1U
#define PWM_CH0_DIV_INT_LSB 4U

#define TIMER_ALARM0 (*(volatile uint32_t *)0x40054010)
#define TIMER_TIMERAWL (*(volatile uint32_t *)0x40054028)
#define TIMER_INTR (*(volatile uint32_t *)0x40054034)
#define TIMER_INTE (*(volatile uint32_t *)0x40054038)
#define TIMER_INTR_ALARM_0_BITS 0x1U

#define WATCHDOG_CTRL (*(volatile uint32_t *)0x40058000)
#define WATCHDOG_LOAD (*(volatile uint32_t *)0x40058004)
#define WATCHDOG_REASON (*(volatile uint32_t *)0x40058008)
#define WATCHDOG_TICK (*(volatile uint32_t *)0x4005802C)
#define WATCHDOG_CTRL_ENABLE_BITS 0x40000000U
#define WATCHDOG_REASON_TIMER_BITS 0x1U
#define WATCHDOG_TICK_ENABLE_BITS 0x200U

/* The controller's own RAM. Its arrays have an entry for each direction of each endpoint, IN first.
 */
#define USB_DPRAM ((volatile uint8_t *)0x50100000)
#define USB_SETUP_PACKET ((volatile uint32_t *)0x50100000)
#define USB_ENDPOINT_CONTROL ((volatile uint32_t *)0x50100000) /* from endpoint 1 on */
#define USB_BUFFER_CONTROL ((volatile uint32_t *)0x50100080)
#define USB_DPRAM_EP0_BUFFER 0x100U
#define USB_CONTROL_ENABLE_BITS 0x80000000U
#define USB_CONTROL_INTERRUPT_PER_BUFF_BITS 0x20000000U
#define USB_CONTROL_ENDPOINT_TYPE_LSB 26U
#define USB_BUFFER_CONTROL_FULL_0_BITS 0x8000U
#define USB_BUFFER_CONTROL_PID_0_BITS 0x2000U
#define USB_BUFFER_CONTROL_STALL_BITS 0x800U
#define USB_BUFFER_CONTROL_AVAILABLE_0_BITS 0x400U
#define USB_BUFFER_CONTROL_LENGTH_0_BITS 0x3FFU

#define USB_ADDR_ENDP (*(volatile uint32_t *)0x50110000)
#define USB_MAIN_CTRL (*(volatile uint32_t *)0x50110040)
#define USB_SIE_CTRL (*(volatile uint32_t *)0x5011004C)
#define USB_SIE_STATUS (*(volatile uint32_t *)0x50110050)
#define USB_BUFF_STATUS (*(volatile uint32_t *)0x50110058)
#define USB_EP_STALL_ARM (*(volatile uint32_t *)0x50110068)
#define USB_USB_MUXING (*(volatile uint32_t *)0x50110074)
#define USB_USB_PWR (*(volatile uint32_t *)0x50110078)
#define USB_MAIN_CTRL_CONTROLLER_EN_BITS 0x1U
#define USB_SIE_CTRL_EP0_INT_1BUF_BITS 0x20000000U
#define USB_SIE_CTRL_PULLUP_EN_BITS 0x10000U
#define USB_SIE_STATUS_BUS_RESET_BITS 0x80000U
#define USB_SIE_STATUS_SETUP_REC_BITS 0x20000U
#define USB_USB_MUXING_TO_PHY_BITS 0x1U
#define USB_USB_MUXING_SOFTCON_BITS 0x8U
#define USB_USB_PWR_VBUS_DETECT_BITS 0x4U
#define USB_USB_PWR_VBUS_DETECT_OVERRIDE_EN_BITS 0x8U

#define SIO_GPIO_IN (*(volatile uint32_t *)0xD0000004)
#define SIO_GPIO_OUT_SET (*(volatile uint32_t *)0xD0000014)
#define SIO_GPIO_OUT_CLR (*(volatile uint32_t *)0xD0000018)
#define SIO_GPIO_OE_SET (*(volatile uint32_t *)0xD0000024)

#define M0PLUS_NVIC_ISER (*(volatile uint32_t *)0xE000E100)
#define M0PLUS_NVIC_ICPR (*(volatile uint32_t *)0xE000E280)
#define M0PLUS_VTOR (*(volatile uint32_t *)0xE000ED08)

#endif
