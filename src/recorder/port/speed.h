/* A terminal's baud rate as a plain number, which <termios.h> has no way to say. */
#ifndef BCG_RECORDER_PORT_SPEED_H
#define BCG_RECORDER_PORT_SPEED_H

#include <stdbool.h>

bool bcg_speed_set(int descriptor, int baud);

/* What the driver made of it; 0 if it does not say. */
int bcg_speed_get(int descriptor);

#endif
