/* Finds the baud rate and the protocol of one port. */
#ifndef BCG_RECORDER_STATION_PROBE_LISTEN_H
#define BCG_RECORDER_STATION_PROBE_LISTEN_H

#include "bcg/recorder/probe.h"

/* Fills in all of `result` but its entry. Returns the keys that the entry needs beside its name,
 * protocol and place; NULL if no board was recognised. */
cJSON *bcg_probe_listen(bcg_probed *result, const bcg_probe_options *options);

#endif
