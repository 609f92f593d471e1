/* Names the protocol of a stream that nobody has configured. */
#ifndef BCG_RECORDER_RECOGNISE_H
#define BCG_RECORDER_RECOGNISE_H

#include <cjson/cJSON.h>

#include "bcg/recorder/protocol.h"

typedef struct {
    const bcg_protocol *protocol; /* NULL: the bytes do not say */
    bcg_certainty certainty;
    cJSON *keys;        /* that its entry in a station file needs; the caller deletes them */
    const char *caveat; /* what the bytes leave open, or NULL */
} bcg_recognition;

/* Finds out `has_signature` itself. */
bcg_recognition bcg_recognise_hearing(bcg_hearing *heard);

#endif
