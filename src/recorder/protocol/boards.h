/* The protocols in the table, and what their descriptions share. */
#ifndef BCG_RECORDER_PROTOCOL_BOARDS_H
#define BCG_RECORDER_PROTOCOL_BOARDS_H

#include "bcg/recorder/protocol.h"

/* A board is one line here, and the file that defines its bcg_protocol_NAME. */
// clang-format off
#define BCG_BOARDS(BOARD) \
    BOARD(chair) \
    BOARD(chest) \
    BOARD(eg01000) \
    BOARD(eg00352) \
    BOARD(adas1000) \
    BOARD(calibrator) \
    BOARD(emg) \
    BOARD(text)
// clang-format on

#define BCG_DECLARE_BOARD(name) extern const bcg_protocol bcg_protocol_##name;
BCG_BOARDS(BCG_DECLARE_BOARD)

/* Takes the rate, baud and delay from the request, or these where it gives none. */
void bcg_layout_defaults(bcg_layout *layout, const bcg_request *request, double rate_hz, int baud,
                         double delay_ms);

/* Whether a pace that a probe has measured is this nominal one. */
bool bcg_pace_is_near(double measured_hz, double nominal_hz);

/* Each appends a signal whose value is its raw number, for the caller to refine. */
bcg_signal *bcg_layout_add_paced(bcg_layout *layout, const char *name, const char *kind,
                                 const char *unit);
bcg_signal *bcg_layout_add_side(bcg_layout *layout, const char *name, const char *kind,
                                const char *unit);

#endif
