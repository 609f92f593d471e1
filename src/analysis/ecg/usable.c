/* A threshold that adapts finds "beats" in anything, so the beats must show that they are an ECG.
 * Real ones stand far above the floor and look like others nearby. Noise does neither, and a tone
 * repeats but does not stand out. The two measures make each beat's evidence, for or against.
 *
 * The wave is then split into usable and unusable stretches so as to gather the most evidence, at a
 * penalty for each change (Viterbi's algorithm with two states). A few poor beats among good ones
 * stay, a few lucky ones in noise go, and the border falls at the beat where the signal changes.
 * An interval does not count if it is very long or ends at a beat with everything against it. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "stages.h"

#define PLAIN_CONTRAST 3.5 /* size over floor that is evidence of nothing */
#define TONE_CONTRAST 1.6  /* below this no likeness helps */
#define MOST_FOR_CONTRAST 0.7
#define PLAIN_LIKENESS 0.77
#define FAINT_MATCHES 0.25 /* of its neighbours; a clear beat needs two */
#define LIKENESS_WEIGHT 7.0
#define MOST_FOR_UNLIKENESS 1.0
#define MOST_EVIDENCE 1.0
#define CHANGE_PENALTY 2.0
#define LEAST_EVIDENCE 2.5  /* in a usable stretch */
#define BORDER_EVIDENCE 0.5 /* for its first and last beat */
#define LONGEST_INTERVAL_S 3.0

enum {
    NEIGHBOURS = 16 /* each way */
};

static bool ruled_out(const bcg_qrs *beat)
{
    return !beat->plausible || beat->size < TONE_CONTRAST * beat->floor;
}

static double evidence(const bcg_qrs_list *list, size_t index)
{
    const bcg_qrs *beat = &list->items[index];
    if (ruled_out(beat))
        return -MOST_EVIDENCE;
    double matches[2 * NEIGHBOURS + 1] = {0};
    size_t count = 0;
    for (size_t k = index > NEIGHBOURS ? index - NEIGHBOURS : 0;
         k <= index + NEIGHBOURS && k < list->count; k++)
        if (k != index)
            matches[count++] =
                ruled_out(&list->items[k]) ? 0 : bcg_qrs_likeness(beat, &list->items[k]);
    double contrast = beat->floor > 0 ? log(beat->size / beat->floor / PLAIN_CONTRAST) : INFINITY;
    /* Narrow-band noise finds a few matches by chance, so a faint beat needs many. */
    double share = contrast < MOST_FOR_CONTRAST ? FAINT_MATCHES : 0;
    double likeness =
        count > 1 ? bcg_quantile(matches, count, 1 - fmax(share, 1 / (double)(count - 1))) : 0;
    double sum = fmin(contrast, MOST_FOR_CONTRAST) +
                 fmax(LIKENESS_WEIGHT * (likeness - PLAIN_LIKENESS), -MOST_FOR_UNLIKENESS);
    return fmax(-MOST_EVIDENCE, fmin(sum, MOST_EVIDENCE));
}

static bool gap_after(const bcg_qrs_list *list, size_t index)
{
    return index + 1 == list->count ||
           list->items[index + 1].time_s - list->items[index].time_s > LONGEST_INTERVAL_S;
}

/* With two states, only the lead of the best usable path over the best unusable one matters. */
static void split(bcg_qrs_list *list, const double *evidences)
{
    double *leads = bcg_alloc(list->count, sizeof *leads), lead = 0;
    for (size_t i = 0; i < list->count; i++) {
        leads[i] = lead + evidences[i];
        lead = gap_after(list, i) ? 0 : fmax(-CHANGE_PENALTY, fmin(leads[i], CHANGE_PENALTY));
    }
    bool usable = false;
    for (size_t i = list->count; i-- > 0;) {
        if (gap_after(list, i) || fabs(leads[i]) > CHANGE_PENALTY)
            usable = leads[i] > 0;
        list->items[i].chosen = usable;
    }
    free(leads);
}

static void drop_weak_stretches(bcg_qrs_list *list, double length_s, const double *evidences)
{
    for (size_t from = 0, to = 0; from < list->count; from = to) {
        double sum = evidences[to++];
        for (; list->items[from].chosen && !gap_after(list, to - 1) && list->items[to].chosen; to++)
            sum += evidences[to];
        bool starts = from > 0 || list->items[from].time_s > LONGEST_INTERVAL_S;
        bool stops = to < list->count || length_s - list->items[to - 1].time_s > LONGEST_INTERVAL_S;
        /* The click with which a signal is lost or comes back can pass for a poor beat. */
        for (size_t i = from; starts && i < to && evidences[i] < BORDER_EVIDENCE; i++)
            list->items[i].chosen = false;
        for (size_t i = to; stops && i > from && evidences[i - 1] < BORDER_EVIDENCE; i--)
            list->items[i - 1].chosen = false;
        for (size_t i = from; sum < LEAST_EVIDENCE && i < to; i++)
            list->items[i].chosen = false;
    }
}

void bcg_qrs_keep_usable(bcg_qrs_list *list, double length_s)
{
    double *evidences = bcg_alloc(list->count, sizeof *evidences);
    for (size_t i = 0; i < list->count; i++)
        evidences[i] = evidence(list, i);
    split(list, evidences);
    drop_weak_stretches(list, length_s, evidences);
    for (size_t i = 1; i < list->count; i++)
        list->items[i].continues = list->items[i - 1].chosen && !gap_after(list, i - 1) &&
                                   fmin(evidences[i - 1], evidences[i]) > -MOST_EVIDENCE;
    free(evidences);
    bcg_qrs_keep_chosen(list);
}
