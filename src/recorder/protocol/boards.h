/* The protocols in the table, and what their descriptions share. */
#ifndef BCG_RECORDER_PROTOCOL_BOARDS_H
#define BCG_RECORDER_PROTOCOL_BOARDS_H

#include "bcg/recorder/protocol.h"

/* A board is one line here, and the file that defines its bcg_protocol_NAME.
 *
 * The order is that of a probe's questions. The BITalino's harms nobody, but it obeys every byte.
 * The Cyton obeys most letters, and the Contec only whole packets. */
// clang-format off
#define BCG_BOARDS(BOARD) \
    BOARD(chair) \
    BOARD(chest) \
    BOARD(eg01000) \
    BOARD(eg00352) \
    BOARD(adas1000) \
    BOARD(calibrator) \
    BOARD(emg) \
    BOARD(bitalino) \
    BOARD(cyton) \
    BOARD(contec) \
    BOARD(chords) \
    BOARD(olimex) \
    BOARD(nonin) \
    BOARD(witmotion) \
    BOARD(lsl) \
    BOARD(text)
// clang-format on

#define BCG_DECLARE_BOARD(name) extern const bcg_protocol bcg_protocol_##name;
BCG_BOARDS(BCG_DECLARE_BOARD)

/* The bytes and size of a bcg_utterance. */
#define BCG_SAY(text) .bytes = {text}, .size = sizeof(text) - 1

/* Where `number` stands in a list that ends with NAN; at that end if nowhere. */
size_t bcg_setting_place(const double *numbers, double number);

/* Takes the rate, baud and delay from the request, or these where it gives none. */
void bcg_layout_defaults(bcg_layout *layout, const bcg_request *request, double rate_hz, int baud,
                         double delay_ms);

/* Whether a pace that a probe has measured is this nominal one. */
bool bcg_pace_is_near(double measured_hz, double nominal_hz);

bool bcg_hearing_has(const bcg_hearing *heard, const char *text);

/* How often a second these bytes come; NAN until that is known. */
double bcg_hearing_pace(const bcg_hearing *heard, const char *mark);

/* For a board with a signature and this mark in each frame: adds its "rate", unless it is the
 * usual.
 */
bcg_certainty bcg_hearing_rate(const bcg_hearing *heard, const char *mark, double usual_hz,
                               struct cJSON *device);

/* Each appends a signal whose value is its raw number, for the caller to refine. */
bcg_signal *bcg_layout_add_paced(bcg_layout *layout, const char *name, const char *kind,
                                 const char *unit);
bcg_signal *bcg_layout_add_side(bcg_layout *layout, const char *name, const char *kind,
                                const char *unit);

#endif
