/* bcg ports --probe: listens to ports, and writes the station file for what it hears. */
#ifndef BCG_CLI_PROBE_H
#define BCG_CLI_PROBE_H

#include "bcg/recorder/find.h"

/* Listens to all `paths` at once. Logs a line for each, prints the station file, and returns the
 * exit status. `ports` are the host's. */
int bcg_probe(const char *const *paths, size_t count, const bcg_port_list *ports);

#endif
