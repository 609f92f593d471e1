/* Writes sessions, or parts of them, for other tools; docs/export.md describes the files. Memory
 * grows with the number of events and beats, but not with the samples. */
#ifndef BCG_EXPORT_EXPORT_H
#define BCG_EXPORT_EXPORT_H

#include <stddef.h>

#include "bcg/store/store.h"

typedef enum {
    BCG_EXPORT_EDF,
    BCG_EXPORT_BDF,
    BCG_EXPORT_XDF,
    BCG_EXPORT_LONG_CSV,
    BCG_EXPORT_WIDE_CSV,
    BCG_EXPORT_WFDB,
    BCG_EXPORT_MAT,
    BCG_EXPORT_RR,
    BCG_EXPORT_BIDS,
    BCG_EXPORT_DATABASE
} bcg_export_format;

typedef struct {
    bcg_export_format format;
    bcg_store *store; /* frozen, since a session is read more than once */
    const int64_t *session_ids;
    size_t session_count;
    /* BIDS and a database take all sessions. In the other formats each has its own file, named with
     * its ID in place of {id}, or before the extension if there are several. */
    const char *path;
    const char *database_path; /* is never replaced */
    bool force;
    const char *const *channels; /* each a name, or several with commas; none: all */
    size_t channel_count;
    double from_s, to_s; /* either may be infinite */
    double rate_hz;      /* for the formats that resample; NAN: chosen from the channels' own */
    bool semicolons;     /* CSV with semicolons and decimal commas */
    bool with_marks, with_beats;
    void *context;
    void (*progress)(void *context, double fraction);
    void (*warn)(void *context, const char *message);
} bcg_export;

bool bcg_export_resamples(bcg_export_format format);

/* Each session's files appear whole or not at all. A range without a sample is refused, and so is a
 * damaged stretch. */
bool bcg_export_write(const bcg_export *job, bcg_error *error);

#endif
