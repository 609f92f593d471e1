/* What a batch holds, for the writer to read. */
#ifndef BCG_STORE_BATCH_CONTENT_H
#define BCG_STORE_BATCH_CONTENT_H

#include "bcg/base/memory.h"
#include "bcg/store/batch.h"

typedef struct {
    int64_t first;
    size_t count;
} batch_run;

typedef struct {
    bool declared, has_figures;
    bcg_channel_spec spec; /* owns its texts */
    bcg_channel_figures figures;
    BCG_ARRAY(batch_run) runs;
    BCG_ARRAY(double) values; /* of all the runs, one after another */
    int64_t shed;
} batch_channel;

typedef struct {
    bcg_span span; /* without its times_s */
    bool listed;
    size_t times_at; /* where its listed times are in `times` */
} batch_span;

typedef struct {
    BCG_ARRAY(batch_span) spans;
    BCG_ARRAY(double) times;
} batch_timeline;

/* The final or the provisional part. */
typedef struct {
    BCG_ARRAY(batch_timeline) timelines;
    BCG_ARRAY(bcg_event) events; /* own their texts */
} batch_part;

struct bcg_batch {
    BCG_ARRAY(batch_channel) channels;
    batch_part parts[2]; /* by bcg_finality */
    bool has_duration;
    double duration_s;
};

/* The span as it was given. */
bcg_span bcg_batch_get_span(const batch_timeline *timeline, size_t index);

#endif
