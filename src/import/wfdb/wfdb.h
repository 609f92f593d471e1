/* PhysioNet's WFDB. A record is a text header, the signal files that it names, and annotation
 * files of the same name. A long record's header names segments instead, each a record itself. */
#ifndef BCG_IMPORT_WFDB_WFDB_H
#define BCG_IMPORT_WFDB_WFDB_H

#include "bcg/base/memory.h"
#include "bcg/import/format.h"

typedef struct {
    const char *file, *unit, *description;
    int format, per_frame, bits;
    int64_t skew, offset;
    double gain, baseline, zero, first; /* value = (count - baseline) / gain */
    double checksum;                    /* NAN: none */

    /* Where its samples go: raw = count * factor + shift. */
    int channel;
    double factor, shift;
} wfdb_signal;

typedef struct {
    const char *name; /* "~" is a stretch without signals */
    int64_t frames;
} wfdb_segment;

typedef struct {
    char *text;   /* which the other texts point into */
    char *folder; /* with its slash */
    double rate_hz;
    int64_t frames; /* 0: as many as the files hold */
    bcg_import_start start;
    bool is_own; /* bcg export wrote it */
    BCG_ARRAY(wfdb_signal) signals;
    BCG_ARRAY(wfdb_segment) segments;
    BCG_ARRAY(char) comments;
} wfdb_header;

bool bcg_wfdb_recognise(const uint8_t *head, size_t size);

/* Free the header whether it succeeds or not. */
bool bcg_wfdb_read_header(const bcg_input *input, wfdb_header *header, bcg_error *error);
void bcg_wfdb_free_header(wfdb_header *header);

/* Opens a file of the record, gzipped or not. Close it, and free its path, in any case. */
bool bcg_wfdb_open(const wfdb_header *header, const char *name, const char *ending, bcg_input *file,
                   bcg_import_sink *sink, bcg_error *error);

/* Stores the signals from frame `first` of their channels on, and tells how many frames there were.
 */
bool bcg_wfdb_read_signals(const wfdb_header *header, int64_t first, int64_t *frames,
                           bcg_import_sink *sink, bcg_error *error);

bool bcg_wfdb_read_annotations(const bcg_input *input, const wfdb_header *header,
                               bcg_import_sink *sink, bcg_error *error);

#endif
