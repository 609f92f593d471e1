/* Where things are in a JSON text, which cJSON does not keep. */
#ifndef BCG_RECORDER_STATION_JSON_PLACE_H
#define BCG_RECORDER_STATION_JSON_PLACE_H

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t line, column; /* from 1; a column counts characters */
} bcg_json_place;

bcg_json_place bcg_json_place_at(const char *text, size_t offset);

/* The offset of `item`'s key, or of its value, in the `text` that `root` was parsed from. */
size_t bcg_json_offset(const char *text, const cJSON *root, const cJSON *item, bool key);

/* Why `text` is not JSON, with the cure. `*offset` comes in as where cJSON gave up, and goes out as
 * where the mistake is. */
const char *bcg_json_explain(const char *text, size_t *offset);

#endif
