/* A beat is ectopic when it comes early, or has another shape than the normal beat and is not quite
 * on time. It is an artefact when it splits an interval without disturbing the rhythm, or ends a
 * long one amid noise, where a beat may be missing. So is one that noise has spoiled, unless it
 * passes for normal: neither its shape nor its time can show that it is ectopic.
 *
 * How early is early depends on the person: breathing alone changes a young heart's intervals by a
 * fifth. So the limit is a multiple of the changes between the intervals around, and in
 * fibrillation leaves only the shape to judge by. Less is asked of a beat that has a second sign
 * against it: its shape, or a pause after it. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "beats.h"

/* These were set on the MIT-BIH Arrhythmia Database. */
#define LEAST_UNLIKE 0.025
#define UNLIKE_TIMES 5.0 /* the lower quartile of the unlikeness around, for a noisy ECG */
#define SURELY_UNLIKE 0.12
#define VERY_UNLIKE 0.25   /* ectopic even on time */
#define SMOOTH_CHANGE 0.08 /* to the next interval */
#define ON_TIME 0.95       /* of the interval that was due */
#define LEAST_CHANGE 0.1   /* of the interval */
#define CHANGE_TIMES 9.0   /* the lower quartile of the changes around */
#define MOST_CHANGE 0.6
#define SECOND_SIGN 0.3    /* of the limit */
#define PAUSE_TIMES 2.0    /* the limit; intervals lengthen more suddenly than they shorten */
#define RUN_CHANGE 0.2     /* from the last normal interval, while a run of ectopic beats lasts */
#define RUN_INTERVAL_S 0.6 /* a run is a tachycardia, of 100 a minute or more */
#define LONGEST_RUN_S 60.0

enum {
    STEADY_INTERVALS = 4,
    NEAR = 5, /* intervals each way, for the usual one */
    FAR = 45  /* beats each way, for the usual change and unlikeness */
};

typedef struct {
    bcg_beats beats;
    bool *odd; /* in shape */
    double leeway;
} series;

static size_t first_around(size_t at)
{
    return at > FAR ? at - FAR : 0;
}

static void find_odd_shapes(const series *in)
{
    for (size_t at = 0; at < in->beats.count; at++) {
        double around[2 * FAR + 1], own = in->beats.items[at].unlikeness;
        size_t count = 0;
        for (size_t i = first_around(at);
             own > LEAST_UNLIKE && i <= at + FAR && i < in->beats.count; i++)
            around[count++] = in->beats.items[i].unlikeness;
        in->odd[at] = own > SURELY_UNLIKE || own > UNLIKE_TIMES * bcg_quantile(around, count, 0.25);
    }
}

/* An interval between two beats of the normal shape, or NAN. */
static double plain_s(const series *in, size_t at)
{
    return at && at < in->beats.count && !in->odd[at] && !in->odd[at - 1]
               ? in->beats.items[at].interval_s
               : NAN;
}

static double usual_s(const series *in, size_t at)
{
    double around[2 * NEAR];
    size_t count = 0;
    for (size_t i = at; count < NEAR && i-- > first_around(at);)
        if (!isnan(around[count] = plain_s(in, i)))
            count++;
    for (size_t i = at + 1, most = count + NEAR; count < most && i <= at + FAR; i++)
        if (!isnan(around[count] = plain_s(in, i)))
            count++;
    return bcg_median(around, count);
}

static double change_limit(const series *in, size_t at)
{
    double changes[2 * FAR + 1];
    size_t count = 0;
    for (size_t i = first_around(at); i <= at + FAR; i++)
        if (!isnan(changes[count] = fabs(plain_s(in, i + 1) / plain_s(in, i) - 1)))
            count++;
    return in->leeway *
           fmin(MOST_CHANGE, fmax(LEAST_CHANGE, CHANGE_TIMES * bcg_quantile(changes, count, 0.25)));
}

/* `steady` ended the last of several normal intervals in a row. A run may falter for a beat or two.
 */
static bool continues_run(const series *in, size_t at, const bcg_beat *steady)
{
    const bcg_beat *beat = &in->beats.items[at];
    return steady && steady + 1 < beat && steady[1].label == BCG_BEAT_ECTOPIC &&
           beat->interval_s < RUN_INTERVAL_S && beat->t_s - steady->t_s < LONGEST_RUN_S &&
           beat->interval_s < (1 - fmax(RUN_CHANGE, change_limit(in, at))) * steady->interval_s;
}

/* An inspiration both turns the heart and hurries it. So a shape that is only a little odd tells
 * nothing if the rhythm goes on smoothly, as it does not after an early beat. */
static bool tells_by_shape(const series *in, size_t at)
{
    const bcg_beat *beat = &in->beats.items[at];
    bool smooth =
        at + 1 < in->beats.count && fabs(beat[1].interval_s / beat->interval_s - 1) < SMOOTH_CHANGE;
    return in->odd[at] && (beat->unlikeness > VERY_UNLIKE || (in->leeway <= 1 && !smooth));
}

/* `last` ended the last normal interval. */
static bcg_beat_label judge(const series *in, size_t at, const bcg_beat *last)
{
    const bcg_beat *beat = &in->beats.items[at];
    bool odd = tells_by_shape(in, at), inside = at && at + 1 < in->beats.count;
    bcg_beat_label before = at ? beat[-1].label : BCG_BEAT_NORMAL;
    double own_s = beat->interval_s, next_s = inside ? beat[1].interval_s : NAN;
    double around_s = usual_s(in, at), last_s = last ? last->interval_s : NAN;
    if (!odd &&
        (before == BCG_BEAT_ARTEFACT || fabs(own_s / around_s - 1) < SECOND_SIGN * LEAST_CHANGE))
        return BCG_BEAT_NORMAL;

    double limit = change_limit(in, at), due_s = fmin(around_s, last_s);
    bool pause = next_s > (1 + PAUSE_TIMES * limit) * own_s;
    bool stays = own_s > RUN_INTERVAL_S && fabs(next_s / own_s - 1) < LEAST_CHANGE;
    if (own_s < (1 - limit * (odd || pause ? SECOND_SIGN : 1)) * due_s && (odd || !stays))
        return fabs((own_s + next_s) / around_s - 1) < LEAST_CHANGE ? BCG_BEAT_ARTEFACT
                                                                    : BCG_BEAT_ECTOPIC;
    bool alone = inside && !(in->odd[at - 1] && in->odd[at + 1]);
    if (odd && alone && (beat->unlikeness > VERY_UNLIKE || !(own_s > ON_TIME * due_s)))
        return BCG_BEAT_ECTOPIC;
    bool late =
        before == BCG_BEAT_NORMAL && own_s > (1 + PAUSE_TIMES * limit) * fmax(around_s, last_s);
    return late && (in->leeway < 1 || odd || in->odd[at - 1]) ? BCG_BEAT_ARTEFACT : BCG_BEAT_NORMAL;
}

void bcg_beats_label(bcg_beats beats, double leeway)
{
    series in = {beats, bcg_alloc(beats.count, sizeof(bool)), leeway};
    find_odd_shapes(&in);
    const bcg_beat *last = NULL, *steady = NULL;
    for (size_t at = 0, streak = 0; at < beats.count; at++) {
        bcg_beat *beat = &beats.items[at];
        if (!beat->pinned)
            beat->label = continues_run(&in, at, steady) ? BCG_BEAT_ECTOPIC : judge(&in, at, last);
        if (!beat->pinned && beat->spoiled && beat->label == BCG_BEAT_ECTOPIC)
            beat->label = BCG_BEAT_ARTEFACT;
        streak = isnan(bcg_beats_nn_s(beats, at)) ? 0 : streak + 1;
        last = streak || isnan(beat->interval_s) ? beat : last;
        steady = streak >= STEADY_INTERVALS ? beat : steady;
    }
    free(in.odd);
}

double bcg_beats_nn_s(bcg_beats beats, size_t at)
{
    bool normal = at && beats.items[at].label == BCG_BEAT_NORMAL &&
                  beats.items[at - 1].label == BCG_BEAT_NORMAL;
    return normal ? beats.items[at].interval_s : NAN;
}

bcg_beat *bcg_beats_near(bcg_beats beats, double t_s, double reach_s)
{
    size_t at = bcg_beats_before(beats, t_s);
    if (at && (at == beats.count || t_s - beats.items[at - 1].t_s < beats.items[at].t_s - t_s))
        at--;
    return beats.count && fabs(beats.items[at].t_s - t_s) <= reach_s ? &beats.items[at] : NULL;
}
