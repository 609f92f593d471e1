/* A MATLAB file, read whole through libmatio, as one list of arrays. The fields of a structure and
 * the items of a cell array are in that list too, each with the name of what holds it. */
#ifndef BCG_IMPORT_MAT_MAT_H
#define BCG_IMPORT_MAT_MAT_H

#include <matio.h>

#include "bcg/base/memory.h"
#include "bcg/import/format.h"

typedef struct {
    char *scope, *name; /* "" at the top, or "data.ecg" for the fields of that */
    matvar_t *array;
    size_t length, width; /* of a matrix of numbers, the longer side and the other; else 0 */
    bool used;
} mat_item;

typedef struct {
    BCG_ARRAY(matvar_t *) variables;
    BCG_ARRAY(mat_item) items;
} mat_file;

/* Free the file whether it succeeds or not. */
bool bcg_mat_read(const bcg_input *input, bcg_import_sink *sink, mat_file *file, bcg_error *error);
void bcg_mat_free(mat_file *file);

/* The item of a scope with one of the `|`-separated names, in any case; NULL if there is none. */
mat_item *bcg_mat_find(const mat_file *file, const char *scope, const char *names);

/* A number by its place in memory, or by its place along the longer side; NAN if there is none. */
double bcg_mat_number(const mat_item *item, size_t place);
double bcg_mat_sample(const mat_item *item, size_t column, size_t row);

/* A row of a matrix of characters, or an item of a cell array of texts; NULL if none. Free it. */
char *bcg_mat_text(const mat_item *item, size_t row);

/* LabChart's own layout; false without an error if the file has another. */
bool bcg_mat_is_labchart(const mat_file *file);
bool bcg_mat_store_labchart(const mat_file *file, bcg_import_sink *sink, bcg_error *error);

/* Stores `count` numbers that lie `stride` apart, from `place` on. */
bool bcg_mat_store(const mat_item *item, size_t place, size_t stride, size_t count, int channel,
                   bcg_import_sink *sink, bcg_error *error);

#endif
