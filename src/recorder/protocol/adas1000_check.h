/* Compares the station's settings with what the stream shows: the bridge's status words, or for any
 * other forwarder the format of its samples. */
#ifndef BCG_RECORDER_PROTOCOL_ADAS1000_CHECK_H
#define BCG_RECORDER_PROTOCOL_ADAS1000_CHECK_H

#include "adas1000_frame.h"
#include "bcg/recorder/protocol.h"

/* Starts zeroed. */
typedef struct {
    bool heard_status, test_tone;
    bcg_adas_survey survey;
    char mismatch[224]; /* the condition's detail, or empty */
} bcg_adas_check;

/* Keeps BCG_MISMATCH and BCG_TEST_TONE in step with a status word. */
void bcg_adas_check_status(bcg_adas_check *check, const bcg_layout *layout, const bcg_sink *sink,
                           uint64_t offset, const uint8_t *word);

/* Keeps BCG_MISMATCH in step with the frames that no bridge has numbered. NULL: they have ended. */
void bcg_adas_check_frame(bcg_adas_check *check, const bcg_layout *layout, const bcg_sink *sink,
                          uint64_t offset, const bcg_adas_frame *frame);

/* The cause and cure of the fault that a status word reports, or NULL. */
const char *bcg_adas_status_fault(const uint8_t *word);

#endif
