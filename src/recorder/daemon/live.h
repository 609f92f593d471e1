/* The answer to `live`: the latest samples of every wave, for the eye. */
#ifndef BCG_RECORDER_DAEMON_LIVE_H
#define BCG_RECORDER_DAEMON_LIVE_H

#include <cjson/cJSON.h>

#include "boards.h"

/* The samples from `cursor` on; for NAN, all that are kept. `fitted` ones come later, with their
 * final times. */
cJSON *bcg_live_answer(bcg_boards *boards, double cursor, bool fitted);

#endif
