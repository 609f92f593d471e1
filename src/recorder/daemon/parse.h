/* Reads a request's line, and checks the types of its members. */
#ifndef BCG_RECORDER_DAEMON_PARSE_H
#define BCG_RECORDER_DAEMON_PARSE_H

#include "bcg/recorder/request.h"

/* A JSON object, for the caller to delete. */
cJSON *bcg_request_parse(const char *line, size_t size, bcg_error *error);

/* A misspelt member is refused: ignoring "duration" would record for ever. `what` names the object
 * in messages. */
bool bcg_request_check(const cJSON *object, const char *what, const bcg_member *members,
                       bcg_error *error);

#endif
