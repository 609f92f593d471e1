/* libmatio trusts a file: it reads what is cut off as zeros, and unpacks whatever it is given. So
 * the elements of a version 5 file are walked and unpacked here first, and sizes are checked before
 * any data are read. */
#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

#include "bcg/base/text.h"
#include "import/input.h"
#include "import/table/cell.h"
#include "mat.h"

enum {
    HEADER_BYTES = 128,
    VERSION_AT = 124,
    CHUNK_BYTES = 65536,
    MOST_MIB = 2000,
    MOST_ITEMS = 8192,
    MOST_DEPTH = 4,
    MOST_TEXT_LENGTH = 4096
};

#define DAMAGED "it is a MATLAB file that is damaged or cut short; copy or save it again"

static bool library_failed;

#if MATIO_VERSION >= 1527
typedef const char *log_message;
#else
typedef char *log_message;
#endif

static void note_failure(int level, log_message message) // NOLINT(readability-non-const-parameter)
{
    (void)message;
    library_failed |= level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL;
}

static bool check_size(const bcg_input *input, double bytes, bcg_error *error)
{
    if (bytes > MOST_MIB * 0x1p20)
        return BCG_FAIL(error, "it holds more than %d MiB; save the signals that are needed",
                        MOST_MIB);
    return bcg_input_check_growth(input->size, (int64_t)bytes, error);
}

static bool check_packed(const bcg_input *input, int64_t at, int64_t end, double *total,
                         bcg_import_sink *sink, bcg_error *error)
{
    uint8_t *in = bcg_alloc(2, CHUNK_BYTES);
    z_stream stream = {0};
    int outcome = inflateInit(&stream);
    bool good = true;
    while (good && outcome == Z_OK) {
        if (!stream.avail_in) {
            size_t got = 0;
            good = bcg_input_read(input, at, in,
                                  end - at < CHUNK_BYTES ? (size_t)(end - at) : CHUNK_BYTES, &got,
                                  error);
            at += (int64_t)got;
            stream.next_in = in;
            stream.avail_in = (uInt)got;
        }
        stream.next_out = in + CHUNK_BYTES;
        stream.avail_out = CHUNK_BYTES;
        outcome = inflate(&stream, Z_NO_FLUSH);
        *total += CHUNK_BYTES - stream.avail_out;
        good = good && check_size(input, *total, error) && bcg_sink_progress(sink, 0, error);
    }
    inflateEnd(&stream);
    free(in);
    return good && (outcome == Z_STREAM_END || BCG_FAIL(error, DAMAGED));
}

static bool check_elements(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    char version[4] = "";
    size_t got;
    if (!bcg_input_read(input, VERSION_AT, version, sizeof version, &got, error))
        return false;
    bool is_little = memcmp(version, "\0\1IM", 4) == 0;
    double total = 0;
    for (int64_t at = HEADER_BYTES;
         (is_little || memcmp(version, "\1\0MI", 4) == 0) && at + 8 <= input->size;) {
        uint32_t tag[2];
        if (!bcg_input_read(input, at, tag, sizeof tag, &got, error))
            return false;
        int64_t start = at + (int64_t)sizeof tag;
        at = start + (is_little ? le32toh(tag[1]) : be32toh(tag[1]));
        if (at > input->size || at == start)
            return BCG_FAIL(error, DAMAGED);
        if ((is_little ? le32toh(tag[0]) : be32toh(tag[0])) == MAT_T_COMPRESSED &&
            !check_packed(input, start, at, &total, sink, error))
            return false;
    }
    return true;
}

static size_t count_of(const matvar_t *array)
{
    return array && array->data && array->rank == 2 ? array->dims[0] * array->dims[1] : 0;
}

// NOLINTNEXTLINE(misc-no-recursion): to MOST_DEPTH
static void add_item(mat_file *file, const char *scope, const char *name, matvar_t *array,
                     int depth)
{
    size_t count = count_of(array);
    if (!count || depth > MOST_DEPTH || file->items.count == MOST_ITEMS || !name || *name == '_')
        return;
    mat_item item = {bcg_strdup(scope), bcg_strdup(name), array, .used = false};
    if (array->class_type >= MAT_C_DOUBLE && array->class_type <= MAT_C_UINT64 &&
        !array->isComplex && array->nbytes >= count * Mat_SizeOfClass(array->class_type)) {
        item.width = array->dims[0] < array->dims[1] ? array->dims[0] : array->dims[1];
        item.length = count / item.width;
    }
    BCG_PUSH(file->items, item);
    bool is_struct = array->class_type == MAT_C_STRUCT;
    if ((!is_struct && array->class_type != MAT_C_CELL) || count > BCG_IMPORT_MOST_CHANNELS)
        return;
    for (size_t i = 0; i < count; i++) {
        char *own = count > 1 ? bcg_format("%s_%zu", name, i + 1) : bcg_strdup(name);
        char *inner = bcg_format("%s%s%s", scope, *scope ? "." : "", own);
        for (size_t k = 0; is_struct && k < Mat_VarGetNumberOfFields(array); k++)
            add_item(file, inner, Mat_VarGetStructFieldnames(array)[k],
                     Mat_VarGetStructFieldByIndex(array, k, i), depth + 1);
        matvar_t *cell = is_struct ? NULL : Mat_VarGetCell(array, (int)i);
        if (cell && cell->class_type != MAT_C_CHAR)
            add_item(file, scope, own, cell, depth + 1);
        free(inner);
        free(own);
    }
}

static bool read_variables(const bcg_input *input, mat_t *source, mat_file *file,
                           bcg_import_sink *sink, bcg_error *error)
{
    double total = 0;
    for (matvar_t *info;
         file->variables.count < MOST_ITEMS && (info = Mat_VarReadNextInfo(source));) {
        BCG_PUSH(file->variables, info);
        total += (double)Mat_VarGetSize(info);
        /* MATLAB stores a whole double in one byte if it can. */
        if (!check_size(input, total > MOST_MIB * 0x1p20 ? total : total / sizeof(double), error))
            return false;
        bool is_plain = info->class_type == MAT_C_CELL || info->class_type == MAT_C_STRUCT ||
                        info->class_type == MAT_C_CHAR ||
                        (info->class_type >= MAT_C_DOUBLE && info->class_type <= MAT_C_UINT64);
        library_failed = false;
        if (is_plain && info->name && *info->name && Mat_VarReadDataAll(source, info) == 0 &&
            !library_failed)
            add_item(file, "", info->name, info, 0);
        else if (info->name && *info->name)
            bcg_sink_warn(sink,
                          "the variable %s is no plain array or structure, or cannot be read, and "
                          "was left out",
                          info->name);
    }
    return true;
}

bool bcg_mat_read(const bcg_input *input, bcg_import_sink *sink, mat_file *file, bcg_error *error)
{
    if (!check_elements(input, sink, error))
        return false;
    Mat_LogInitFunc("bcg", note_failure);
    struct stat status;
    bool is_nameless =
        strcmp(input->path, "-") == 0 || (fstat(input->fd, &status) == 0 && !status.st_nlink);
    char *path = is_nameless ? bcg_format("/proc/self/fd/%d", input->fd) : bcg_strdup(input->path);
    mat_t *source = Mat_Open(path, MAT_ACC_RDONLY);
    free(path);
    if (!source)
        return BCG_FAIL(error, DAMAGED);
    bool good = read_variables(input, source, file, sink, error);
    Mat_Close(source);
    return good;
}

void bcg_mat_free(mat_file *file)
{
    for (size_t i = 0; i < file->items.count; i++) {
        free(file->items.items[i].scope);
        free(file->items.items[i].name);
    }
    for (size_t i = 0; i < file->variables.count; i++)
        Mat_VarFree(file->variables.items[i]);
    free(file->items.items);
    free((void *)file->variables.items);
}

mat_item *bcg_mat_find(const mat_file *file, const char *scope, const char *names)
{
    for (size_t i = 0; i < file->items.count; i++)
        if (strcmp(file->items.items[i].scope, scope) == 0 &&
            bcg_word_is(file->items.items[i].name, names))
            return &file->items.items[i];
    return NULL;
}

double bcg_mat_number(const mat_item *item, size_t place)
{
    if (!item || place >= item->length * item->width)
        return NAN;
    const void *data = item->array->data;
    switch (item->array->class_type) {
    case MAT_C_DOUBLE:
        return ((const double *)data)[place];
    case MAT_C_SINGLE:
        return ((const float *)data)[place];
    case MAT_C_INT8:
        return ((const int8_t *)data)[place];
    case MAT_C_UINT8:
        return ((const uint8_t *)data)[place];
    case MAT_C_INT16:
        return ((const int16_t *)data)[place];
    case MAT_C_UINT16:
        return ((const uint16_t *)data)[place];
    case MAT_C_INT32:
        return ((const int32_t *)data)[place];
    case MAT_C_UINT32:
        return ((const uint32_t *)data)[place];
    case MAT_C_INT64:
        return (double)((const int64_t *)data)[place];
    default:
        return (double)((const uint64_t *)data)[place];
    }
}

double bcg_mat_sample(const mat_item *item, size_t column, size_t row)
{
    bool is_upright = item->array->dims[0] == item->length;
    return bcg_mat_number(item,
                          is_upright ? column * item->length + row : row * item->width + column);
}

char *bcg_mat_text(const mat_item *item, size_t row)
{
    matvar_t *array = item ? item->array : NULL;
    if (array && array->class_type == MAT_C_CELL) {
        array = row < count_of(array) ? Mat_VarGetCell(array, (int)row) : NULL;
        row = 0;
    }
    if (!count_of(array) || array->class_type != MAT_C_CHAR || row >= array->dims[0])
        return NULL;
    /* Characters are UTF-16, or else bytes; those of one row of UTF-8 may outnumber its columns. */
    size_t size = array->data_size == 2 ? 2 : 1, count = array->nbytes / size;
    char *text = bcg_alloc(MOST_TEXT_LENGTH + 4, 1), *end = text;
    for (size_t i = row; i < count && end - text < MOST_TEXT_LENGTH; i += array->dims[0]) {
        unsigned code =
            size == 2 ? ((const uint16_t *)array->data)[i] : ((const uint8_t *)array->data)[i];
        if (code >= 0xD800 && code < 0xDC00 && i + 1 < count && array->dims[0] == 1)
            code =
                0x10000 + ((code & 0x3FF) << 10) + (((const uint16_t *)array->data)[++i] & 0x3FF);
        int more = size == 1 || code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
        *end++ = (char)(more ? 0xFF80U >> more | code >> 6 * more : code);
        while (more--)
            *end++ = (char)(0x80 | (code >> 6 * more & 0x3F));
    }
    while (end > text && end[-1] == ' ')
        *--end = '\0';
    return text;
}

bool bcg_mat_store(const mat_item *item, size_t place, size_t stride, size_t count, int channel,
                   bcg_import_sink *sink, bcg_error *error)
{
    for (size_t i = 0; i < count; i++) {
        double value = bcg_mat_number(item, place + i * stride);
        if ((isfinite(value) && !bcg_sink_values(sink, channel, (int64_t)i, &value, 1, error)) ||
            (i % CHUNK_BYTES == 0 && !bcg_sink_progress(sink, (double)i / (double)count, error)))
            return false;
    }
    return true;
}
