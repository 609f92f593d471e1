/* EDF, BDF and their + forms. After the header come records of one duration; in each, every signal
 * in turn has a fixed number of little-endian signed samples, of 16 bits or in BDF of 24. The +
 * forms add annotation signals, which also give each record's start: in +D there may be gaps.
 *
 * EDFlib does not do the reading because it refuses what labs most need to rescue: +D files, a
 * record count of -1, a truncated file, and any header byte outside ASCII. It also keeps all of a
 * file's annotations in memory.
 *
 * Records that follow each other without a gap form a run, whose times are worked out from its
 * start, so that no rounding adds up.
 *
 * bcg export fills gaps, and says so in annotations that may lie anywhere in the file. Its files
 * are read twice, so that those samples are left out again. */
#include "edf.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bcg/base/calendar.h"

enum {
    CHUNK_BYTES = 256 * 1024,
    PIECE_SAMPLES = 1024
};

#define MICROSECONDS 1000000
/* A record this near to the end of the one before continues it. */
#define SAME_TIME_S 1e-6
/* Writers round the records' times, some to a millisecond. */
#define ROUNDING_S 1e-3

typedef struct {
    edf_header header;
    bcg_import_sink *sink;
    const edf_signal *clock; /* the first annotation signal; may be NULL */
    edf_annotations annotations;
    int64_t seen, kept, timed; /* records: read, with values stored, with times stored */
    int64_t run_first;         /* among the kept */
    double run_start_s;
    bool warned_of_times;
} edf_reading;

static double record_start_s(const edf_reading *reading, int64_t kept)
{
    return reading->run_start_s + (double)(kept - reading->run_first) * reading->header.record_s;
}

static bool store_times(edf_reading *reading, bcg_error *error)
{
    const edf_header *header = &reading->header;
    for (size_t i = 0; i < header->timelines.count; i++) {
        int64_t samples = (int64_t)header->timelines.items[i];
        bcg_span span = {.first = reading->timed * samples,
                         .count = (reading->kept - reading->timed) * samples,
                         .start_s = record_start_s(reading, reading->timed),
                         .period_s = header->record_s / (double)samples,
                         .error_s = NAN};
        if (!bcg_sink_times(reading->sink, (int)i, &span, error))
            return false;
    }
    reading->timed = reading->kept;
    return true;
}

static bool begin_run(edf_reading *reading, double start_s, bcg_error *error)
{
    double end_s = record_start_s(reading, reading->kept);
    bcg_event gap = {.t_s = end_s, .kind = "gap", .duration_s = start_s - end_s};
    bool has_gap = reading->kept && reading->header.record_s > 0 && gap.duration_s > ROUNDING_S;
    if (!store_times(reading, error) || (has_gap && !bcg_sink_event(reading->sink, &gap, error)))
        return false;
    reading->run_first = reading->kept;
    reading->run_start_s = start_s;
    return true;
}

/* A start within the header's second is part of the session's start, not a pause after it. */
static void describe_session(edf_reading *reading, double first_record_s)
{
    double origin_s = first_record_s > 0 && first_record_s < 1 ? first_record_s : 0;
    reading->annotations.origin_s = origin_s;
    bcg_date start = bcg_date_at(reading->header.start_s);
    char text[64];
    size_t length =
        (size_t)snprintf(text, sizeof text, "%04d-%02d-%02dT%02d:%02d:%02d", start.year,
                         start.month, start.day, start.hour, start.minute, start.second);
    if (origin_s > 0)
        snprintf(text + length, sizeof text - length, ".%06.0f",
                 fmin(origin_s * MICROSECONDS, MICROSECONDS - 1));
    bcg_session_spec spec = {.started_at = reading->header.has_start ? text : NULL,
                             .subject = reading->header.subject};
    bcg_sink_describe(reading->sink, &spec);
}

/* A continuous file's records follow each other whatever they say, short of a jump ahead. */
static double place_continuous(edf_reading *reading, double stated_s, double expected_s)
{
    double late_s = stated_s - expected_s;
    bool jumps = late_s > fmax(reading->header.record_s / 2, ROUNDING_S);
    if (jumps)
        bcg_sink_warn(reading->sink,
                      "the file calls itself continuous, but has a gap from %.3f s "
                      "to %.3f s; the gap is kept",
                      expected_s, stated_s);
    if (!jumps && fabs(late_s) > ROUNDING_S && !reading->warned_of_times) {
        reading->warned_of_times = true;
        bcg_sink_warn(reading->sink,
                      "the record at %.3f s says that it starts at %.3f s; the "
                      "file is continuous, so the header's rates are used",
                      expected_s, stated_s);
    }
    return jumps ? stated_s : expected_s;
}

/* NAN for a record that has no time, or one among the samples before it. */
static double place_discontinuous(const edf_reading *reading, double stated_s, double expected_s)
{
    const edf_header *header = &reading->header;
    double late_s = stated_s - expected_s;
    if (!reading->kept || late_s > SAME_TIME_S)
        return stated_s;
    if (header->record_s > 0 && late_s >= -SAME_TIME_S)
        return expected_s;
    double period_s = header->record_s;
    for (size_t i = 0; i < header->timelines.count; i++)
        period_s = fmin(period_s, header->record_s / (double)header->timelines.items[i]);
    if (late_s > SAME_TIME_S - period_s)
        return stated_s;
    return header->record_s > 0 && late_s >= -ROUNDING_S ? expected_s : NAN;
}

/* Stores all but the fillings. */
static bool store_real(edf_reading *reading, edf_signal *signal, int64_t first, const double *raw,
                       int64_t count, bcg_error *error)
{
    for (int64_t at = first, end = first + count; at < end;) {
        const edf_filling *next = signal->passed < signal->fillings.count
                                      ? &signal->fillings.items[signal->passed]
                                      : NULL;
        int64_t until = next && next->first < end ? next->first : end;
        if (until > at && !bcg_sink_values(reading->sink, signal->channel, at, raw + (at - first),
                                           (size_t)(until - at), error))
            return false;
        at = until == end ? end : next->end > at ? next->end : at;
        signal->passed += next && next->end <= end;
    }
    return true;
}

static bool store_values(edf_reading *reading, edf_signal *signal, const uint8_t *bytes,
                         bcg_error *error)
{
    size_t width = reading->header.sample_bytes;
    int32_t sign = 1 << (8 * width - 1);
    int64_t first = reading->kept * (int64_t)signal->samples;
    for (size_t done = 0; done < signal->samples;) {
        double raw[PIECE_SAMPLES];
        size_t count = 0;
        for (; count < PIECE_SAMPLES && done + count < signal->samples; bytes += width) {
            int32_t bits = bytes[0] | bytes[1] << 8 | (width == 3 ? bytes[2] << 16 : 0);
            raw[count++] = (bits ^ sign) - sign;
        }
        if (!store_real(reading, signal, first + (int64_t)done, raw, (int64_t)count, error))
            return false;
        done += count;
    }
    return true;
}

static bool read_samples(edf_reading *reading, const uint8_t *record, double stated_s,
                         bcg_error *error)
{
    const edf_header *header = &reading->header;
    double expected_s = record_start_s(reading, reading->kept), start_s = expected_s;
    if (header->discontinuous && reading->clock)
        start_s = place_discontinuous(reading, stated_s, expected_s);
    else if (!isnan(stated_s))
        start_s = reading->kept ? place_continuous(reading, stated_s, expected_s) : stated_s;
    if (isnan(start_s)) {
        bcg_sink_warn(reading->sink,
                      "record %" PRId64 " has no time, or one that goes back; its "
                      "samples are left out",
                      reading->seen);
        return true;
    }
    if (start_s != expected_s && !begin_run(reading, start_s, error))
        return false;
    for (size_t i = 0; i < header->signals.count; i++) {
        edf_signal *signal = &header->signals.items[i];
        if (signal->channel >= 0 && !store_values(reading, signal, record + signal->at, error))
            return false;
    }
    reading->kept++;
    return true;
}

static bool read_record(edf_reading *reading, const uint8_t *record, bcg_error *error)
{
    const edf_header *header = &reading->header;
    const edf_signal *clock = reading->clock;
    double stated_s =
        clock ? bcg_edf_record_time(record + clock->at, clock->samples * header->sample_bytes)
              : NAN;
    if (!reading->seen++)
        describe_session(reading, stated_s);
    for (size_t i = 0; i < header->signals.count; i++) {
        const edf_signal *signal = &header->signals.items[i];
        if (signal->is_annotations &&
            !bcg_edf_read_annotations(&reading->annotations, record + signal->at,
                                      signal->samples * header->sample_bytes, error))
            return false;
    }
    return !header->timelines.count || reading->annotations.for_fillings ||
           read_samples(reading, record, stated_s - reading->annotations.origin_s, error);
}

static bool read_chunk(const bcg_input *input, edf_reading *reading, uint8_t *buffer, size_t most,
                       bcg_error *error)
{
    const edf_header *header = &reading->header;
    int64_t left = header->records - reading->seen;
    size_t size = (left < (int64_t)most ? (size_t)left : most) * header->record_bytes, got;
    int64_t offset = header->data_at + reading->seen * (int64_t)header->record_bytes;
    if (!bcg_sink_progress(reading->sink, (double)offset / (double)input->size, error) ||
        !bcg_input_read(input, offset, buffer, size, &got, error))
        return false;
    if (got < size)
        return BCG_FAIL(error, "it shrank while it was read; try again once it is written");
    for (size_t at = 0; at < size; at += header->record_bytes)
        if (!read_record(reading, buffer + at, error))
            return false;
    return store_times(reading, error);
}

static bool read_records(const bcg_input *input, edf_reading *reading, bcg_error *error)
{
    const edf_header *header = &reading->header;
    for (size_t i = header->signals.count; i--;)
        if (header->signals.items[i].is_annotations)
            reading->clock = &header->signals.items[i];
    if (header->discontinuous && !reading->clock)
        bcg_sink_warn(reading->sink, "the file calls itself discontinuous, but its records have no "
                                     "times; they are put one after the other");
    size_t most = CHUNK_BYTES / header->record_bytes + 1;
    uint8_t *buffer = bcg_alloc(most, header->record_bytes);
    bool good = true;
    while (good && reading->seen < header->records)
        good = read_chunk(input, reading, buffer, most, error);
    free(buffer);
    return good;
}

static bool read_edf(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    edf_reading reading = {.sink = sink, .annotations = {.sink = sink, .header = &reading.header}};
    bool good = bcg_edf_read_header(input, sink, &reading.header, error);
    for (int left = reading.header.is_own; good && left >= 0; left--) {
        reading.seen = 0;
        reading.annotations.for_fillings = left > 0;
        good = read_records(input, &reading, error) &&
               bcg_edf_flush_annotation(&reading.annotations, error);
    }
    free(reading.annotations.text.items);
    bcg_edf_free_header(&reading.header);
    return good;
}

const bcg_import_format bcg_import_edf = {
    .name = "edf", .recognise = bcg_edf_recognise, .read = read_edf};
