/* A WFDB record: NAME.dat with all channels at one rate, NAME.atr with the notes and beats, and
 * last NAME.hea, which needs the checksums. A gap is the format's invalid sample. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "plan.h"

enum {
    NORMAL = 1,
    UNCLASSIFIED = 13,
    ARTEFACT = 16,
    NOTE = 22,
    SKIP = 59,
    TEXT = 63,
    MOST_INTERVAL = 1023,
    MOST_TEXT_BYTES = 255,
    TEXT_LENGTH = 80
};

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

typedef struct {
    double gain, baseline; /* count = value * gain + baseline */
    int32_t first;
    uint16_t checksum;
} wfdb_signal;

typedef struct {
    const export_plan *plan;
    wfdb_signal *signals;
    double rate_hz;
    int bits;
    int64_t frames;
    export_notes notes;
    export_beats beats;
} record;

/* Keeps whole counts if it can, or else takes the highest power of ten that 32 bits hold. */
static void fit_signal(record *self, size_t index, const export_range *range)
{
    const bcg_channel *channel = self->plan->channels[index];
    wfdb_signal *signal = &self->signals[index];
    double reach = isnan(range->first) ? 0 : fmax(fabs(range->least), fabs(range->most));
    double gain = 1 / channel->spec.scale, baseline = -channel->spec.offset * gain;
    double top =
        fmax(fmax(fabs(range->least * gain + baseline), fabs(range->most * gain + baseline)), 0);
    if (range->whole_counts && gain > 0 && fabs(baseline - rint(baseline)) < 1e-6 &&
        fmax(top, fabs(baseline)) < INT32_MAX) {
        *signal = (wfdb_signal){.gain = gain, .baseline = rint(baseline)};
        self->bits = top < INT16_MAX + 0.5 ? self->bits : 32;
        return;
    }
    *signal = (wfdb_signal){.gain = pow(10, floor(log10((INT32_MAX - 1) / fmax(reach, 1e-5))))};
    self->bits = 32;
    bcg_export_check_step(self->plan, channel, range, 1 / signal->gain, self->bits);
}

static void put_word(FILE *out, uint32_t word)
{
    putc_unlocked((int)(word & 0xFF), out);
    putc_unlocked((int)(word >> 8 & 0xFF), out);
}

static void put_frame(void *context, double t_s, const double *values)
{
    record *self = context;
    (void)t_s;
    FILE *out = bcg_outfile_stream(self->plan->file);
    for (size_t i = 0; i < self->plan->channel_count; i++) {
        wfdb_signal *signal = &self->signals[i];
        int32_t count = !isnan(values[i])
                            ? (int32_t)lrint(values[i] * signal->gain + signal->baseline)
                        : self->bits == 16 ? INT16_MIN
                                           : INT32_MIN;
        signal->first = self->frames ? signal->first : count;
        signal->checksum = (uint16_t)(signal->checksum + (uint32_t)count);
        put_word(out, (uint32_t)count);
        if (self->bits == 32)
            put_word(out, (uint32_t)count >> 16);
    }
    self->frames++;
}

static bool write_signals(export_plan *plan, void *context, bcg_error *error)
{
    record *self = context;
    for (size_t i = 0; i < plan->channel_count; i++) {
        export_range range;
        if (!bcg_export_measure(plan, i, self->rate_hz, &range, NULL, NULL, error))
            return false;
        fit_signal(self, i, &range);
    }
    return bcg_export_rows(
        plan, &(export_grid){NULL, plan->channel_count, self->rate_hz, self, put_frame}, error);
}

/* Readers take a note at frame 0 for a setting of the file, so none is put there. */
static void put_annotation(const record *self, int64_t *last, double t_s, uint32_t code,
                           const char *text)
{
    FILE *out = bcg_outfile_stream(self->plan->file);
    int64_t frame = llround(
        fmax((t_s - self->plan->start_s) * self->rate_hz, fmax((double)*last, code == NOTE)));
    for (int64_t skip; frame - *last > MOST_INTERVAL; *last += skip) {
        skip = frame - *last < INT32_MAX ? frame - *last : INT32_MAX;
        put_word(out, SKIP << 10);
        put_word(out, (uint32_t)skip >> 16);
        put_word(out, (uint32_t)skip);
    }
    put_word(out, code << 10 | (uint32_t)(frame - *last));
    *last = frame;
    size_t size = strnlen(text, MOST_TEXT_BYTES);
    while (size && (text[size] & 0xC0) == 0x80)
        size--;
    if (text[size])
        bcg_export_warn(self->plan,
                        "the text at %.3f s is cut to the %d bytes that an annotation holds", t_s,
                        MOST_TEXT_BYTES);
    if (!size)
        return;
    put_word(out, TEXT << 10 | (uint32_t)size);
    fwrite(text, 1, size, out);
    if (size % 2)
        putc(0, out);
}

static bool write_annotations(export_plan *plan, void *context, bcg_error *error)
{
    const record *self = context;
    const export_note *note = self->notes.items;
    const export_beat *beat = self->beats.items;
    int64_t last = 0;
    for (size_t notes = 0, beats = 0; notes < self->notes.count || beats < self->beats.count;) {
        if (beats == self->beats.count ||
            (notes < self->notes.count && note[notes].t_s <= beat[beats].t_s)) {
            put_annotation(self, &last, note[notes].t_s, NOTE, note[notes].text);
            notes++;
            continue;
        }
        const char *label = beat[beats].label;
        put_annotation(self, &last, beat[beats++].t_s,
                       strcmp(label, "ectopic") == 0    ? UNCLASSIFIED
                       : strcmp(label, "artefact") == 0 ? ARTEFACT
                                                        : NORMAL,
                       "");
    }
    put_word(bcg_outfile_stream(plan->file), 0);
    return bcg_outfile_check(plan->file, error);
}

static const char *record_name(const char *stem)
{
    return strrchr(stem, '/') ? strrchr(stem, '/') + 1 : stem;
}

static bool write_header(export_plan *plan, void *context, bcg_error *error)
{
    const record *self = context;
    FILE *out = bcg_outfile_stream(plan->file);
    char *stem = bcg_export_beside(plan, ""), number[BCG_NUMBER_SIZE], text[TEXT_LENGTH + 1];
    bcg_print_number(number, self->rate_hz);
    fprintf(out, "%s %zu %s %" PRId64, record_name(stem), plan->channel_count, number,
            self->frames);
    bcg_date start;
    double fraction_s;
    if (bcg_export_local_start(plan, &start, &fraction_s))
        fprintf(out, " %02d:%02d:%02d.%03d %02d/%02d/%04d", start.hour, start.minute, start.second,
                (int)(fraction_s * 1e3 + 1e-6), start.day, start.month, start.year);
    for (size_t i = 0; i < plan->channel_count; i++) {
        const wfdb_signal *signal = &self->signals[i];
        bcg_print_number(number, signal->gain);
        bcg_export_ascii(text, TEXT_LENGTH, plan->channels[i]->spec.unit);
        for (char *at = text; *(at += strspn(at, LETTERS "^%/"));)
            *at = '_';
        fprintf(out, "\n%s.dat %d %s(%.0f)/%s %d 0 %" PRId32 " %d 0 ", record_name(stem),
                self->bits, number, signal->baseline + 0.0, *text ? text : "NU", self->bits,
                signal->first, (int16_t)signal->checksum);
        bcg_export_ascii(text, TEXT_LENGTH, plan->channels[i]->spec.name);
        fputs(text, out);
    }
    const bcg_session *session = bcg_reader_session(plan->reader);
    fprintf(out, "\n# bcgd session=%" PRId64 " t0=%.12g\n", session->id, plan->start_s);
    bcg_export_ascii(text, TEXT_LENGTH, session->spec.subject);
    if (*text)
        fprintf(out, "# subject: %s\n", text);
    free(stem);
    return bcg_outfile_check(plan->file, error);
}

bool bcg_export_wfdb(export_plan *plan, bcg_error *error)
{
    record self = {.plan = plan,
                   .signals = bcg_alloc(plan->channel_count, sizeof *self.signals),
                   .rate_hz = bcg_export_common_rate(plan),
                   .bits = 16};
    char *stem = bcg_export_beside(plan, ""), *annotations = bcg_export_beside(plan, ".atr");
    const char *name = record_name(stem);
    bool good =
        ((*name && !name[strspn(name, LETTERS)]) ||
         BCG_FAIL(error,
                  "the name of a WFDB record has only letters, digits, _ and -; choose another")) &&
        bcg_export_may_write(plan, bcg_export_beside(plan, ".hea"), error) &&
        bcg_export_may_write(plan, bcg_strdup(annotations), error) &&
        bcg_export_notes_read(plan, &self.notes, error) &&
        bcg_export_beats_read(plan, false, &self.beats, error) &&
        bcg_export_file(plan, bcg_export_beside(plan, ".dat"), write_signals, &self, error);
    if (good && (self.notes.count || self.beats.count))
        good = bcg_export_file(plan, bcg_strdup(annotations), write_annotations, &self, error);
    else if (good)
        unlink(annotations); /* those of the record that --force replaces */
    good =
        good && bcg_export_file(plan, bcg_export_beside(plan, ".hea"), write_header, &self, error);
    bcg_export_notes_free(&self.notes);
    free(self.beats.items);
    free(self.signals);
    free(annotations);
    free(stem);
    return good;
}
