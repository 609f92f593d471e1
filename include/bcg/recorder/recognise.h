/* Names the protocol of a stream that nobody has configured. */
#ifndef BCG_RECORDER_RECOGNISE_H
#define BCG_RECORDER_RECOGNISE_H

#include "bcg/recorder/protocol.h"

typedef struct {
    const bcg_protocol *protocol; /* NULL: the bytes do not say */
    const char *name;             /* a good name for the device */
    double rate_hz;               /* the "rate" that the station file needs; NAN: none */
    int usual_baud;
    bool certain;       /* from a signature, not from the pace alone */
    const char *caveat; /* what the bytes leave open, or NULL */
} bcg_recognition;

/* `bytes_per_s` is NAN until it has been measured, and some protocols need it. */
bcg_recognition bcg_recognise(const uint8_t *bytes, size_t size, double bytes_per_s);

#endif
