/* Finds out which boards are on some ports, and writes their station file. */
#ifndef BCG_RECORDER_PROBE_H
#define BCG_RECORDER_PROBE_H

#include <cjson/cJSON.h>
#include <limits.h>

#include "bcg/recorder/find.h"
#include "bcg/recorder/protocol.h"

enum {
    BCG_PROBE_LINES = 3
};

typedef struct {
    int baud;          /* the only one to try; 0: find it */
    const char *start; /* what a sketch waits for, as in the station file; or NULL */
} bcg_probe_options;

typedef struct {
    const char *path;
    char whole_path[PATH_MAX];
    bool failed; /* the port could not be heard, and `error` says why */
    bcg_error error;
    size_t heard_bytes;
    char lines[BCG_PROBE_LINES][100]; /* the last that were heard, if the bytes were text */
    size_t line_count;

    const bcg_protocol *protocol; /* NULL: not recognised */
    cJSON *entry;                 /* for a station file */
    const char *caveat;           /* what the bytes leave open, or NULL */
} bcg_probed;

typedef BCG_ARRAY(bcg_probed) bcg_probed_list;

/* Listens to all `paths` at once, which must outlive the list. `ports` are the host's. */
bcg_probed_list bcg_probe(const char *const *paths, size_t count, const bcg_port_list *ports,
                          const bcg_probe_options *options);
void bcg_probed_free(bcg_probed_list *all);

/* The text of the station file. */
char *bcg_probed_station(const bcg_probed_list *all);

#endif
