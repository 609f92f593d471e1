/* Reading the objects of a station file against tables of keys. */
#ifndef BCG_RECORDER_STATION_STATION_KEYS_H
#define BCG_RECORDER_STATION_STATION_KEYS_H

#include <cjson/cJSON.h>

#include "bcg/recorder/protocol.h"

typedef struct {
    const char *name, *text;
    const cJSON *root;
    bcg_error *error;
} bcg_station_text;

typedef enum {
    BCG_KEY_SETTING, /* a number, a boolean, a word or a list, as its `setting` says */
    BCG_KEY_TEXT,
    BCG_KEY_HEX, /* a USB identifier */
    BCG_KEY_OBJECT,
    BCG_KEY_LIST
} bcg_key_type;

typedef struct {
    bcg_key_type type;
    bcg_setting setting; /* only its name, unless the type is BCG_KEY_SETTING */
} bcg_key;

typedef struct {
    const cJSON *item; /* NULL: not given */
    const char *text;
    double number; /* the setting's fallback if not given */
} bcg_key_value;

/* Each puts the place before the message. */
void bcg_source_blame_offset(const bcg_station_text *source, size_t offset);
void bcg_source_blame(const bcg_station_text *source, const cJSON *item, bool key);

/* Sets an error about the item's value, and is false. */
#define BCG_WRONG(source, item, ...)                                                               \
    (bcg_error_set((source)->error, __VA_ARGS__), bcg_source_blame((source), (item), false), false)

/* Fills in a value for each key. `what` names the object in messages. */
bool bcg_keys_read(const bcg_station_text *source, const cJSON *object, const char *what,
                   const bcg_key *keys, size_t count, bcg_key_value *values);

/* Fills the empty `list` if the key is a list setting. The texts stay the source's. */
void bcg_key_list(const bcg_key *key, const bcg_key_value *value, bcg_list *list);

/* Adds the values to `object`, except BCG_KEY_OBJECT, BCG_KEY_LIST and what has no value. */
void bcg_keys_write(cJSON *object, const bcg_key *keys, size_t count, const bcg_key_value *values);

#endif
