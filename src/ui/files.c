#include "files.h"

#include <string.h>

#include "bcg/base/memory.h"

static const ui_file files[] = {
#include "page.inc"
};

const ui_file *ui_find_file(const char *path)
{
    const char *wanted = strcmp(path, "/") == 0 ? "/index.html" : path;
    for (size_t i = 0; i < BCG_COUNT(files); i++)
        if (strcmp(files[i].path, wanted) == 0)
            return &files[i];
    return NULL;
}

const char *ui_file_type(const ui_file *file)
{
    const char *extension = strrchr(file->path, '.');
    if (strcmp(extension, ".html") == 0)
        return "text/html; charset=utf-8";
    if (strcmp(extension, ".css") == 0)
        return "text/css; charset=utf-8";
    return strcmp(extension, ".svg") == 0 ? "image/svg+xml" : "text/javascript; charset=utf-8";
}
