/* The parts of the EDF and BDF reader. The format is explained in edf_read.c. */
#ifndef BCG_IMPORT_EDF_EDF_H
#define BCG_IMPORT_EDF_EDF_H

#include "bcg/base/memory.h"
#include "bcg/import/format.h"

/* Samples that bcg export made up, to fill a gap or the last record. */
typedef struct {
    int64_t first, end;
} edf_filling;

typedef struct {
    size_t at, samples; /* its first byte in a record, and its samples there */
    bool is_annotations;
    int channel; /* in the sink; -1: none */
    char *label, *name;
    BCG_ARRAY(edf_filling) fillings; /* in order */
    size_t passed;                   /* of those */
} edf_signal;

typedef struct {
    size_t sample_bytes, record_bytes;
    int64_t data_at, records;
    double record_s;
    bool discontinuous;
    bool is_own; /* bcg export wrote it */
    bool has_start;
    int64_t start_s; /* since 1970, on the recorder's own wall clock */
    char *subject;   /* may be NULL */
    BCG_ARRAY(edf_signal) signals;
    BCG_ARRAY(size_t) timelines; /* for each, its samples in a record */
} edf_header;

bool bcg_edf_recognise(const uint8_t *head, size_t size);

/* Also declares the channels. Free the header whether it succeeds or not. */
bool bcg_edf_read_header(const bcg_input *input, bcg_import_sink *sink, edf_header *header,
                         bcg_error *error);
void bcg_edf_free_header(edf_header *header);

/* The record's start from its first annotation signal; NAN if that does not give it. */
double bcg_edf_record_time(const uint8_t *bytes, size_t size);

/* Holds the latest annotation back, since the next may continue its text. */
typedef struct {
    bcg_import_sink *sink;
    edf_header *header;
    bool for_fillings; /* it only notes those in the header, and makes no events */
    double origin_s;   /* the file's time at t = 0 */
    double onset_s, duration_s;
    BCG_ARRAY(uint8_t) text;
    double last_piece_s;
    size_t last_piece_bytes;
} edf_annotations;

/* Makes events of one annotation signal in one record. */
bool bcg_edf_read_annotations(edf_annotations *annotations, const uint8_t *bytes, size_t size,
                              bcg_error *error);

/* Makes the event that is held back, if any. */
bool bcg_edf_flush_annotation(edf_annotations *annotations, bcg_error *error);

#endif
