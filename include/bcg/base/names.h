/* The words of a signal's name, and the kind that they show: in a file, a sketch or a stream. */
#ifndef BCG_BASE_NAMES_H
#define BCG_BASE_NAMES_H

#include "bcg/base/error.h"

/* Whether one of the name's words is in the list, where each stands between spaces. One that ends
 * in * may go on, and any may be followed by digits. */
bool bcg_name_has_word(const char *name, const char *list);

/* The kind of channel that a name suggests; NULL if none. */
const char *bcg_name_kind(const char *name);

/* The same if it is a wave that is analysed, for those who know neither the unit nor the values: a
 * sketch's `pulse` may be a wave or a rate. */
const char *bcg_name_wave(const char *name);

/* The kind of that name, in any case, as it is stored. The error lists the kinds. */
const char *bcg_kind_find(const char *kind, bcg_error *error);

#endif
