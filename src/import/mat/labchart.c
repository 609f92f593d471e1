/* LabChart's export to MATLAB has all samples in one vector, `data`. Matrices with a row for each
 * channel and a column for each block tell where they are. Each block is a session. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/calendar.h"
#include "mat.h"

enum {
    MATLAB_DAYS_TO_1970 = 719529
};

bool bcg_mat_is_labchart(const mat_file *file)
{
    return bcg_mat_find(file, "", "data") && bcg_mat_find(file, "", "datastart") &&
           bcg_mat_find(file, "", "dataend");
}

static double number(const mat_file *file, const char *name, size_t place)
{
    return bcg_mat_number(bcg_mat_find(file, "", name), place);
}

/* A row of a matrix of texts, counted from 1. */
static char *text(const mat_file *file, const char *name, double row)
{
    return row >= 1 && row < INT32_MAX ? bcg_mat_text(bcg_mat_find(file, "", name), (size_t)row - 1)
                                       : NULL;
}

/* `place` is the channel's in this block. */
static bool declare(const mat_file *file, size_t channel, size_t place, int timeline,
                    bcg_import_sink *sink, bcg_error *error)
{
    char *title = text(file, "titles", (double)channel + 1);
    char *unit = text(file, "unittext", number(file, "unittextmap", place));
    double scale = number(file, "scaleunits", place), offset = number(file, "scaleoffset", place);
    bool is_scaled = isnormal(scale) && isfinite(offset); /* if saved with 16 bits */
    bcg_sink_channel declared = {.label = title ? title : "",
                                 .unit = unit,
                                 .timeline = timeline,
                                 .scale = is_scaled ? scale : 1,
                                 .offset = is_scaled ? offset * scale : 0,
                                 .raw_low = NAN,
                                 .raw_top = NAN,
                                 .rate_hz = number(file, "samplerate", place)};
    bool good = bcg_sink_declare(sink, &declared, error);
    free(title);
    free(unit);
    return good;
}

static bool store_block(const mat_file *file, size_t block, size_t channels, bcg_import_sink *sink,
                        bcg_error *error)
{
    const mat_item *data = bcg_mat_find(file, "", "data"),
                   *comments = bcg_mat_find(file, "", "com");
    double start_s = (number(file, "blocktimes", block) - MATLAB_DAYS_TO_1970) * BCG_DAY_S;
    bcg_sink_start(sink, (bcg_import_start){.s = start_s, .known = start_s > 0});
    bool good = true;
    for (int storing = 0; storing < 2; storing++)
        for (size_t i = 0, count = 0; good && i < channels; i++) {
            size_t place = block * channels + i;
            double first = number(file, "datastart", place), last = number(file, "dataend", place);
            double rate_hz = number(file, "samplerate", place);
            if (!(first >= 1 && last >= first && last <= (double)data->length && rate_hz > 0))
                continue;
            bcg_span span = {
                .count = (int64_t)(last - first) + 1, .period_s = 1 / rate_hz, .error_s = NAN};
            good = storing ? bcg_sink_times(sink, (int)count, &span, error) &&
                                 bcg_mat_store(data, (size_t)first - 1, 1, (size_t)span.count,
                                               (int)count, sink, error)
                           : declare(file, i, place, (int)count, sink, error);
            count++;
        }
    /* A comment's row has its channel, block, tick, type and text. */
    size_t rows = comments ? comments->array->dims[0] : 0;
    for (size_t i = 0; good && i < rows; i++) {
        char *comment = text(file, "comtext", bcg_mat_number(comments, 4 * rows + i));
        double t_s = bcg_mat_number(comments, 2 * rows + i) / number(file, "tickrate", block);
        if (comment && bcg_mat_number(comments, rows + i) == (double)block + 1)
            good = bcg_sink_annotation(sink, t_s, NAN, comment, error);
        free(comment);
    }
    return good;
}

bool bcg_mat_store_labchart(const mat_file *file, bcg_import_sink *sink, bcg_error *error)
{
    const size_t *sides = bcg_mat_find(file, "", "datastart")->array->dims;
    for (size_t block = 0; block < sides[1]; block++)
        if (!bcg_sink_next_session(sink, error) || !store_block(file, block, sides[0], sink, error))
            return false;
    return true;
}
