/* From what a user asks for to a row of `corrections`, or to the reason why not. */
#ifndef BCG_STORE_CORRECTION_CHECKS_H
#define BCG_STORE_CORRECTION_CHECKS_H

#include "bcg/store/corrections.h"
#include "edits.h"

enum {
    MARK_KEY_SIZE = 32
};

/* Fills in all of `change`, whose two values are to be freed whatever the outcome. */
bool bcg_correction_check(bcg_reader *reader, const bcg_correction *wanted, edit *change,
                          char mark_key[MARK_KEY_SIZE], bcg_error *error);

/* Its `what` in the table. */
const char *bcg_correction_what(bcg_correction_type type);

#endif
