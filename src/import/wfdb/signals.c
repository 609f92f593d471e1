/* A signal file holds frames: in each, every signal of that file in turn has its samples. The
 * least number of a format marks a sample as invalid. A signal with a skew runs that many frames
 * late in the file. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "import/input.h"
#include "import/sound.h"
#include "wfdb.h"

enum {
    CHUNK_BYTES = 12 * 4096, /* a whole number of every format's groups */
    DIFFERENCES = 8,
    FLAC = 500 /* and the number of bits */
};

/* So many samples of so many bits are packed into a group of so many bytes. */
typedef struct {
    int format, bits, bytes, samples;
} packing;

static const packing packings[] = {
    {8, 8, 1, 1},   {16, 16, 2, 1},  {24, 24, 3, 1},  {32, 32, 4, 1},  {61, 16, 2, 1},
    {80, 8, 1, 1},  {160, 16, 2, 1}, {212, 12, 3, 2}, {310, 10, 4, 3}, {311, 10, 4, 3},
    {508, 8, 0, 0}, {516, 16, 0, 0}, {524, 24, 0, 0}};

/* Sample `n` of a group, whose bytes are taken as one little-endian number. */
static double unpack(const packing *kind, uint32_t group, int n)
{
    uint32_t sign = UINT32_C(1) << (kind->bits - 1), bits = group;
    if (kind->format == 61)
        bits = group >> 8 | group << 8;
    else if (kind->format == 80 || kind->format == 160)
        bits = group ^ sign;
    else if (kind->format == 212 && n)
        bits = (group >> 16) | (group >> 4 & 0xF00);
    else if (kind->format == 310)
        bits = n < 2 ? group >> (1 + 16 * n) : (group >> 11 & 0x1F) | (group >> 27 << 5);
    else if (kind->format == 311)
        bits = group >> 10 * n;
    return (double)((bits ^ sign) & (2 * sign - 1)) - sign;
}

typedef struct {
    double last;
    uint16_t sum;
} signal_state;

/* The signals of one file, and the place of its next sample. */
typedef struct {
    const wfdb_header *header;
    const wfdb_signal *signals;
    size_t count, signal;
    const packing *kind;
    int64_t first, frame;
    int within;
    signal_state *states;
    bcg_import_sink *sink;
} file_reading;

static bool is_done(const file_reading *self)
{
    return self->header->frames && self->frame >= self->header->frames;
}

static bool store(file_reading *self, size_t index, int64_t place, double count, bcg_error *error)
{
    const wfdb_signal *signal = &self->signals[index];
    signal_state *state = &self->states[index];
    bool is_valid = count > -exp2(self->kind->bits - 1);
    if (signal->format == DIFFERENCES) {
        count = state->last += count;
        is_valid = true;
    }
    state->sum = (uint16_t)(state->sum + (uint64_t)(int64_t)count);
    place -= signal->skew * signal->per_frame;
    double raw = count * signal->factor + signal->shift;
    return !is_valid || place < 0 || signal->channel < 0 ||
           bcg_sink_values(self->sink, signal->channel, self->first * signal->per_frame + place,
                           &raw, 1, error);
}

static bool store_next(file_reading *self, double count, bcg_error *error)
{
    int per_frame = self->signals[self->signal].per_frame;
    bool good = store(self, self->signal, self->frame * per_frame + self->within, count, error);
    self->within = (self->within + 1) % per_frame;
    self->signal = self->within ? self->signal : (self->signal + 1) % self->count;
    self->frame += !self->within && !self->signal;
    return good;
}

static bool read_packed(file_reading *self, const bcg_input *file, bcg_error *error)
{
    const packing *kind = self->kind;
    uint8_t *chunk = bcg_alloc(CHUNK_BYTES, 1);
    int64_t frame_samples = self->signals->per_frame;
    for (size_t i = 1; i < self->count; i++)
        frame_samples += self->signals[i].per_frame;
    /* The last group may end after any of its samples. Only whole frames are kept. */
    int64_t bytes = file->size - self->signals->offset;
    int64_t left =
        (bytes / kind->bytes * kind->samples + bytes % kind->bytes * kind->samples / kind->bytes);
    left += kind->format == 311 && bytes % kind->bytes == 3 && left % kind->samples < 2;
    left -= left % frame_samples;
    bool good = true;
    size_t got = CHUNK_BYTES;
    for (int64_t at = self->signals->offset; good && left > 0 && got && !is_done(self);
         at += CHUNK_BYTES) {
        memset(chunk, 0, CHUNK_BYTES);
        good = bcg_sink_progress(self->sink, (double)at / (double)file->size, error) &&
               bcg_input_read(file, at, chunk, CHUNK_BYTES, &got, error);
        for (size_t i = 0; good && i < got; i += (size_t)kind->bytes) {
            uint32_t group = 0;
            for (int k = kind->bytes; k-- > 0;)
                group = group << 8 | chunk[i + (size_t)k];
            for (int n = 0; good && n < kind->samples && left > 0 && !is_done(self); n++, left--)
                good = store_next(self, unpack(kind, group, n), error);
        }
    }
    free(chunk);
    return good;
}

/* In FLAC each signal is a channel, and the offset counts samples. */
static bool read_flac(file_reading *self, const bcg_input *file, bcg_error *error)
{
    SF_INFO info = {0};
    SNDFILE *sound = bcg_input_sound(file, &info, error);
    if (!sound)
        return false;
    bool good = (size_t)info.channels == self->count ||
                BCG_FAIL(error, "%s does not have the header's signals", self->signals->file);
    double *counts = bcg_alloc(self->count, sizeof *counts);
    for (int64_t n = -self->signals->offset;
         good && !is_done(self) && sf_readf_double(sound, counts, 1) == 1; n++) {
        for (size_t i = 0; good && n >= 0 && i < self->count; i++)
            good = self->signals[i].per_frame != self->signals->per_frame ||
                   store(self, i, n, counts[i], error);
        self->frame = n < 0 ? 0 : (n + 1) / self->signals->per_frame;
        if (good && n % CHUNK_BYTES == 0)
            good = bcg_input_check_growth(file->size, n + self->signals->offset, error) &&
                   bcg_sink_progress(self->sink, (double)n / (double)info.frames, error);
    }
    free(counts);
    sf_close(sound);
    return good;
}

static void check_file(const file_reading *self)
{
    if (self->frame < self->header->frames) {
        bcg_sink_warn(self->sink, "%s is truncated: %" PRId64 " of its %" PRId64 " frames are kept",
                      self->signals->file, self->frame, self->header->frames);
        return;
    }
    for (size_t i = 0; i < self->count && self->header->frames; i++) {
        const wfdb_signal *signal = &self->signals[i];
        /* Many writers leave a checksum of 0. */
        if (fabs(signal->checksum) > 0 && !signal->skew &&
            (uint16_t)(uint64_t)(int64_t)signal->checksum != self->states[i].sum)
            bcg_sink_warn(self->sink,
                          "the samples of %s in %s do not match the header's checksum, so one of "
                          "the two files has been changed or damaged",
                          signal->description, signal->file);
    }
}

static bool read_file(file_reading *self, bcg_error *error)
{
    for (size_t i = 0; i < BCG_COUNT(packings); i++)
        if (packings[i].format == self->signals->format)
            self->kind = &packings[i];
    if (!self->kind)
        return BCG_FAIL(error, "its signals are in the unknown format %d", self->signals->format);
    self->states = bcg_alloc(self->count, sizeof *self->states);
    for (size_t i = 0; i < self->count; i++)
        self->states[i].last = self->signals[i].first;
    bcg_input file;
    bool good = bcg_wfdb_open(self->header, self->signals->file, "", &file, self->sink, error) &&
                (self->kind->format > FLAC ? read_flac : read_packed)(self, &file, error);
    if (good)
        check_file(self);
    bcg_input_close(&file);
    free((void *)file.path);
    free(self->states);
    return good;
}

bool bcg_wfdb_read_signals(const wfdb_header *header, int64_t first, int64_t *frames,
                           bcg_import_sink *sink, bcg_error *error)
{
    const wfdb_signal *signals = header->signals.items;
    *frames = 0;
    for (size_t i = 0, count; i < header->signals.count; i += count) {
        for (count = 1; i + count < header->signals.count &&
                        strcmp(signals[i + count].file, signals[i].file) == 0;)
            count++;
        file_reading reading = {
            .header = header, .signals = &signals[i], .count = count, .first = first, .sink = sink};
        if (signals[i].format && !read_file(&reading, error))
            return false;
        *frames = reading.frame > *frames ? reading.frame : *frames;
    }
    return true;
}
