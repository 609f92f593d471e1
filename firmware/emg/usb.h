/* A serial port on the Pico's own USB, of the CDC ACM class. It is polled: no call waits, and
 * usb_serve() must come every millisecond or so. */
#ifndef EMG_USB_H
#define EMG_USB_H

#include <stdbool.h>
#include <stdint.h>

/* Seven frames. Less than the endpoint's size, so that the host passes each packet on at once. */
#define USB_SEND_BYTES 49U
#define USB_RECEIVE_BYTES 64U

/* The serial number is these 8 bytes in hexadecimal. */
void usb_start(const uint8_t id[8]);
void usb_serve(void);

/* Whether a computer has spoken since power-on, as a charger never does. */
bool usb_has_host(void);

/* Whether a program has the port open, as DTR shows. */
bool usb_is_open(void);

bool usb_can_send(void);
void usb_send(const uint8_t *bytes, uint32_t size);

/* Takes back a packet that the host has not fetched. */
void usb_cancel(void);

/* Returns how many have come. */
uint32_t usb_receive(uint8_t bytes[USB_RECEIVE_BYTES]);

#endif
