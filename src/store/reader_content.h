/* What a reader knows, for its cursors. */
#ifndef BCG_STORE_READER_CONTENT_H
#define BCG_STORE_READER_CONTENT_H

#include "bcg/store/db.h"
#include "bcg/store/reader.h"

typedef enum {
    LEAD_I,
    LEAD_II,
    LEAD_III,
    LEAD_AVR,
    LEAD_AVL,
    LEAD_AVF
} limb_lead;

/* A stored channel is its own one source. A derived one has the left arm, the leg and the right
 * arm; or leads I and II, which are the same with the right arm as zero. */
enum {
    MOST_SOURCES = 3
};

typedef struct {
    int64_t id;
    double scale, offset;
} channel_source;

typedef struct {
    bcg_channel channel; /* first, so that a pointer to it is one to this */
    limb_lead lead;
    channel_source sources[MOST_SOURCES];
    size_t source_count;
} reader_channel;

struct bcg_reader {
    bcg_store *store;
    bcg_session session;
    BCG_ARRAY(reader_channel) channels;
    BCG_ARRAY(char *) texts;
};

/* The block_start of the last chunk. */
double bcg_cursor_span_start(const bcg_cursor *cursor);

#endif
