/* Fits a session into EDF's header, whose fields are short and ASCII. A physical limit has eight
 * characters and EDFlib cuts off the rest, which would change the gain; so the limits are chosen
 * among the numbers that fit, and the samples are scaled to those. */
#include <edflib.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/text.h"
#include "edf.h"

enum {
    NUMBER_LENGTH = 8,
    UNIT_LENGTH = 8,
    TEXT_LENGTH = 80,
    EDF_TOP = 32767,
    BDF_TOP = 8388607,
    SEARCHED_COUNTS = 2000,
    FIRST_YEAR = 1985,
    LAST_YEAR = 2084
};

static const double LEAST_PHYSICAL = -9999999, MOST_PHYSICAL = 99999999;
static const double NUDGE = 5e-10; /* EDFlib cuts digits off, and would make 0.3 into 0.299999 */
static const double SUBSECOND_TICKS = 1e7;

/* Rounds to the decimals that the field has room for. */
static double fit_number(double number, double (*rounding)(double))
{
    int decimals = NUMBER_LENGTH - (int)strlen(number < 0 ? "-0." : "0.");
    double power = 1;
    for (int64_t whole = (int64_t)fabs(number); whole >= 10; whole /= 10)
        decimals--;
    for (; decimals > 0; decimals--)
        power *= 10;
    return rounding(number * power) / power + 0.0;
}

typedef struct {
    double count, physical, misfit;
} limit;

/* Of the raw numbers from `count` outwards, the one whose value the field holds best. */
static limit find_limit(const bcg_channel_spec *spec, double count, int direction, double room,
                        double rail)
{
    limit best = {.misfit = INFINITY};
    for (int i = -1; i <= SEARCHED_COUNTS && i <= room; i++) {
        double tried = i < 0 ? rail : count + direction * i;
        double value = tried * spec->scale + spec->offset;
        if (!((tried - count) * direction >= 0 && value >= LEAST_PHYSICAL &&
              value <= MOST_PHYSICAL))
            continue;
        double physical = fit_number(value, round);
        if (fabs(physical - value) < best.misfit)
            best = (limit){tried, physical, fabs(physical - value)};
    }
    return best;
}

/* Makes one digital step one raw count, if that errs by less than `tolerance`. */
static bool keep_counts(edf_signal *signal, int top, double tolerance)
{
    const bcg_channel_spec *spec = &signal->channel->spec;
    double one_end = round((signal->range.least - spec->offset) / spec->scale);
    double other_end = round((signal->range.most - spec->offset) / spec->scale);
    double low = fmin(one_end, other_end), high = fmax(fmax(one_end, other_end), low + 1);
    double steps = 2.0 * top + 1, room = floor((steps - (high - low)) / 2);
    bool rails_fit = spec->raw_top - spec->raw_low <= steps;
    limit bottom = find_limit(spec, low, -1, room, rails_fit ? round(spec->raw_low) : NAN);
    limit summit = find_limit(spec, high, 1, room, rails_fit ? round(spec->raw_top) : NAN);
    if (!(fmax(bottom.misfit, summit.misfit) < tolerance) || summit.count - bottom.count > steps ||
        bottom.physical == summit.physical)
        return false;
    signal->physical_min = fmin(bottom.physical, summit.physical);
    signal->physical_max = fmax(bottom.physical, summit.physical);
    bool as_they_are = bottom.count >= -top - 1 && summit.count <= top;
    signal->digital_min = as_they_are ? (int)bottom.count : -top - 1;
    signal->digital_max = signal->digital_min + (int)(summit.count - bottom.count);
    return true;
}

static bool fit_range(const export_plan *plan, edf_signal *signal, bcg_error *error)
{
    const bcg_channel_spec *spec = &signal->channel->spec;
    bool bdf = plan->job->format == BCG_EXPORT_BDF;
    int top = bdf ? BDF_TOP : EDF_TOP;
    if (isnan(signal->range.first))
        signal->range.first = signal->range.least = signal->range.most = 0;
    if (signal->range.least < LEAST_PHYSICAL || signal->range.most >= MOST_PHYSICAL)
        return BCG_FAIL(error,
                        "%s runs from %g to %g, which the header's %d characters cannot hold; "
                        "export to .xdf or .csv, or choose other channels with --channel",
                        spec->name, signal->range.least, signal->range.most, NUMBER_LENGTH);
    signal->physical_min = fit_number(signal->range.least, floor);
    signal->physical_max = fit_number(signal->range.most, ceil);
    if (signal->physical_max == signal->physical_min)
        signal->physical_max = floor(signal->physical_min) + 1;
    signal->digital_min = -top - 1;
    signal->digital_max = top;
    double step = (signal->physical_max - signal->physical_min) / (2.0 * top + 1);
    if (signal->range.whole_counts && keep_counts(signal, top, fmin(step, fabs(spec->scale)) / 2))
        return true;
    bcg_export_check_step(plan, signal->channel, &signal->range, step, bdf ? 24 : 16);
    return true;
}

static bool is_taken(const edf_signal *signals, size_t count, size_t own)
{
    const char *label = signals[own].label;
    for (size_t i = 0; i < count; i++)
        if (i < own ? strcmp(label, signals[i].label) == 0
                    : i > own && strcmp(label, signals[i].channel->spec.name) == 0)
            return true;
    return !*label || strcasecmp(label, "EDF Annotations") == 0 ||
           strcasecmp(label, "BDF Annotations") == 0;
}

/* A long name keeps its start and its end: the device and the signal. */
static void fit_label(const export_plan *plan, edf_signal *signals, size_t own)
{
    edf_signal *signal = &signals[own];
    char name[4 * TEXT_LENGTH];
    bcg_export_ascii(name, sizeof name - 1, signal->channel->spec.name);
    int length = (int)strlen(name), tail = length < EDF_LABEL_LENGTH / 2 ? 0 : EDF_LABEL_LENGTH / 2;
    snprintf(signal->label, sizeof signal->label, "%s", name);
    for (int attempt = length > EDF_LABEL_LENGTH ? 0 : 1;
         attempt == 0 || is_taken(signals, plan->channel_count, own); attempt++) {
        char joint[EDF_LABEL_LENGTH] = "~";
        if (attempt)
            snprintf(joint, sizeof joint, tail ? "~%d~" : "~%d", attempt + 1);
        snprintf(signal->label, sizeof signal->label, "%.*s%s%s",
                 EDF_LABEL_LENGTH - tail - (int)strlen(joint), name, joint, name + length - tail);
    }
    if (strcmp(signal->label, signal->channel->spec.name) != 0)
        bcg_export_warn(plan, "%s is labelled %s, since a label has %d ASCII characters",
                        signal->channel->spec.name, signal->label, EDF_LABEL_LENGTH);
}

bool bcg_edf_out_fit_signals(const export_plan *plan, edf_signal *signals, bcg_error *error)
{
    for (size_t i = 0; i < plan->channel_count; i++) {
        if (!fit_range(plan, &signals[i], error))
            return false;
        fit_label(plan, signals, i);
    }
    return true;
}

static double nudged(double limit_value)
{
    return limit_value + copysign(NUDGE, limit_value);
}

static bool set_signal(int handle, int number, const edf_signal *signal)
{
    char unit[UNIT_LENGTH + 1], name[TEXT_LENGTH + 1];
    bcg_export_ascii(unit, UNIT_LENGTH, signal->channel->spec.unit);
    bcg_export_ascii(name, TEXT_LENGTH, signal->channel->spec.name);
    return edf_set_samplefrequency(handle, number, signal->per_record) == 0 &&
           edf_set_physical_minimum(handle, number, nudged(signal->physical_min)) == 0 &&
           edf_set_physical_maximum(handle, number, nudged(signal->physical_max)) == 0 &&
           edf_set_digital_minimum(handle, number, signal->digital_min) == 0 &&
           edf_set_digital_maximum(handle, number, signal->digital_max) == 0 &&
           edf_set_label(handle, number, signal->label) == 0 &&
           edf_set_physical_dimension(handle, number, unit) == 0 &&
           edf_set_transducer(handle, number, name) == 0;
}

/* The first of January 1985 is the custom for a date that is unknown. */
static bool set_start(const export_plan *plan, int handle)
{
    bcg_date start;
    double fraction_s;
    if (!bcg_export_local_start(plan, &start, &fraction_s) || start.year < FIRST_YEAR ||
        start.year > LAST_YEAR) {
        bcg_export_warn(plan,
                        "EDF holds dates from %d to %d, so the header's start is the first of them",
                        FIRST_YEAR, LAST_YEAR);
        return edf_set_startdatetime(handle, FIRST_YEAR, 1, 1, 0, 0, 0) == 0;
    }
    return edf_set_startdatetime(handle, start.year, start.month, start.day, start.hour,
                                 start.minute, start.second) == 0 &&
           edf_set_subsecond_starttime(handle, (int)lround(fraction_s * SUBSECOND_TICKS)) == 0;
}

bool bcg_edf_out_set_header(const export_plan *plan, const edf_signal *signals, int handle)
{
    for (size_t i = 0; i < plan->channel_count; i++)
        if (!set_signal(handle, (int)i, &signals[i]))
            return false;
    const bcg_session *session = bcg_reader_session(plan->reader);
    char subject[TEXT_LENGTH + 1], origin[TEXT_LENGTH + 1];
    bcg_export_ascii(subject, TEXT_LENGTH, session->spec.subject);
    snprintf(origin, sizeof origin, "session=%" PRId64 " t0=%.12g", session->id, plan->start_s);
    return edf_set_patientcode(handle, subject) == 0 && edf_set_equipment(handle, "bcgd") == 0 &&
           edf_set_recording_additional(handle, origin) == 0 && set_start(plan, handle);
}
