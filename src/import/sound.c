/* WAV, and FLAC and AIFF with it, through libsndfile. Whole samples are kept as counts. */
#include "sound.h"

#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "input.h"

enum {
    VALUES_AT_ONCE = 1 << 16
};

SNDFILE *bcg_input_sound(const bcg_input *input, SF_INFO *info, bcg_error *error)
{
    lseek(input->fd, 0, SEEK_SET);
    SNDFILE *file = sf_open_fd(dup(input->fd), SFM_READ, info, SF_TRUE);
    if (file)
        sf_command(file, SFC_SET_NORM_DOUBLE, NULL, SF_FALSE);
    else
        bcg_error_set(error, "cannot read it as sound: %s", sf_strerror(NULL));
    return file;
}

static bool declare(const SF_INFO *info, bcg_import_sink *sink, bcg_error *error)
{
    int coding = info->format & SF_FORMAT_SUBMASK;
    int bits = coding == SF_FORMAT_PCM_U8 ? 8 : coding <= SF_FORMAT_PCM_32 ? 8 * coding : 0;
    bcg_sink_channel channel = {.label = "",
                                .unit = bits ? "count" : NULL,
                                .scale = 1,
                                .raw_low = bits ? -exp2(bits - 1) : NAN,
                                .raw_top = bits ? exp2(bits - 1) - 1 : NAN,
                                .rate_hz = info->samplerate};
    for (int i = 0; i < info->channels; i++)
        if (!bcg_sink_declare(sink, &channel, error))
            return false;
    return true;
}

static bool store(const bcg_input *input, SNDFILE *file, const SF_INFO *info, bcg_import_sink *sink,
                  bcg_error *error)
{
    double *values = bcg_alloc(VALUES_AT_ONCE, sizeof *values);
    bcg_span span = {.period_s = 1.0 / info->samplerate, .error_s = NAN};
    bool good = true;
    for (sf_count_t count;
         good && (count = sf_readf_double(file, values, VALUES_AT_ONCE / info->channels)) > 0;
         span.count += count) {
        for (sf_count_t i = 0; good && i < count * info->channels; i++)
            good = !isfinite(values[i]) ||
                   bcg_sink_values(sink, (int)(i % info->channels), span.count + i / info->channels,
                                   &values[i], 1, error);
        good = good && bcg_input_check_growth(input->size, span.count * info->channels, error) &&
               bcg_sink_progress(sink, (double)span.count / (double)info->frames, error);
    }
    free(values);
    uint32_t riff[2] = {0};
    size_t got;
    if (good && bcg_input_read(input, 0, riff, sizeof riff, &got, error) &&
        (span.count < info->frames ||
         (memcmp(riff, "RIFF", 4) == 0 && le32toh(riff[1]) > input->size)))
        bcg_sink_warn(sink, "the file is truncated or damaged; its first %.3f s are kept",
                      (double)span.count * span.period_s);
    return good && bcg_sink_times(sink, 0, &span, error);
}

static bool read_sound(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    SF_INFO info = {0};
    SNDFILE *file = bcg_input_sound(input, &info, error);
    bool good = file && declare(&info, sink, error) && store(input, file, &info, sink, error);
    if (file)
        sf_close(file);
    return good;
}

static bool recognise(const uint8_t *head, size_t size)
{
    return size >= 12 &&
           (memcmp(head + 8, "WAVE", 4) == 0 || memcmp(head + 8, "AIF", 3) == 0 ||
            memcmp(head, "fLaC", 4) == 0) &&
           memchr(head, 0, size);
}

const bcg_import_format bcg_import_sound = {
    .name = "wav", .recognise = recognise, .read = read_sound};
