/* What the writers of all formats share. */
#ifndef BCG_EXPORT_PLAN_H
#define BCG_EXPORT_PLAN_H

#include "bcg/base/memory.h"
#include "bcg/export/export.h"
#include "resample.h"

typedef struct {
    const bcg_export *job;
    bcg_outfile *file;
    channel_pace *paces;   /* of each channel */
    double start_s, end_s; /* the job's range, cut to what the session has */
} export_plan;

/* An event as one text. */
typedef struct {
    double t_s, duration_s; /* NAN: none */
    char *text;
    size_t order;
    bool ending; /* it ends a condition, whose own note has the duration */
} export_note;

typedef BCG_ARRAY(export_note) export_notes;

/* The host's events and those of the chosen channels' devices, in order. What began before the
 * range and lasts into it is moved to its start. */
bool bcg_export_notes_read(const export_plan *plan, export_notes *notes, bcg_error *error);

/* Takes over `text`. */
void bcg_export_notes_add(export_notes *notes, double t_s, double duration_s, char *text);
void bcg_export_notes_sort(export_notes *notes);
void bcg_export_notes_free(export_notes *notes);

/* Whether it is the user's own text. */
bool bcg_export_is_mark(const bcg_event *event);

/* How many times of a grid from `start_s` come before `end_s`. */
int64_t bcg_export_grid_count(const export_plan *plan, double rate_hz);

/* Hands the samples of one channel to `write`, and reports progress and failed writes. */
bool bcg_export_samples(const export_plan *plan, size_t channel,
                        void (*write)(void *context, const bcg_chunk *chunk), void *context,
                        bcg_error *error);

void bcg_export_warn(const export_plan *plan, const char *format, ...) BCG_PRINTF(2, 3);

bool bcg_export_edf(const export_plan *plan, bcg_error *error);
bool bcg_export_xdf(const export_plan *plan, bcg_error *error);
bool bcg_export_long_csv(const export_plan *plan, bcg_error *error);
bool bcg_export_wide_csv(const export_plan *plan, bcg_error *error);

#endif
