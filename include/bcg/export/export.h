/* Writes a session, or a part of it, for other tools; docs/export.md describes the files. Memory
 * grows with the number of events, but not with the samples. */
#ifndef BCG_EXPORT_EXPORT_H
#define BCG_EXPORT_EXPORT_H

#include "bcg/base/outfile.h"
#include "bcg/store/reader.h"

typedef enum {
    BCG_EXPORT_EDF,
    BCG_EXPORT_BDF,
    BCG_EXPORT_XDF,
    BCG_EXPORT_LONG_CSV,
    BCG_EXPORT_WIDE_CSV
} bcg_export_format;

typedef struct {
    bcg_export_format format;
    bcg_reader *reader; /* of a frozen store, since the session is read more than once */
    const bcg_channel *const *channels;
    size_t channel_count;
    double from_s, to_s; /* either may be infinite */
    double rate_hz;      /* for the formats that resample; NAN: chosen from the channels' own */
    bool semicolons;     /* CSV with semicolons and decimal commas */
    void *context;
    void (*progress)(void *context, double fraction);
    void (*warn)(void *context, const char *message);
} bcg_export;

/* Leaves it to the caller to commit the file. A range without a sample is refused. */
bool bcg_export_write(const bcg_export *job, bcg_outfile *file, bcg_error *error);

#endif
