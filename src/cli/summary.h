/* An analysis's summary, for people and for programs. */
#ifndef BCG_CLI_SUMMARY_H
#define BCG_CLI_SUMMARY_H

#include <cjson/cJSON.h>

#include "bcg/analysis/analysis.h"

void bcg_summary_print(int64_t session_id, const bcg_summary *summary);
cJSON *bcg_summary_json(int64_t session_id, const bcg_summary *summary);

#endif
