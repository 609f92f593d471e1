/* Opening what a reader reads, and the nameless files that hold what does not fit in memory. */
#ifndef BCG_IMPORT_INPUT_H
#define BCG_IMPORT_INPUT_H

#include <stdio.h>

#include "bcg/import/format.h"

/* Opens `input->path`. What is gzipped is unpacked first, so no reader knows of it. */
bool bcg_input_open(bcg_input *input, bcg_import_sink *sink, bcg_error *error);
void bcg_input_close(bcg_input *input);

/* `path` without ".gz" and its extension, and with `ending`. Free it. */
char *bcg_input_beside(const char *path, const char *ending);

/* The whole of a small file, ended by a zero; NULL if it has more than `most` bytes. Free it. */
char *bcg_input_text(const bcg_input *input, size_t most, bcg_error *error);

/* Refuses an archive that has given far more bytes than any recording of its size holds. */
bool bcg_input_check_growth(int64_t packed, int64_t unpacked, bcg_error *error);

/* A temporary file, which goes when it is closed. */
FILE *bcg_scratch_open(bcg_error *error);

/* Explains a failed write to one, and is false. */
bool bcg_scratch_fail(bcg_error *error);

/* Makes what was written to `scratch` the content of `input`, and closes the stream. */
bool bcg_scratch_as_input(FILE *scratch, bcg_input *input, bcg_error *error);

#endif
