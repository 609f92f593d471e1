/* The pace of a port's bytes, from the reads that were held up least. */
#ifndef BCG_RECORDER_STATION_PACE_H
#define BCG_RECORDER_STATION_PACE_H

#include <stdint.h>

#include "bcg/base/memory.h"

typedef struct {
    int64_t at_ms, bytes; /* all that had come by then */
} bcg_pace_read;

/* Begins zeroed, and anew when `count` is set to 0. The owner frees `items`. */
typedef BCG_ARRAY(bcg_pace_read) bcg_byte_pace;

void bcg_byte_pace_add(bcg_byte_pace *pace, bcg_pace_read read);

/* In bytes a second. NAN until the reads span `least_ms`, which is more than 0. */
double bcg_byte_pace_measure(const bcg_byte_pace *pace, int64_t least_ms);

#endif
