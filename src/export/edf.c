/* EDF+C and BDF+C through EDFlib, in two passes, because the header depends on the data. The first
 * resamples each channel to find its range and its gaps; the second writes the records.
 *
 * EDFlib stores one annotation in each annotation signal of each record and drops the rest, and it
 * reports no error from closing. So there are as many such signals as the annotations need, and the
 * finished file is read back. */
#include "edf.h"

#include <edflib.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

enum {
    MOST_ANNOTATION_SIGNALS = 64,
    MOST_CHANNELS = EDFLIB_MAXSIGNALS - MOST_ANNOTATION_SIGNALS,
    MOST_RECORD_S = 60,
    MOST_RECORD_VALUES = 5000000, /* EDFlib refuses a larger record */
    RECORD_TICKS_A_SECOND = 100000
};

static const double WHOLE_TOLERANCE = 1e-6;

typedef struct {
    const export_plan *plan;
    edf_signal *signals;
    size_t signal_count, record_values;
    int record_s, annotation_signals;
    int64_t records;
    edf_gaps gaps;
    export_notes annotations;
} layout;

static bool is_whole(double number)
{
    return fabs(number - rint(number)) < WHOLE_TOLERANCE;
}

static double wanted_rate_hz(const export_plan *plan, size_t channel)
{
    return isnan(plan->job->rate_hz) ? plan->paces[channel].rate_hz : plan->job->rate_hz;
}

/* The shortest record with a whole number of values of every signal; 0 if there is none. */
static int find_record_s(const export_plan *plan)
{
    for (int seconds = 1; seconds <= MOST_RECORD_S; seconds++) {
        bool fits = true;
        for (size_t i = 0; i < plan->channel_count; i++)
            fits &= is_whole(wanted_rate_hz(plan, i) * seconds);
        if (fits)
            return seconds;
    }
    return 0;
}

static bool choose_rates(layout *file, bcg_error *error)
{
    const export_plan *plan = file->plan;
    if (file->signal_count > MOST_CHANNELS)
        return BCG_FAIL(error, "a file takes at most %d channels; choose some with --channel",
                        MOST_CHANNELS);
    int record_s = find_record_s(plan);
    if (!record_s && !isnan(plan->job->rate_hz))
        return BCG_FAIL(error,
                        "%g Hz gives no whole number of samples in up to %d s; choose a "
                        "rounder --rate",
                        plan->job->rate_hz, MOST_RECORD_S);
    file->record_s = record_s ? record_s : 1;
    for (size_t i = 0; i < file->signal_count; i++) {
        double values = fmax(1, ceil(wanted_rate_hz(plan, i) * file->record_s - WHOLE_TOLERANCE));
        if ((double)file->record_values + values > MOST_RECORD_VALUES)
            return BCG_FAIL(error,
                            "a record takes at most %d samples; choose a lower --rate or "
                            "fewer channels",
                            MOST_RECORD_VALUES);
        edf_signal *signal = &file->signals[i];
        *signal = (edf_signal){.channel = plan->channels[i],
                               .rate_hz = values / file->record_s,
                               .per_record = (int)values};
        signal->count = bcg_export_grid_count(plan, signal->rate_hz);
        file->record_values += (size_t)signal->per_record;
        int64_t records = (signal->count + signal->per_record - 1) / signal->per_record;
        file->records = records > file->records ? records : file->records;
    }
    return true;
}

static bcg_resampler *open_signal(const layout *file, size_t i, bcg_error *error)
{
    const export_plan *plan = file->plan;
    return bcg_resampler_open(plan->reader, file->signals[i].channel, &plan->paces[i],
                              plan->start_s, file->signals[i].rate_hz, error);
}

static void add_gap(void *context, size_t i, int64_t first, int64_t end)
{
    layout *file = context;
    const export_plan *plan = file->plan;
    const edf_signal *signal = &file->signals[i];
    edf_gap gap = {signal, plan->start_s + (double)first / signal->rate_hz,
                   fmin(plan->end_s, plan->start_s + (double)end / signal->rate_hz)};
    /* Boards do not start and stop on the same tick, and no sample is missing for that. */
    bool at_edge = (first == 0) != (end == signal->count);
    if (!(at_edge && gap.to_s - gap.from_s <= plan->paces[i].gap_s))
        BCG_PUSH(file->gaps, gap);
}

/* Annotations that the records have no room or no time for get more records, as padding. */
static void make_room_for_annotations(layout *file)
{
    const export_plan *plan = file->plan;
    int64_t least_records = (int64_t)file->annotations.count / MOST_ANNOTATION_SIGNALS + 1;
    file->records = file->records < least_records ? least_records : file->records;
    for (size_t i = 0; i < file->annotations.count; i++)
        while (file->annotations.items[i].t_s - plan->start_s >
               (double)(file->records * file->record_s))
            file->records++;
    double padding_s = plan->start_s + (double)(file->records * file->record_s) - plan->end_s;
    if (padding_s * EDF_ANNOTATION_TICKS_A_SECOND >= 1)
        bcg_export_notes_add(&file->annotations, plan->end_s, padding_s, bcg_strdup("padding"));
    int64_t needed = ((int64_t)file->annotations.count + file->records - 1) / file->records;
    file->annotation_signals = needed ? (int)needed : 1;
}

typedef struct {
    bcg_resampler *resampler;
    double last; /* fills gaps and padding */
} feed;

static bool fill_signal(const edf_signal *signal, feed *from, int64_t record, double *values,
                        int *digital, bcg_error *error)
{
    int64_t left = signal->count - record * signal->per_record;
    int count = left < signal->per_record ? (int)(left > 0 ? left : 0) : signal->per_record;
    if (!bcg_resampler_read(from->resampler, values, (size_t)count, error))
        return false;
    double gain =
        (signal->digital_max - signal->digital_min) / (signal->physical_max - signal->physical_min);
    for (int k = 0; k < signal->per_record; k++) {
        if (k < count && !isnan(values[k]))
            from->last = values[k];
        digital[k] = signal->digital_min + (int)lrint((from->last - signal->physical_min) * gain);
    }
    return true;
}

static bool write_records(const layout *file, int handle, bcg_error *error)
{
    feed *feeds = bcg_alloc(file->signal_count, sizeof *feeds);
    double *values = bcg_alloc(file->record_values, sizeof *values);
    int *digital = bcg_alloc(file->record_values, sizeof *digital);
    bool good = true;
    for (size_t i = 0; good && i < file->signal_count; i++) {
        feeds[i] = (feed){open_signal(file, i, error), file->signals[i].range.first};
        good = feeds[i].resampler != NULL;
    }
    for (int64_t record = 0; good && record < file->records; record++) {
        int *next = digital;
        for (size_t i = 0; good && i < file->signal_count; i++) {
            good = fill_signal(&file->signals[i], &feeds[i], record, values, next, error);
            next += file->signals[i].per_record;
        }
        /* EDFlib flushes each record and ignores the outcome, which only errno then shows. */
        errno = 0;
        if (good && (edf_blockwrite_digital_samples(handle, digital) != 0 || errno == ENOSPC ||
                     errno == EDQUOT || errno == EFBIG || errno == EIO))
            good = bcg_outfile_fail(file->plan->file, errno, error);
        bcg_export_progress(file->plan, (1 + (double)record / (double)file->records) / 2);
    }
    for (size_t i = 0; i < file->signal_count; i++)
        bcg_resampler_close(feeds[i].resampler);
    free(digital);
    free(values);
    free(feeds);
    return good;
}

/* EDFlib 1.24 brought a call that takes microseconds, and deprecated the one that takes ticks. Its
 * header has no version number, but has had EDFLIB_API since the same release. */
static bool write_annotation(int handle, double onset_s, double duration_s, const char *text)
{
    long long onset = llround(onset_s * EDF_ANNOTATION_TICKS_A_SECOND);
    long long duration =
        isnan(duration_s) ? -1 : llround(duration_s * EDF_ANNOTATION_TICKS_A_SECOND);
#ifdef EDFLIB_API
    const long long tick_us = 1000000 / EDF_ANNOTATION_TICKS_A_SECOND;
    return edfwrite_annotation_utf8_hr(handle, onset * tick_us,
                                       duration < 0 ? -1 : duration * tick_us, text) == 0;
#else
    return edfwrite_annotation_utf8(handle, onset, duration, text) == 0;
#endif
}

static bool describe(const layout *file, int handle)
{
    for (size_t i = 0; i < file->annotations.count; i++) {
        const export_note *note = &file->annotations.items[i];
        if (!write_annotation(handle, note->t_s - file->plan->start_s, note->duration_s,
                              note->text))
            return false;
    }
    return edf_set_datarecord_duration(handle, file->record_s * RECORD_TICKS_A_SECOND) == 0 &&
           edf_set_number_of_annotation_signals(handle, file->annotation_signals) == 0 &&
           bcg_edf_out_set_header(file->plan, file->signals, handle);
}

static bool reads_back(const layout *file, const char *path)
{
    struct edf_hdr_struct *header = bcg_alloc(1, sizeof *header);
    bool opened = edfopen_file_readonly(path, header, EDFLIB_READ_ALL_ANNOTATIONS) == 0;
    bool same = opened && header->datarecords_in_file == file->records &&
                header->annotations_in_file == (long long)file->annotations.count;
    for (size_t i = 0; same && i < file->signal_count; i++)
        same = fabs(header->signalparam[i].phys_min - file->signals[i].physical_min) < 1e-7 &&
               fabs(header->signalparam[i].phys_max - file->signals[i].physical_max) < 1e-7;
    if (opened)
        edfclose_file(header->handle);
    free(header);
    return same;
}

static bool write_file(export_plan *plan, void *context, bcg_error *error)
{
    const layout *file = context;
    const char *path = bcg_outfile_temporary_path(plan->file);
    int type =
        plan->job->format == BCG_EXPORT_BDF ? EDFLIB_FILETYPE_BDFPLUS : EDFLIB_FILETYPE_EDFPLUS;
    int handle = edfopen_file_writeonly(path, type, (int)file->signal_count);
    if (handle < 0)
        return bcg_outfile_fail(plan->file, errno, error);
    bool good = (describe(file, handle) ||
                 BCG_FAIL(error, "EDFlib refuses this session; export to .xdf or .csv")) &&
                write_records(file, handle, error);
    errno = 0;
    edfclose_file(handle);
    int closing_errno = errno;
    return good && (reads_back(file, path) || bcg_outfile_fail(plan->file, closing_errno, error));
}

bool bcg_export_edf(export_plan *plan, bcg_error *error)
{
    layout file = {.plan = plan,
                   .signals = bcg_alloc(plan->channel_count, sizeof *file.signals),
                   .signal_count = plan->channel_count};
    bool good = choose_rates(&file, error);
    for (size_t i = 0; good && i < file.signal_count; i++)
        good = bcg_export_measure(plan, i, file.signals[i].rate_hz, &file.signals[i].range, add_gap,
                                  &file, error);
    good = good && bcg_edf_out_fit_signals(plan, file.signals, error) &&
           bcg_edf_out_annotations(plan, &file.gaps, &file.annotations, error);
    if (good)
        make_room_for_annotations(&file);
    good = good && bcg_export_file(plan, bcg_strdup(plan->path), write_file, &file, error);
    bcg_export_notes_free(&file.annotations);
    free(file.gaps.items);
    free(file.signals);
    return good;
}
