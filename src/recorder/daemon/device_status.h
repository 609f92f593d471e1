/* What the answers say of one device. */
#ifndef BCG_RECORDER_DAEMON_DEVICE_STATUS_H
#define BCG_RECORDER_DAEMON_DEVICE_STATUS_H

#include <cjson/cJSON.h>

#include "connection.h"

cJSON *bcg_device_describe(const bcg_connection *connection);

/* Adds to a list of warnings what ails it now, and `at_end` what did during the session. */
void bcg_device_warn(const bcg_connection *connection, bool at_end, cJSON *warnings);

#endif
