/* Makes one session of a record. The first segment, which may be only a layout, names the channels;
 * each later one has some of them, perhaps at another gain. */
#include "wfdb.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "import/input.h"

enum {
    MOST_REPEATS = 100 /* of one segment, or a few small files could fill the disk */
};

typedef struct {
    bcg_import_sink *sink;
    wfdb_header layout;
    BCG_ARRAY(int) timelines; /* for each, its samples in a frame */
    int64_t frames;           /* stored so far */
    double start_s;           /* of the next segment */
} record;

static bool declare(record *self, const wfdb_header *header, bcg_error *error)
{
    for (size_t i = 0; i < header->signals.count; i++) {
        wfdb_signal *signal = &header->signals.items[i];
        size_t timeline = 0;
        while (timeline < self->timelines.count &&
               self->timelines.items[timeline] != signal->per_frame)
            timeline++;
        if (timeline == self->timelines.count)
            BCG_PUSH(self->timelines, signal->per_frame);
        /* A segment may have a converter of its own, so only a plain record has known rails. */
        double reach = signal->bits && header != &self->layout ? exp2(signal->bits - 1) : NAN;
        bcg_sink_channel channel = {.label = signal->description,
                                    .unit = strcmp(signal->unit, "NU") == 0 ? NULL : signal->unit,
                                    .timeline = (int)timeline,
                                    .scale = 1 / signal->gain,
                                    .offset = -signal->baseline / signal->gain + 0.0,
                                    .raw_low = signal->zero - reach,
                                    .raw_top = signal->zero + reach - 1,
                                    .rate_hz = header->rate_hz * signal->per_frame};
        if (signal->first < channel.raw_low || signal->first > channel.raw_top)
            channel.raw_low = channel.raw_top = NAN; /* the header's zero is not the converter's */
        signal->channel = (int)i;
        if (!bcg_sink_declare(self->sink, &channel, error))
            return false;
    }
    return true;
}

static bool store_signals(record *self, const wfdb_header *header, bcg_error *error)
{
    int64_t frames;
    if (!bcg_wfdb_read_signals(header, self->frames, &frames, self->sink, error))
        return false;
    for (size_t i = 0; i < self->timelines.count; i++) {
        int per_frame = self->timelines.items[i];
        bcg_span span = {.first = self->frames * per_frame,
                         .count = frames * per_frame,
                         .start_s = self->start_s,
                         .period_s = 1 / (header->rate_hz * per_frame),
                         .error_s = NAN};
        if (!bcg_sink_times(self->sink, (int)i, &span, error))
            return false;
    }
    self->frames += frames;
    return true;
}

/* Gives each of a segment's signals the first free channel of its name. */
static bool match_signals(const record *self, wfdb_header *segment, bcg_error *error)
{
    bool taken[BCG_IMPORT_MOST_CHANNELS] = {false};
    for (size_t i = 0; i < segment->signals.count; i++) {
        wfdb_signal *signal = &segment->signals.items[i];
        const wfdb_signal *own = self->layout.signals.items,
                          *end = own + self->layout.signals.count;
        while (own < end &&
               (taken[own->channel] || strcmp(own->description, signal->description) != 0))
            own++;
        if (own == end || own->per_frame != signal->per_frame ||
            strcmp(own->unit, signal->unit) != 0 || segment->rate_hz != self->layout.rate_hz)
            return BCG_FAIL(error,
                            "signal %s in %s is not as the record's layout says; import the "
                            "segments one by one",
                            signal->description, signal->file);
        signal->channel = own->channel;
        taken[own->channel] = true;
        signal->factor = own->gain / signal->gain;
        signal->shift = own->baseline - signal->baseline * signal->factor;
    }
    return true;
}

static bool read_segment_header(record *self, const wfdb_header *master, const char *name,
                                wfdb_header *header, bcg_error *error)
{
    bcg_input file;
    bool good = bcg_wfdb_open(master, name, ".hea", &file, self->sink, error) &&
                bcg_wfdb_read_header(&file, header, error);
    bcg_input_close(&file);
    free((void *)file.path);
    return good;
}

static bool read_segment(record *self, const wfdb_header *master, const wfdb_segment *segment,
                         bcg_error *error)
{
    if (strcmp(segment->name, "~") == 0) {
        bcg_event gap = {.t_s = self->start_s,
                         .kind = "gap",
                         .duration_s = (double)segment->frames / master->rate_hz};
        return bcg_sink_event(self->sink, &gap, error);
    }
    if (!self->layout.text &&
        !(read_segment_header(self, master, segment->name, &self->layout, error) &&
          declare(self, &self->layout, error)))
        return false;
    wfdb_header header = {0};
    bool good =
        !segment->frames || (read_segment_header(self, master, segment->name, &header, error) &&
                             match_signals(self, &header, error));
    header.frames = segment->frames;
    good = good && (!segment->frames || store_signals(self, &header, error));
    bcg_wfdb_free_header(&header);
    return good;
}

static bool read_record(record *self, const wfdb_header *header, bcg_error *error)
{
    if (!header->segments.count)
        return declare(self, header, error) && store_signals(self, header, error);
    double frames = 0;
    for (size_t i = 0; i < header->segments.count; i++) {
        const wfdb_segment *segment = &header->segments.items[i];
        size_t repeats = 0;
        for (size_t k = 0; k < i && strcmp(segment->name, "~") != 0; k++)
            repeats += strcmp(header->segments.items[k].name, segment->name) == 0;
        if (repeats == MOST_REPEATS)
            return BCG_FAIL(error, "it repeats segment %s over %d times, as no recording does",
                            segment->name, MOST_REPEATS);
        self->start_s = frames / header->rate_hz;
        frames += (double)segment->frames;
        if (!read_segment(self, header, segment, error))
            return false;
    }
    return true;
}

/* The comments become the note, but those of bcg export only name the subject. */
static void describe(const wfdb_header *header, bcg_import_sink *sink)
{
    static const char key[] = "\nsubject: ";
    const char *comments = header->comments.items, *subject = strstr(comments, key);
    bcg_sink_describe(sink, &(bcg_session_spec){
                                .subject = header->is_own && subject ? subject + strlen(key) : NULL,
                                .note = *comments && !header->is_own ? comments : NULL});
    bcg_sink_start(sink, header->start);
}

static bool read_wfdb(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    wfdb_header header = {0};
    record self = {.sink = sink};
    bool good = bcg_wfdb_read_header(input, &header, error);
    if (good)
        describe(&header, sink);
    good = good && read_record(&self, &header, error) &&
           bcg_wfdb_read_annotations(input, &header, sink, error);
    free(self.timelines.items);
    bcg_wfdb_free_header(&self.layout);
    bcg_wfdb_free_header(&header);
    return good;
}

const bcg_import_format bcg_import_wfdb = {
    .name = "wfdb", .recognise = bcg_wfdb_recognise, .read = read_wfdb};
