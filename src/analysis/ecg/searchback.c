/* A second look at the chosen beats, by the waves that their neighbours have.
 *
 * In heart block a P wave stands alone where a beat is due. So a small beat is dropped if it is
 * the size of the P waves before the beats around it.
 *
 * A small or blunt early beat has too little energy in the QRS band, and is near enough to the last
 * beat to pass for its T wave. So a long interval is searched again: a candidate in it is a beat if
 * it is far taller than what follows the neighbouring beats at the same distance. */
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"
#include "stages.h"

#define LOW_HZ 3.5   /* weakens T and leaves a wide complex */
#define REACH_S 0.06 /* each way, over which a height is taken */
#define P_BEFORE_S 0.15
/* The shares and factors were set on the MIT-BIH Arrhythmia Database. */
#define SMALL_SHARE 0.25 /* of the neighbours' height */
#define P_TIMES 1.5
#define LONG_TIMES 1.2   /* the usual interval */
#define LEAST_SHARE 0.22 /* of the neighbours' height */
#define NOVEL_TIMES 2.2
#define SURE_TIMES 5.0  /* in an interval that is not long */
#define FLOOR_TIMES 4.0 /* below it, half of what was found was noise */
#define AFTER_S 0.25    /* the least time from the beat before */
#define AFTER_ODD_S 0.5 /* from one of another shape, whose T wave the neighbours do not show */
#define ODD_SHARE 0.6   /* of the usual height; a smaller beat has a small T wave too */
#define ALIKE 0.8       /* correlation */
#define BEFORE_S 0.36   /* and to the next, whose P wave lies nearer */

enum {
    NEIGHBOURS = 6 /* each way */
};

typedef struct {
    bcg_wave wave;
    BCG_ARRAY(bcg_qrs *) beats;
} context;

static double height_at(bcg_wave wave, double time_s)
{
    return bcg_wave_range(wave, (time_s - REACH_S) * wave.rate_hz,
                          (time_s + REACH_S) * wave.rate_hz);
}

/* The median height at this distance from the beats around number `at`, short of the next beat. */
static double usual_height(const context *in, size_t at, double offset_s)
{
    double heights[2 * NEIGHBOURS + 1];
    size_t count = 0;
    for (size_t k = at > NEIGHBOURS ? at - NEIGHBOURS : 0;
         k <= at + NEIGHBOURS && k + 1 < in->beats.count; k++) {
        double time_s = in->beats.items[k]->time_s;
        double room_s = in->beats.items[k + 1]->time_s - time_s - 3 * REACH_S;
        if (k != at)
            heights[count++] = height_at(in->wave, time_s + fmin(offset_s, fmax(room_s, 0)));
    }
    return bcg_median(heights, count);
}

static double usual_interval_s(const context *in, size_t at)
{
    double intervals[2 * NEIGHBOURS + 1];
    size_t count = 0;
    for (size_t k = at > NEIGHBOURS ? at - NEIGHBOURS : 0;
         k <= at + NEIGHBOURS && k + 1 < in->beats.count; k++)
        intervals[count++] = in->beats.items[k + 1]->time_s - in->beats.items[k]->time_s;
    return bcg_median(intervals, count);
}

static void list_beats(context *in, const bcg_qrs_list *list)
{
    in->beats.count = 0;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].chosen)
            BCG_PUSH(in->beats, &list->items[i]);
}

static bool is_p_wave(const context *in, size_t at)
{
    const bcg_qrs *wave = in->beats.items[at];
    if (wave->size >= SMALL_SHARE * wave->level)
        return false;
    double p_height =
        fmax(usual_height(in, at, -P_BEFORE_S), usual_height(in, at, -P_BEFORE_S - REACH_S));
    double times = height_at(in->wave, wave->time_s) / p_height;
    return times < P_TIMES && times > 1 / P_TIMES;
}

static void search_interval(const context *in, size_t at)
{
    bcg_qrs *from = in->beats.items[at], *to = in->beats.items[at + 1], *best = NULL;
    double times = to->time_s - from->time_s > LONG_TIMES * usual_interval_s(in, at) ? NOVEL_TIMES
                                                                                     : SURE_TIMES;
    double usual = usual_height(in, at, 0);
    bool odd =
        bcg_qrs_likeness(from, to) < ALIKE && height_at(in->wave, from->time_s) > ODD_SHARE * usual;
    double after_s = odd ? AFTER_ODD_S : AFTER_S;
    for (bcg_qrs *qrs = from + 1; qrs->time_s < to->time_s - BEFORE_S; qrs++) {
        double offset_s = qrs->time_s - from->time_s;
        double height = height_at(in->wave, qrs->time_s);
        if (offset_s > after_s && qrs->plausible && height > LEAST_SHARE * usual &&
            (!best || qrs->size > best->size) && qrs->size > FLOOR_TIMES * qrs->floor &&
            height > times * usual_height(in, at, offset_s))
            best = qrs;
    }
    if (best)
        best->chosen = true;
}

void bcg_qrs_search_back(bcg_wave clean, bcg_qrs_list *list)
{
    double *x = bcg_wave_copy(clean);
    bcg_filter_band(x, clean.count, clean.rate_hz, LOW_HZ, 0);
    context in = {.wave = {x, clean.count, clean.rate_hz}};
    list_beats(&in, list);
    for (size_t at = 0; at < in.beats.count; at++)
        in.beats.items[at]->chosen = !is_p_wave(&in, at);
    list_beats(&in, list);
    for (size_t at = 0; at + 1 < in.beats.count; at++)
        search_interval(&in, at);
    free((void *)in.beats.items);
    free(x);
    bcg_qrs_keep_chosen(list);
}
