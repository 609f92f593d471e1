/* Fetches and erases the log in the EMG board's flash, over the board's own USB port. */
#ifndef BCG_RECORDER_READOUT_H
#define BCG_RECORDER_READOUT_H

#include <stdio.h>

#include "bcg/recorder/port.h"

/* Writes the log's pages to `file`, for the importer. `*size` is 0 if the log is empty. */
bool bcg_readout_fetch(bcg_port *port, FILE *file, size_t *size, bcg_error *error);

/* The board refuses unless it has just handed over all that it holds. */
bool bcg_readout_erase(bcg_port *port, bcg_error *error);

#endif
