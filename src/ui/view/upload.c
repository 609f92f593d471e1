/* Imports files that the page sends. The body is their bytes, one after the other, and goes
 * straight to a private folder; `bcg import` then reads the first, and finds any others beside it.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "parts.h"
#include "ui/spawn.h"

enum {
    FILES_MOST = 256
};

#define BYTES_MOST 1e12

struct view_upload {
    char *folder;
    cJSON *files;      /* [{name, size}] */
    const cJSON *next; /* the one after that being written */
    FILE *file;
    double left; /* of its bytes */
    int failure; /* errno */
};

static bool is_plain_name(const char *name)
{
    return name && name[0] && !strchr(name, '/') && strcmp(name, ".") != 0 &&
           strcmp(name, "..") != 0;
}

static bool check_files(view_request *request, const cJSON *files, double length)
{
    int count = cJSON_IsArray(files) ? cJSON_GetArraySize(files) : 0;
    bool good = count > 0 && count <= FILES_MOST;
    for (const cJSON *file = good ? files->child : NULL; file; file = file->next) {
        double size = bcg_control_number(file, "size");
        good &= is_plain_name(bcg_control_text(file, "name")) && size >= 0 && size <= BYTES_MOST &&
                size == floor(size);
        length -= size;
    }
    return (good && length == 0) ||
           VIEW_FAIL(
               request, MHD_HTTP_BAD_REQUEST,
               "\"files\" must list 1 to %d names without a folder, with sizes that add up to "
               "the body's",
               FILES_MOST);
}

/* Closes each file that is complete, and opens the next. */
static void advance(view_upload *self)
{
    while (self->left == 0 && !self->failure && (self->file || self->next)) {
        if (self->file && fclose(self->file) != 0)
            self->failure = errno;
        self->file = NULL;
        if (!self->next)
            return;
        char *path = bcg_format("%s/%s", self->folder, bcg_control_text(self->next, "name"));
        self->file = fopen(path, "wxe");
        self->failure = self->file ? self->failure : errno;
        free(path);
        self->left = bcg_control_number(self->next, "size");
        self->next = self->next->next;
    }
}

view_upload *bcg_view_upload_begin(view_request *request, double length)
{
    view_upload *self = bcg_alloc(1, sizeof *self);
    self->files = cJSON_Parse(bcg_view_parameter(request, "files"));
    if (check_files(request, self->files, length))
        self->folder = ui_folder_new(&request->error);
    if (!self->folder) {
        bcg_view_upload_free(self);
        return NULL;
    }
    self->next = self->files->child;
    advance(self);
    return self;
}

void bcg_view_upload_add(view_upload *self, const char *bytes, size_t size)
{
    while (size && self->file && !self->failure) {
        size_t part = (size_t)fmin((double)size, self->left);
        if (fwrite(bytes, 1, part, self->file) != part)
            self->failure = errno;
        bytes += part;
        size -= part;
        self->left -= (double)part;
        advance(self);
    }
}

void bcg_view_upload_free(view_upload *self)
{
    if (!self)
        return;
    if (self->file)
        fclose(self->file);
    ui_folder_remove(self->folder);
    cJSON_Delete(self->files);
    free(self);
}

struct MHD_Response *bcg_view_upload_finish(view_request *request, const view_upload *self)
{
    if (!self->failure)
        return bcg_view_import(request, self->folder, bcg_control_text(self->files->child, "name"));
    bcg_error_set(&request->error,
                  "cannot keep the file in %s: %s; set TMPDIR to a folder with room", self->folder,
                  strerror(self->failure));
    return NULL;
}
