/* The ADAS1000's signature, and what a probe can tell of its settings. */
#ifndef BCG_RECORDER_PROTOCOL_ADAS1000_RECOGNISE_H
#define BCG_RECORDER_PROTOCOL_ADAS1000_RECOGNISE_H

#include "bcg/recorder/protocol.h"

enum {
    ADAS_SIGNATURE_BYTES = 5
};

int bcg_adas_sight(const bcg_glimpse *glimpse);
bcg_certainty bcg_adas_recognise(const bcg_hearing *heard, struct cJSON *device,
                                 const char **caveat);

#endif
