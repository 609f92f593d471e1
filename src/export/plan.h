/* What the writers of all formats share. */
#ifndef BCG_EXPORT_PLAN_H
#define BCG_EXPORT_PLAN_H

#include "bcg/base/calendar.h"
#include "bcg/base/memory.h"
#include "bcg/base/outfile.h"
#include "bcg/export/export.h"
#include "resample.h"

/* The export of one session. */
typedef struct {
    const bcg_export *job;
    size_t index; /* among the job's sessions */
    const char *path;
    bcg_reader *reader;
    const bcg_channel **channels;
    channel_pace *paces; /* of each channel */
    size_t channel_count;
    double start_s, end_s;     /* the job's range, cut to what the session has */
    bcg_outfile *file;         /* the one being written */
    BCG_ARRAY(char *) written; /* are removed if a later one fails */
} export_plan;

typedef bool export_writer(export_plan *plan, bcg_error *error);

export_writer bcg_export_edf, bcg_export_xdf, bcg_export_csv, bcg_export_wfdb, bcg_export_mat,
    bcg_export_rr, bcg_export_bids;

/* Writes one file whole, through `plan->file`. Takes over `path`. */
bool bcg_export_file(export_plan *plan, char *path,
                     bool (*write)(export_plan *, void *, bcg_error *), void *context,
                     bcg_error *error);

/* The plan's path with another ending. Free it. */
char *bcg_export_beside(const export_plan *plan, const char *ending);

/* Refuses early what bcg_export_file would refuse later. Takes over `path`. */
bool bcg_export_may_write(const export_plan *plan, char *path, bcg_error *error);

void bcg_export_warn(const export_plan *plan, const char *format, ...) BCG_PRINTF(2, 3);

/* `fraction` is of this session. */
void bcg_export_progress(const export_plan *plan, double fraction);

/* Hands the samples of one channel to `write`, and reports progress and failed writes. */
bool bcg_export_samples(const export_plan *plan, size_t channel,
                        void (*write)(void *context, const bcg_chunk *chunk), void *context,
                        bcg_error *error);

/* grid.c: the formats that resample. */

/* How many times of a grid from `start_s` come before `end_s`. */
int64_t bcg_export_grid_count(const export_plan *plan, double rate_hz);

/* The job's rate, or else the highest of the channels'. */
double bcg_export_common_rate(const export_plan *plan);

/* Some of the plan's channels at one rate. */
typedef struct {
    const size_t *channels; /* NULL: all */
    size_t count;
    double rate_hz;
    void *context;
    void (*row)(void *context, double t_s, const double *values); /* NAN where a channel has none */
} export_grid;

bool bcg_export_rows(const export_plan *plan, const export_grid *grid, bcg_error *error);

/* What a channel's values on a grid are like. The three values are NAN if it has none. */
typedef struct {
    double least, most, first;
    double resolution; /* the step of its converter, as far as the samples show it */
    bool whole_counts; /* every value is a whole raw number, scaled */
} export_range;

/* Calls `gap`, unless it is NULL, for each run of places without a value. */
bool bcg_export_measure(const export_plan *plan, size_t channel, double rate_hz,
                        export_range *range,
                        void (*gap)(void *context, size_t channel, int64_t first, int64_t end),
                        void *context, bcg_error *error);

/* Warns if steps of this size are coarser than the channel's own. */
void bcg_export_check_step(const export_plan *plan, const bcg_channel *channel,
                           const export_range *range, double step, int bits);

/* labels.c: headers that are ASCII and have no time zone. */

/* Copies at most `length` characters. Readers trim blanks, so none is left at an end. */
void bcg_export_ascii(char *to, size_t length, const char *text);

/* When the grid starts on the local clock; false if that is unknown. */
bool bcg_export_local_start(const export_plan *plan, bcg_date *date, double *fraction_s);

/* notes.c */

/* An event as one text. */
typedef struct {
    double t_s, duration_s; /* NAN: none */
    char *text;
    size_t order;
    bool ending; /* it ends a condition, whose own note has the duration */
    enum {
        NOTE_EVENT,
        NOTE_ANNOTATION,
        NOTE_MARK
    } kind;
} export_note;

typedef BCG_ARRAY(export_note) export_notes;

/* The host's events and those of the chosen channels' devices, in order. What began before the
 * range and lasts into it is moved to its start. */
bool bcg_export_notes_read(const export_plan *plan, export_notes *notes, bcg_error *error);

/* For a format that has durations. */
void bcg_export_notes_drop_endings(export_notes *notes);

/* Gives each mark that begins a condition the time until the next. */
void bcg_export_notes_time_marks(const export_plan *plan, export_notes *notes);

/* Takes over `text`. */
void bcg_export_notes_add(export_notes *notes, double t_s, double duration_s, char *text);
void bcg_export_notes_sort(export_notes *notes);
void bcg_export_notes_free(export_notes *notes);

/* Whether it is the user's own text. */
bool bcg_export_is_mark(const bcg_event *event);

/* beats.c */

typedef struct {
    const bcg_channel *channel;
    double t_s, interval_s; /* the second is NAN for the first beat, and after a gap */
    char label[12];
} export_beat;

typedef BCG_ARRAY(export_beat) export_beats;

/* Those in the range, if the job wants any: of every channel or of the best. Channels that the job
 * names come first. Free the items in any case. */
bool bcg_export_beats_read(const export_plan *plan, bool every_channel, export_beats *beats,
                           bcg_error *error);

#endif
