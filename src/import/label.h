/* What a column's or a signal's label says. */
#ifndef BCG_IMPORT_LABEL_H
#define BCG_IMPORT_LABEL_H

#include <stddef.h>

#include "bcg/base/error.h"

/* A copy in UTF-8, without padding. Bytes that are not UTF-8 are taken as Latin-1. */
char *bcg_label_text(const char *start, size_t size);

/* Whether one of the name's words is in the list, where each stands between spaces. One that ends
 * in * may go on, and any may be followed by digits. */
bool bcg_label_has_word(const char *name, const char *list);

/* Splits "Fp1 (uV)" or "Fp1 [µV]" into "Fp1" and "uV". Either may come out empty; free both. */
void bcg_label_split(const char *label, char **name, char **unit);

/* A copy without the spaces around it, with µ as u, and with a voltage as V, mV, uV or nV. */
char *bcg_label_unit(const char *unit);

/* The kind of channel that a name suggests, or else "other"; or else NULL. */
const char *bcg_label_kind(const char *name);
const char *bcg_label_stated_kind(const char *name);

/* The kind of that name, in any case, as it is stored. The error lists the kinds. */
const char *bcg_label_find_kind(const char *kind, bcg_error *error);

#endif
