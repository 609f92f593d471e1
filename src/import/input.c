#include "input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "bcg/base/memory.h"

enum {
    CHUNK_BYTES = 65536,
    /* Recordings pack to between a half and a thirtieth; deflate's own limit is a thousandth. */
    MOST_GROWTH = 100,
    GROWTH_ALLOWED_BYTES = 16 << 20 /* a short, flat signal may pack better */
};

bool bcg_input_read(const bcg_input *input, int64_t offset, void *bytes, size_t size, size_t *got,
                    bcg_error *error)
{
    for (*got = 0; *got < size;) {
        ssize_t count = pread(input->fd, (char *)bytes + *got, size - *got, offset + (off_t)*got);
        if (count == 0)
            break;
        if (count < 0 && errno != EINTR)
            return BCG_FAIL(error, "cannot read it: %s", strerror(errno));
        *got += count > 0 ? (size_t)count : 0;
    }
    return true;
}

char *bcg_input_text(const bcg_input *input, size_t most, bcg_error *error)
{
    if (input->size > (int64_t)most) {
        bcg_error_set(error, "%s has more than %zu bytes, which is too long", input->path, most);
        return NULL;
    }
    char *text = bcg_alloc((size_t)input->size + 1, 1);
    size_t got;
    if (bcg_input_read(input, 0, text, (size_t)input->size, &got, error))
        return text;
    free(text);
    return NULL;
}

char *bcg_input_beside(const char *path, const char *ending)
{
    size_t length = strlen(path);
    if (length > 3 && strcasecmp(path + length - 3, ".gz") == 0)
        length -= 3;
    const char *dot = memrchr(path, '.', length);
    if (dot && !strchr(dot, '/'))
        length = (size_t)(dot - path);
    return bcg_format("%.*s%s", (int)length, path, ending);
}

bool bcg_input_check_growth(int64_t packed, int64_t unpacked, bcg_error *error)
{
    return (unpacked - GROWTH_ALLOWED_BYTES) / MOST_GROWTH <= packed ||
           BCG_FAIL(error,
                    "it unpacks to over %d times its size, as no recording does; if it is one, "
                    "save it without compression",
                    MOST_GROWTH);
}

FILE *bcg_scratch_open(bcg_error *error)
{
    /* /tmp comes last, since it may be memory. */
    const char *folders[] = {getenv("TMPDIR"), "/var/tmp", "/tmp"};
    for (size_t i = 0; i < BCG_COUNT(folders); i++) {
        if (!folders[i])
            continue;
        char *path = bcg_format("%s/bcg-XXXXXX", folders[i]);
        int fd = mkostemp(path, O_CLOEXEC);
        if (fd >= 0)
            unlink(path);
        free(path);
        if (fd >= 0)
            return fdopen(fd, "w+b");
    }
    bcg_scratch_fail(error);
    return NULL;
}

bool bcg_scratch_fail(bcg_error *error)
{
    return BCG_FAIL(error, "cannot write a temporary file: %s; set TMPDIR to a folder with room",
                    strerror(errno));
}

bool bcg_scratch_as_input(FILE *scratch, bcg_input *input, bcg_error *error)
{
    bool good = (fflush(scratch) == 0 && !ferror(scratch)) || bcg_scratch_fail(error);
    input->size = ftello(scratch);
    input->fd = dup(fileno(scratch));
    fclose(scratch);
    return good && (input->size > 0 || BCG_FAIL(error, "it is empty"));
}

static bool copy_unpacked(gzFile packed, FILE *to, bcg_import_sink *sink, bcg_error *error)
{
    char *chunk = bcg_alloc(CHUNK_BYTES, 1);
    bool good = true;
    int64_t total = 0;
    for (int size; good && (size = gzread(packed, chunk, CHUNK_BYTES)) > 0;) {
        total += size;
        good = bcg_input_check_growth(gzoffset(packed), total, error) &&
               bcg_sink_progress(sink, 0, error) &&
               (fwrite(chunk, (size_t)size, 1, to) == 1 || bcg_scratch_fail(error));
    }
    free(chunk);
    int outcome;
    gzerror(packed, &outcome);
    if (good && outcome == Z_BUF_ERROR)
        bcg_sink_warn(sink, "the gzip file is cut short; what it holds is read");
    return good && (outcome == Z_OK || outcome == Z_BUF_ERROR ||
                    BCG_FAIL(error, "its gzip data are damaged; copy it again"));
}

static bool unpack(bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    gzFile packed = gzdopen(input->fd, "rb");
    if (!packed)
        return BCG_FAIL(error, "cannot unpack it");
    input->fd = -1;
    FILE *scratch = bcg_scratch_open(error);
    bool good = scratch && copy_unpacked(packed, scratch, sink, error);
    gzclose(packed);
    if (scratch && !good)
        fclose(scratch);
    return good && bcg_scratch_as_input(scratch, input, error);
}

static bool check_type(const struct stat *status, bcg_error *error)
{
    if (S_ISDIR(status->st_mode))
        return BCG_FAIL(error, "it is a directory; name the files in it");
    return S_ISREG(status->st_mode) || S_ISBLK(status->st_mode) ||
           BCG_FAIL(error, "it is a pipe or a stream, which cannot be read twice; save it as a "
                           "file and import that");
}

bool bcg_input_open(bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    /* Looks first: opening a pipe would wait, and opening a serial port would reset its board. */
    bool standard_input = strcmp(input->path, "-") == 0;
    struct stat status;
    input->fd = -1;
    if ((standard_input ? fstat(STDIN_FILENO, &status) : stat(input->path, &status)) != 0)
        return BCG_FAIL(error, "cannot open it: %s", strerror(errno));
    if (!check_type(&status, error))
        return false;
    input->fd = standard_input ? dup(STDIN_FILENO) : open(input->path, O_RDONLY | O_CLOEXEC);
    if (input->fd < 0)
        return BCG_FAIL(error, "cannot open it: %s%s", strerror(errno),
                        errno == EACCES && S_ISBLK(status.st_mode)
                            ? "; copy the card to a file with sudo dd, and import that"
                            : "");
    input->size = lseek(input->fd, 0, SEEK_END);
    if (input->size < 0 || lseek(input->fd, 0, SEEK_SET) < 0)
        return BCG_FAIL(error, "cannot find its size: %s", strerror(errno));
    posix_fadvise(input->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    char magic[3];
    if (pread(input->fd, magic, sizeof magic, 0) == sizeof magic &&
        memcmp(magic, "\x1f\x8b\x08", sizeof magic) == 0)
        return unpack(input, sink, error);
    return input->size > 0 || BCG_FAIL(error, "it is empty");
}

void bcg_input_close(bcg_input *input)
{
    if (input->fd >= 0)
        close(input->fd);
    input->fd = -1;
}
