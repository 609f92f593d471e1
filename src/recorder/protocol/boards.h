/* The protocols in the table, and what their descriptions share. */
#ifndef BCG_RECORDER_PROTOCOL_BOARDS_H
#define BCG_RECORDER_PROTOCOL_BOARDS_H

#include "bcg/recorder/protocol.h"

extern const bcg_protocol bcg_protocol_chair;
extern const bcg_protocol bcg_protocol_chest;
extern const bcg_protocol bcg_protocol_eg01000;
extern const bcg_protocol bcg_protocol_eg00352;
extern const bcg_protocol bcg_protocol_adas1000;
extern const bcg_protocol bcg_protocol_calibrator;
extern const bcg_protocol bcg_protocol_emg;
extern const bcg_protocol bcg_protocol_text;

/* Takes the rate, baud and delay from the request, or these where it gives none. */
void bcg_layout_defaults(bcg_layout *layout, const bcg_request *request, double rate_hz, int baud,
                         double delay_ms);

/* Each appends a signal whose value is its raw number, for the caller to refine. */
bcg_signal *bcg_layout_add_paced(bcg_layout *layout, const char *name, const char *kind,
                                 const char *unit);
bcg_signal *bcg_layout_add_side(bcg_layout *layout, const char *name, const char *kind,
                                const char *unit);

#endif
