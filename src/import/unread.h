/* Formats that labs have and that are not read, so that a refusal can name them. */
#ifndef BCG_IMPORT_UNREAD_H
#define BCG_IMPORT_UNREAD_H

#include <stddef.h>
#include <stdint.h>

#include "bcg/base/error.h"

/* Fails if the file's name or first bytes are those of such a format. */
bool bcg_unread_check(const char *path, const uint8_t *head, size_t size, bcg_error *error);

#endif
