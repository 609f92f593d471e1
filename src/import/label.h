/* What a column's or a signal's label says. */
#ifndef BCG_IMPORT_LABEL_H
#define BCG_IMPORT_LABEL_H

#include "bcg/base/error.h"

/* Splits "Fp1 (uV)" or "Fp1 [µV]" into "Fp1" and "uV". Either may come out empty; free both. */
void bcg_label_split(const char *label, char **name, char **unit);

/* A copy without the spaces around it, with µ as u, and with a voltage as V, mV, uV or nV. */
char *bcg_label_unit(const char *unit);

/* The kind of channel that a name suggests, or else "other". */
const char *bcg_label_kind(const char *name);

/* The kind of that name, in any case, as it is stored. The error lists the kinds. */
const char *bcg_label_find_kind(const char *kind, bcg_error *error);

#endif
