/* When the cache is full, the tile that has gone unused longest makes room. */
#include "tiles.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    char *key;
    int64_t index;
    uint64_t used;
    view_bin *bins;
} tile;

struct view_tiles {
    pthread_mutex_t lock;
    uint64_t turn;
    size_t count;
    tile items[VIEW_TILES_MAX];
};

view_tiles *bcg_view_tiles_new(void)
{
    view_tiles *tiles = bcg_alloc(1, sizeof *tiles);
    pthread_mutex_init(&tiles->lock, NULL);
    return tiles;
}

void bcg_view_tiles_free(view_tiles *tiles)
{
    for (size_t i = 0; i < tiles->count; i++) {
        free(tiles->items[i].key);
        free(tiles->items[i].bins);
    }
    pthread_mutex_destroy(&tiles->lock);
    free(tiles);
}

static tile *find(view_tiles *tiles, const char *key, int64_t index)
{
    for (size_t i = 0; i < tiles->count; i++)
        if (tiles->items[i].index == index && strcmp(tiles->items[i].key, key) == 0)
            return &tiles->items[i];
    return NULL;
}

bool bcg_view_tiles_get(view_tiles *tiles, const char *key, int64_t index, view_bin *bins)
{
    pthread_mutex_lock(&tiles->lock);
    tile *found = find(tiles, key, index);
    if (found) {
        found->used = ++tiles->turn;
        memcpy(bins, found->bins, VIEW_TILE_BINS * sizeof *bins);
    }
    pthread_mutex_unlock(&tiles->lock);
    return found != NULL;
}

static tile *make_room(view_tiles *tiles)
{
    if (tiles->count < VIEW_TILES_MAX) {
        tiles->items[tiles->count].bins = bcg_alloc(VIEW_TILE_BINS, sizeof(view_bin));
        return &tiles->items[tiles->count++];
    }
    tile *oldest = tiles->items;
    for (size_t i = 1; i < tiles->count; i++)
        if (tiles->items[i].used < oldest->used)
            oldest = &tiles->items[i];
    return oldest;
}

void bcg_view_tiles_put(view_tiles *tiles, const char *key, int64_t index, const view_bin *bins)
{
    pthread_mutex_lock(&tiles->lock);
    if (!find(tiles, key, index)) {
        tile *place = make_room(tiles);
        free(place->key);
        *place = (tile){bcg_strdup(key), index, ++tiles->turn, place->bins};
        memcpy(place->bins, bins, VIEW_TILE_BINS * sizeof *bins);
    }
    pthread_mutex_unlock(&tiles->lock);
}
