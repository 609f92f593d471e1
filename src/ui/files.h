/* The files of the page and the report, which mk/view.mk builds in. */
#ifndef BCG_UI_FILES_H
#define BCG_UI_FILES_H

#include <stddef.h>

typedef struct {
    const char *path; /* "/app.js" */
    size_t size;
    const unsigned char *bytes; /* with a zero after them */
} ui_file;

/* NULL if there is none. "/" is the page. */
const ui_file *ui_find_file(const char *path);

/* Its media type. */
const char *ui_file_type(const ui_file *file);

#endif
