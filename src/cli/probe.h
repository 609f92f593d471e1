/* What `bcg ports --probe` and `bcg record` share: their options, and what they say of each port.
 */
#ifndef BCG_CLI_PROBE_H
#define BCG_CLI_PROBE_H

#include "bcg/base/args.h"
#include "bcg/recorder/station.h"

// clang-format off
#define BCG_PROBE_OPTIONS \
    {.name = "baud", .value = "N", .help = "try only this baud rate"}, \
    {.name = "send", .value = "TEXT", .help = "send this to a sketch that waits for it (\\n ends a line)"}
// clang-format on

/* Probes the ports that the operands name, or else every USB port and those of `station`, which may
 * be NULL. Logs what it finds, and returns the exit status. `*text` is then the station file, for
 * the caller to free; NULL after wrong usage. */
int bcg_probe_and_tell(const bcg_args *args, const bcg_station *station, char **text);

#endif
