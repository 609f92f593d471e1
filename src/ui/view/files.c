/* The page's files, which mk/view.mk builds in. */
#include <string.h>

#include "parts.h"

typedef struct {
    const char *path;
    size_t size;
    const unsigned char *bytes;
} page_file;

static const page_file files[] = {
#include "page.inc"
};

static const page_file *find_file(const char *path)
{
    const char *wanted = strcmp(path, "/") == 0 ? "/index.html" : path;
    for (size_t i = 0; i < BCG_COUNT(files); i++)
        if (strcmp(files[i].path, wanted) == 0)
            return &files[i];
    return NULL;
}

static const char *content_type(const page_file *file)
{
    const char *extension = strrchr(file->path, '.');
    if (strcmp(extension, ".html") == 0)
        return "text/html; charset=utf-8";
    if (strcmp(extension, ".css") == 0)
        return "text/css; charset=utf-8";
    return strcmp(extension, ".svg") == 0 ? "image/svg+xml" : "text/javascript; charset=utf-8";
}

bool bcg_view_is_file(const char *path)
{
    return find_file(path) != NULL;
}

struct MHD_Response *bcg_view_file(const char *path)
{
    const page_file *file = find_file(path);
    if (!file)
        return NULL;
    struct MHD_Response *response =
        MHD_create_response_from_buffer(file->size, (void *)file->bytes, MHD_RESPMEM_PERSISTENT);
    MHD_add_response_header(response, "Content-Type", content_type(file));
    return response;
}
