/* The extremes of stretches of a channel, and a bounded cache of them for any thread. */
#ifndef BCG_UI_VIEW_TILES_H
#define BCG_UI_VIEW_TILES_H

#include "parts.h"

enum {
    VIEW_TILE_BINS = 1024,
    VIEW_TILES_MAX = 4096
};

#define VIEW_BIN_S 0.5
#define VIEW_TILE_S (VIEW_TILE_BINS * VIEW_BIN_S)

typedef struct {
    double least, most;
    bool filled;
    bool after_gap; /* one of its samples is the first after a gap */
} view_bin;

view_tiles *bcg_view_tiles_new(void);
void bcg_view_tiles_free(view_tiles *tiles);

/* Each copies the VIEW_TILE_BINS bins from `index` x VIEW_TILE_S on. `key` names the channel. */
bool bcg_view_tiles_get(view_tiles *tiles, const char *key, int64_t index, view_bin *bins);
void bcg_view_tiles_put(view_tiles *tiles, const char *key, int64_t index, const view_bin *bins);

#endif
