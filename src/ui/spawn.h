/* Runs other programs, and gives them a private folder to work in. */
#ifndef BCG_UI_SPAWN_H
#define BCG_UI_SPAWN_H

#include <stdatomic.h>

#include "bcg/base/error.h"

typedef struct {
    const char *program;          /* looked up in PATH */
    const char *const *arguments; /* from its name on, ending with NULL */
    const char *folder;           /* where it runs; NULL: here */
    const atomic_bool *cancel;    /* ends it early; may be NULL */
    double most_s;                /* and so does this time, unless it is 0 */
    char *output, *complaints;    /* what it wrote on its two streams, to be freed */
} ui_job;

/* Waits for it. If it fails, the error is its last complaint that is no warning. */
bool ui_run(ui_job *job, bcg_error *error);

/* Starts it, and neither waits nor listens. */
bool ui_start(const char *const *arguments, bcg_error *error);

/* A new folder in TMPDIR or /var/tmp, since /tmp may be memory that a day's samples would fill. */
char *ui_folder_new(bcg_error *error);

/* Removes it with all that it holds, and frees the name. Takes NULL. */
void ui_folder_remove(char *folder);

#endif
