/* The socket's "calibrator" request. */
#ifndef BCG_RECORDER_PROTOCOL_CALIBRATOR_COMMAND_H
#define BCG_RECORDER_PROTOCOL_CALIBRATOR_COMMAND_H

#include "bcg/recorder/request.h"

extern const bcg_board_command bcg_calibrator_command;

#endif
