/* What the parts of the EDF+ and BDF+ writer share. */
#ifndef BCG_EXPORT_EDF_H
#define BCG_EXPORT_EDF_H

#include "bcg/base/edf_pieces.h"
#include "plan.h"

enum {
    EDF_LABEL_LENGTH = 16
};

typedef struct {
    const bcg_channel *channel;
    double rate_hz;
    int per_record;
    int64_t count; /* of values before the padding */

    export_range range; /* found by the first pass */

    double physical_min, physical_max; /* exactly as the header has them */
    int digital_min, digital_max;
    char label[EDF_LABEL_LENGTH + 1];
} edf_signal;

/* A stretch of a signal that is filled in. */
typedef struct {
    const edf_signal *signal;
    double from_s, to_s;
} edf_gap;

typedef BCG_ARRAY(edf_gap) edf_gaps;

/* Chooses the ranges and labels. */
bool bcg_edf_out_fit_signals(const export_plan *plan, edf_signal *signals, bcg_error *error);

/* Hands them to EDFlib, with the session's details. */
bool bcg_edf_out_set_header(const export_plan *plan, const edf_signal *signals, int handle);

/* The events and gaps in order, in pieces that EDFlib takes whole. */
bool bcg_edf_out_annotations(const export_plan *plan, edf_gaps *gaps, export_notes *annotations,
                             bcg_error *error);

#endif
