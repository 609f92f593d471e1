/* The serial link to the host. Its words are described in include/bcg/recorder/bridge.h. */
#ifndef ADAS1000_LINK_H
#define ADAS1000_LINK_H

#include "chip.h"

typedef enum {
    STATUS_STARTED,
    STATUS_MISSING,
    STATUS_STUCK,
    STATUS_RUNNING,
} Status;

/* Moves bytes to and from the UART without waiting. Call it at least once a byte, 43 us. */
void link_serve(void);

/* What the host asked for last; 0 until it has. */
uint16_t link_wanted_settings(void);

/* True if a command has come since the last status was sent. */
bool link_owes_status(void);

/* These queue whole words. What does not fit is left out, and the counter shows it. */
void link_send_frame(const Frame *frame, uint16_t counter);
void link_send_status(Status status, uint16_t settings);

#endif
