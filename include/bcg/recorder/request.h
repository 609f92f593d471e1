/* The form of a request on the control socket, and the requests that a board adds. */
#ifndef BCG_RECORDER_REQUEST_H
#define BCG_RECORDER_REQUEST_H

#include <cjson/cJSON.h>

#include "bcg/recorder/protocol.h"

/* A member that a request may have. A list of them ends with one that has no name. */
typedef struct {
    const char *name;
    int types; /* cJSON_String, cJSON_Number, cJSON_Object, cJSON_Array or BCG_JSON_BOOLEAN */
} bcg_member;

#define BCG_JSON_BOOLEAN (cJSON_True | cJSON_False)

/* A request that has its protocol's name, and sends bytes to a device of that protocol. */
typedef struct bcg_board_command {
    const bcg_member *members; /* with "device", which chooses among several */
    bool (*compose)(const cJSON *request, bcg_utterance *utterance, bcg_error *error);
} bcg_board_command;

#endif
