#include "bcg/calibration/qc_findings.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/results/qc.h"

#define UNCERTAINTY_SHARE                                                                          \
    0.01                 /* of the pass band's amplitude: the accuracy that docs/qc.md gives */
#define HUM_FROM_HZ 40.0 /* steps above it lie near the mains */

static void say_and_free(void (*say)(const char *line), char *line)
{
    say(line);
    free(line);
}

static bool say_uncertain(bcg_session_ref session, void (*say)(const char *line), bcg_error *error)
{
    bcg_select *step = bcg_select_qc_steps(session, false, NULL, UNCERTAINTY_SHARE);
    while (bcg_select_next(step)) {
        double hz = bcg_select_number(step, "nominal_hz");
        const char *cause = hz > HUM_FROM_HZ
                                ? "hum lies on the step; shield the leads or run on batteries"
                                : "the baseline moves like the sine; hold the step for longer";
        if (bcg_select_number(step, "doubtful") > 0)
            say_and_free(
                say, bcg_format("Uncertain at %g Hz, by up to %.1f %% in %.0f of the channels: %s",
                                hz, 100 * bcg_select_number(step, "doubt"),
                                bcg_select_number(step, "doubtful"), cause));
    }
    return bcg_select_close(step, error);
}

static bool say_failures(bcg_session_ref session, void (*say)(const char *line), bcg_error *error)
{
    bcg_select *point = bcg_select_qc_failures(session);
    while (bcg_select_next(point)) {
        const char *channel = bcg_select_text(point, "channel");
        const char *general = bcg_select_text(point, "channel_reason");
        const char *own = bcg_select_text(point, "reason");
        if (general && bcg_select_number(point, "first") > 0)
            say_and_free(say, bcg_format("FAIL %s at every frequency: %s", channel, general));
        if (own && !(general && strcmp(own, general) == 0))
            say_and_free(say, bcg_format("FAIL %s at %g Hz: %s", channel,
                                         bcg_select_number(point, "nominal_hz"), own));
    }
    return bcg_select_close(point, error);
}

bool bcg_qc_findings(bcg_session_ref session, void (*say)(const char *line), bcg_error *error)
{
    if (!say_uncertain(session, say, error) || !say_failures(session, say, error))
        return false;
    bcg_select *run = bcg_select_qc_run(session);
    if (bcg_select_next(run)) {
        const char *left_out = bcg_select_text(run, "left_out");
        double all = bcg_select_number(run, "channels"), failed = bcg_select_number(run, "failed");
        if (left_out)
            say_and_free(say, bcg_format("Not fed the sweep, and left out: %s", left_out));
        say_and_free(say, bcg_format("%s: %.0f of %.0f channels", failed > 0 ? "FAIL" : "PASS",
                                     failed > 0 ? failed : all, all));
    }
    return bcg_select_close(run, error);
}

typedef struct {
    char *channel;
    double position, nominal_hz, measured_hz, amplitude_uv, noise_uv;
    bool in_band, passed;
} response_point;

typedef BCG_ARRAY(response_point) response;

/* 1 for a unit that is no voltage. */
static double microvolts_in(const char *unit)
{
    static const struct {
        const char *unit;
        double uv;
    } units[] = {{"V", 1e6}, {"mV", 1e3}, {"nV", 1e-3}};
    for (size_t i = 0; unit && i < BCG_COUNT(units); i++)
        if (strcmp(unit, units[i].unit) == 0)
            return units[i].uv;
    return 1;
}

static int by_position(const void *one, const void *other)
{
    const response_point *a = one, *b = other;
    double ahead =
        a->position != b->position ? a->position - b->position : a->nominal_hz - b->nominal_hz;
    return (ahead > 0) - (ahead < 0);
}

static bool read_response(bcg_session_ref session, response *points, bcg_error *error)
{
    bcg_select *row = bcg_select_qc_response(session);
    while (bcg_select_next(row)) {
        double uv = microvolts_in(bcg_select_text(row, "unit"));
        BCG_PUSH(*points, (response_point){
                              .channel = bcg_strdup(bcg_select_text(row, "channel")),
                              .position = bcg_select_number(row, "position"),
                              .nominal_hz = bcg_select_number(row, "nominal_hz"),
                              .measured_hz = bcg_select_number(row, "measured_hz"),
                              .amplitude_uv = uv * bcg_select_number(row, "amplitude"),
                              .noise_uv = uv * bcg_select_number(row, "noise"),
                              .in_band = bcg_select_number(row, "in_band") > 0,
                              .passed = bcg_select_number(row, "passed") > 0,
                          });
    }
    if (points->count)
        qsort(points->items, points->count, sizeof *points->items, by_position);
    return bcg_select_close(row, error);
}

static void free_response(response *points)
{
    for (size_t i = 0; i < points->count; i++)
        free(points->items[i].channel);
    free(points->items);
}

static double percent(double now, double before)
{
    return before != 0 ? 100 * (now / before - 1) : NAN;
}

static void add_change(bcg_qc_changes *changes, const response_point *now, const response *earlier)
{
    for (size_t i = 0; i < earlier->count; i++) {
        const response_point *before = &earlier->items[i];
        if (before->nominal_hz == now->nominal_hz && strcmp(before->channel, now->channel) == 0)
            BCG_PUSH(*changes, (bcg_qc_change){bcg_strdup(now->channel), now->nominal_hz,
                                               now->measured_hz - before->measured_hz,
                                               percent(now->amplitude_uv, before->amplitude_uv),
                                               percent(now->noise_uv, before->noise_uv),
                                               now->in_band || before->in_band, before->passed,
                                               now->passed, NAN});
    }
}

/* Of the channel whose changes start at `at`. Gives the start of the next. */
static size_t mark_largest(const bcg_qc_changes *changes, size_t at)
{
    const char *channel = changes->items[at].channel;
    bcg_qc_change *largest = NULL;
    double sum = 0, count = 0;
    for (; at < changes->count && strcmp(changes->items[at].channel, channel) == 0; at++) {
        bcg_qc_change *change = &changes->items[at];
        if (!change->in_band || isnan(change->amplitude_percent))
            continue;
        if (!largest || fabs(change->amplitude_percent) > fabs(largest->amplitude_percent))
            largest = change;
        sum += change->amplitude_percent;
        count++;
    }
    if (largest)
        largest->mean_percent = sum / count;
    return at;
}

bool bcg_qc_compare(bcg_session_ref session, int64_t earlier_id, bcg_qc_changes *changes,
                    bcg_error *error)
{
    response now = {0}, earlier = {0};
    bool good = read_response(session, &now, error) &&
                read_response((bcg_session_ref){session.store, earlier_id}, &earlier, error);
    for (size_t i = 0; i < now.count; i++)
        add_change(changes, &now.items[i], &earlier);
    for (size_t at = 0; at < changes->count;)
        at = mark_largest(changes, at);
    free_response(&now);
    free_response(&earlier);
    return good && (changes->count ||
                    BCG_FAIL(error,
                             "sessions %" PRId64 " and %" PRId64 " share no channel name and"
                             " frequency; give --against a calibration of the same amplifier",
                             session.id, earlier_id));
}

void bcg_qc_changes_free(bcg_qc_changes *changes)
{
    for (size_t i = 0; i < changes->count; i++)
        free(changes->items[i].channel);
    free(changes->items);
}
