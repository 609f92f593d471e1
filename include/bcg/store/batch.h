/* What one transaction adds to a session, as plain data that can wait in memory or cross to
 * another thread. Everything passed in is copied. Times are in seconds from the session's start.
 *
 * Values and times are apart, so that times can be refined without writing the values again. A
 * timeline numbers its samples from 0 and gives each a time; channels that are sampled together
 * share one. A sample exists once it has both a value and a time, so a channel may have holes.
 * The caller numbers a session's channels and timelines, each from 0. */
#ifndef BCG_STORE_BATCH_H
#define BCG_STORE_BATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct bcg_batch bcg_batch;

/* The kind of a channel that tells how a board is set, and measures nothing. */
#define BCG_KIND_SETTING "setting"

typedef struct {
    const char *name;
    const char *device; /* NULL when imported */
    const char *kind, *unit;
    int timeline;
    double scale, offset;    /* value = raw * scale + offset */
    double raw_low, raw_top; /* a raw value at either end is clipped; NAN: unknown */
    double nominal_rate_hz;  /* NAN: none */
    double delay_ms;         /* already taken off its times */
    const char *timing;      /* where its times come from: "fit", "arrival" or "file" */
} bcg_channel_spec;

/* The times of samples `first` to `first + count - 1`. Any length: the store cuts it up. */
typedef struct {
    int64_t first, count;
    double start_s, period_s; /* evenly spaced, unless there are */
    const double *times_s;    /* `count` increasing times, kept to a nanosecond */
    double error_s;           /* NAN: unknown */
} bcg_span;

typedef struct {
    double t_s;
    const char *device; /* may be NULL */
    const char *kind;
    const char *detail; /* may be NULL */
    int64_t count;      /* of lost samples; 0 for other kinds */
    double duration_s;  /* NAN: none */
} bcg_event;

/* The store counts a channel's samples itself. NAN: unknown. */
typedef struct {
    double measured_rate_hz;
    double timing_error_s;
    int64_t lost;
} bcg_channel_figures;

/* What is provisional in a batch replaces all that was provisional in the session's earlier
 * batches, and becomes final if the session ends there, whether by a stop or by a crash. */
typedef enum {
    BCG_FINAL,
    BCG_PROVISIONAL
} bcg_finality;

bcg_batch *bcg_batch_new(void);
void bcg_batch_free(bcg_batch *batch);

/* Empties it and keeps its memory for the next use. */
void bcg_batch_clear(bcg_batch *batch);

/* Declares a channel, once a session and before its values. */
void bcg_batch_channel(bcg_batch *batch, int channel, const bcg_channel_spec *spec);

/* Finite raw values from sample `first` on, which is past the channel's earlier ones. They read
 * back exactly, whole numbers or not. */
void bcg_batch_values(bcg_batch *batch, int channel, int64_t first, const double *raw,
                      size_t count);

/* A timeline's spans come in order, the final ones first. */
void bcg_batch_span(bcg_batch *batch, int timeline, const bcg_span *span, bcg_finality finality);
void bcg_batch_event(bcg_batch *batch, const bcg_event *event, bcg_finality finality);
void bcg_batch_figures(bcg_batch *batch, int channel, const bcg_channel_figures *figures);
void bcg_batch_duration(bcg_batch *batch, double duration_s);

/* Moves `later` into `batch` and clears it; writing the result equals writing both in turn. */
void bcg_batch_merge(bcg_batch *batch, bcg_batch *later);

/* The last resort when the disk has taken nothing for too long: shedding a batch forgets its values
 * and their listed times, and keeps the rest, which is small. The writer adds the dropped samples
 * to their channels' `lost`. A shedder sees every batch of one session in turn, shed or not. */
typedef struct bcg_shedder bcg_shedder;
bcg_shedder *bcg_shedder_new(void);
void bcg_shedder_pass(bcg_shedder *shedder, bcg_batch *batch, bool shed);
void bcg_shedder_free(bcg_shedder *shedder);

/* The memory that its content takes, in bytes. */
size_t bcg_batch_size(const bcg_batch *batch);

#endif
