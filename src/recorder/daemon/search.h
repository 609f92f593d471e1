/* Finds the ports of the devices that are not connected, and has them opened. */
#ifndef BCG_RECORDER_DAEMON_SEARCH_H
#define BCG_RECORDER_DAEMON_SEARCH_H

#include "boards.h"

typedef struct bcg_search bcg_search;

/* Fails if another bcgd holds one of the station's ports. Opens nothing. */
bool bcg_search_check_free(const bcg_station *station, bcg_error *error);

bcg_search *bcg_search_start(bcg_boards *boards);

/* Free it once the loop has run out. */
void bcg_search_stop(bcg_search *search);

/* Tries every device that is not connected: once, or often for a few seconds. */
void bcg_search_once(bcg_search *search);
void bcg_search_often(bcg_search *search);

#endif
