/* What a column's or a signal's label says. */
#ifndef BCG_IMPORT_LABEL_H
#define BCG_IMPORT_LABEL_H

#include <stddef.h>

#include "bcg/base/names.h"

/* A copy in UTF-8, without padding. Bytes that are not UTF-8 are taken as Windows-1252. */
char *bcg_label_text(const char *start, size_t size);

/* Splits "Fp1 (uV)" or "Fp1 [µV]" into "Fp1" and "uV". Either may come out empty; free both. */
void bcg_label_split(const char *label, char **name, char **unit);

/* A copy without the spaces around it, with µ as u, and with a voltage as V, mV, uV or nV. */
char *bcg_label_unit(const char *unit);

/* The kind that the file states, if not NULL, or else that of the name; `typical` is a value. */
const char *bcg_label_kind(const char *stated, const char *name, const char *unit, double typical);

#endif
