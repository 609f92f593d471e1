/* The life of a sink, which is not its readers' business. */
#ifndef BCG_IMPORT_SINK_H
#define BCG_IMPORT_SINK_H

#include "bcg/import/format.h"

bcg_import_sink *bcg_sink_new(const bcg_import_setup *setup);
bool bcg_sink_finish(bcg_import_sink *sink, int64_t *session_id, bcg_error *error);

const bcg_import_options *bcg_sink_options(const bcg_import_sink *sink);
bool bcg_sink_has_device(const bcg_import_sink *sink, const char *device);

/* Whether it failed through the store or the user, and not through the file. */
bool bcg_sink_stopped(const bcg_import_sink *sink);

/* Removes a session that was not finished. */
void bcg_sink_free(bcg_import_sink *sink);

#endif
