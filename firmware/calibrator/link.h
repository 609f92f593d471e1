/* The serial line: frames to the host and commands from it, as in bcg/recorder/calibrator.h. */
#ifndef CALIBRATOR_LINK_H
#define CALIBRATOR_LINK_H

#include "plan.h"

void link_start(void);

/* Hands the commands that have come to plan_command. */
void link_receive(void);

/* Builds the next frame, so that link_send can start it at once. */
void link_prepare(const output_state *state);

/* Sends the first byte. The rest wait for link_finish, to keep their interrupts out of the way. */
void link_send(void);
void link_finish(void);

#endif
