/* P, PQ, QRS and QT, from the median of the normal beats in every lead.
 *
 * A T wave that ends on a flat slope, or has a U wave after it, can be read 150 ms apart in two
 * leads. So the leads whose QT a heart could have give a median, each weighed by how steeply its T
 * wave ends. That is the figure, unless it confirms the lead whose beats were found. The other
 * clear leads are its second estimate. */
#include <stdlib.h>

#include "analysis/ecg/intervals.h"
#include "bcg/analysis/detect.h"
#include "parts.h"

#define EXCERPT_S 10.0
#define MARGIN_S 2.0 /* for the window, and for the notch to settle */
/* These were set on the QT Database. QTc is Fridericia's. */
#define SHORTEST_QTC_S 0.31
#define LONGEST_QTC_S 0.56
#define USUAL_QTC_S 0.52 /* beyond it, half of the readings were of a U wave or a P wave */
#define CLEAR_SHARE 0.3  /* of the steepest lead's slope */

enum {
    EXCERPTS = 20,
    FEWEST_BEATS = 3,
    LEADS_MAX = 12
};

enum {
    P,
    PQ,
    QRS,
    QT,
    QTC,
    QTC_FRIDERICIA
};

static const figure_kind kinds[] = {
    [P] = {"p_ms", "P duration", "ms", 30, .timed = true},
    [PQ] = {"pq_ms", "PQ", "ms", 30, .timed = true},
    [QRS] = {"qrs_ms", "QRS duration", "ms", 30, .timed = true},
    [QT] = {"qt_ms", "QT", "ms", 40, .timed = true},
    [QTC] = {"qtc_ms", "QTc (Bazett)", "ms", 40, .timed = true},
    [QTC_FRIDERICIA] = {"qtc_fridericia_ms", "QTc (Fridericia)", "ms", 40, .timed = true}};

typedef struct {
    const char *name;
    bcg_ecg_waves waves, halves[2];
    double weight;
} lead;

typedef struct {
    const analysis *work;
    const scope *over;
    bcg_beats beats;
    stretches excerpts;
    double rr_s;
    lead leads[LEADS_MAX]; /* the first is the one whose beats were found */
    size_t count;
} survey;

/* All of a short time, and otherwise some hundreds of beats from all over it. */
static stretches choose_excerpts(bcg_beats beats)
{
    stretches excerpts = {0};
    for (size_t i = 0; i < EXCERPTS && beats.count; i++) {
        double t_s = beats.items[i * beats.count / EXCERPTS].t_s;
        stretches_add(&excerpts, t_s, t_s + EXCERPT_S);
    }
    return excerpts;
}

static void add_run(const survey *self, bcg_median_beat *median, const bcg_run *run, piece part)
{
    double *x = bcg_ecg_without_hum(run->wave);
    bcg_wave clean = {x, run->wave.count, run->wave.rate_hz};
    for (size_t i = bcg_beats_before(self->beats, part.from_s);
         i < self->beats.count && self->beats.items[i].t_s < part.to_s; i++)
        if (self->beats.items[i].label == BCG_BEAT_NORMAL)
            bcg_median_beat_add(median, clean, bcg_run_place(run, self->beats.items[i].t_s));
    free(x);
}

static bcg_ecg_waves delineate(const survey *self, bcg_median_beat *median, double from, double to,
                               bool store)
{
    double r_place;
    bcg_wave beat = bcg_median_beat_result(median, from, to, &r_place);
    for (size_t i = 0; store && i < beat.count; i++)
        BCG_RESULTS_ADD(self->work->results, "median_beats", BCG_TEXT(self->work->ecg.name),
                        BCG_REAL(((double)i - r_place) / beat.rate_hz), BCG_REAL(beat.x[i]));
    return bcg_ecg_find_waves(beat, r_place, self->rr_s);
}

static bool add_lead(survey *self, const bcg_channel *channel)
{
    bcg_source *source = open_source(self->work, channel);
    if (!source)
        return false;
    bcg_median_beat *median =
        bcg_median_beat_new(bcg_source_rate_hz(self->work->ecg.source),
                            (bcg_window){BCG_BEAT_BEFORE_S, BCG_BEAT_AFTER_S});
    bool good = true;
    for (piece part = {0}; good && stretches_next_piece(self->excerpts, &part);) {
        good = load_piece(self->work, source, part, MARGIN_S);
        bcg_runs runs = bcg_source_runs(source);
        for (size_t i = 0; i < runs.count; i++)
            add_run(self, median, &runs.items[i], part);
    }
    lead *next = &self->leads[self->count++];
    next->name = channel->spec.name;
    next->waves = delineate(self, median, 0, 1, next == self->leads && !self->over->condition);
    next->halves[0] = delineate(self, median, 0, 0.5, false);
    next->halves[1] = delineate(self, median, 0.5, 1, false);
    bcg_median_beat_free(median);
    bcg_source_close(source);
    return good;
}

static double qt_s(const bcg_ecg_waves *waves)
{
    return waves->t_end_s - waves->qrs_onset_s;
}

static double qtc_s(const survey *self, const lead *one)
{
    return qt_s(&one->waves) / cbrt(self->rr_s);
}

/* The one with at most half of the weight on each side of it, by the distance of its QT from
 * `from_s`; NULL when none has any. */
static const lead *weighted_median(const survey *self, double from_s)
{
    const lead *median = NULL;
    double least = INFINITY;
    for (const lead *one = self->leads; one < self->leads + self->count; one++) {
        double cost = 0;
        for (const lead *other = self->leads; other < self->leads + self->count; other++)
            if (other->weight > 0)
                cost += other->weight *
                        fabs(fabs(qt_s(&other->waves) - from_s) - fabs(qt_s(&one->waves) - from_s));
        if (one->weight > 0 && cost < least) {
            least = cost;
            median = one;
        }
    }
    return median;
}

static const lead *choose_qt(survey *self)
{
    for (int any = 0; any < 2; any++) {
        for (lead *one = self->leads; one < self->leads + self->count; one++) {
            bool possible = qtc_s(self, one) > SHORTEST_QTC_S && qtc_s(self, one) < LONGEST_QTC_S;
            one->weight = possible || any ? one->waves.t_slope : 0;
        }
        const lead *median = weighted_median(self, 0);
        if (!median)
            continue;
        const lead *own = self->leads;
        bool confirmed =
            own->weight > CLEAR_SHARE * median->weight &&
            1e3 * fabs(qt_s(&own->waves) - qt_s(&median->waves)) <= kinds[QT].tolerance;
        return confirmed ? own : median;
    }
    return self->leads;
}

static const lead *second_lead(survey *self, const lead *chosen)
{
    for (lead *one = self->leads; one < self->leads + self->count; one++)
        one->weight = one != chosen && one->waves.t_slope > CLEAR_SHARE * chosen->waves.t_slope
                          ? one->waves.t_slope
                          : 0;
    return weighted_median(self, qt_s(&chosen->waves));
}

static void fill_qt(const survey *self, const bcg_ecg_waves *waves, double *values)
{
    values[QT] = 1e3 * qt_s(waves);
    values[QTC] = values[QT] / sqrt(self->rr_s);
    values[QTC_FRIDERICIA] = values[QT] / cbrt(self->rr_s);
}

static void fill(const survey *self, const bcg_ecg_waves *own, const bcg_ecg_waves *for_qt,
                 double *values)
{
    values[P] = 1e3 * (own->p_end_s - own->p_onset_s);
    values[PQ] = 1e3 * (own->qrs_onset_s - own->p_onset_s);
    values[QRS] = 1e3 * (own->qrs_end_s - own->qrs_onset_s);
    fill_qt(self, for_qt, values);
}

static void store_waves(const survey *self, const lead *chosen)
{
    static const char *const names[] = {"p_onset", "p_end", "qrs_onset", "qrs_end", "t_end"};
    const bcg_ecg_waves *own = &self->leads[0].waves;
    double times_s[] = {own->p_onset_s, own->p_end_s, own->qrs_onset_s, own->qrs_end_s,
                        chosen->waves.t_end_s};
    for (size_t i = 0; i < BCG_COUNT(names); i++)
        if (!isnan(times_s[i]))
            BCG_RESULTS_ADD(self->work->results, "ecg_waves", BCG_TEXT(self->leads[0].name),
                            BCG_TEXT(names[i]), BCG_REAL(times_s[i]));
}

static void give(survey *self)
{
    const lead *own = self->leads, *chosen = choose_qt(self), *second = second_lead(self, chosen);
    double values[FAMILY_MAX], normal = 0;
    for (size_t i = 0; i < self->beats.count; i++)
        normal += self->beats.items[i].label == BCG_BEAT_NORMAL;
    evidence basis = track_evidence(&self->work->ecg, interval_tally(self->beats).sum * normal /
                                                          (double)self->beats.count);
    fill(self, &own->waves, &chosen->waves, values);
    for (int half = 0; half < 2; half++)
        fill(self, &own->halves[half], &chosen->halves[half],
             evidence_add(&basis, half_names[half]));
    if (second)
        fill_qt(self, &second->waves, evidence_add(&basis, second->name));
    for (int which = QT; which <= QTC_FRIDERICIA; which++)
        if (qtc_s(self, chosen) > USUAL_QTC_S || qtc_s(self, chosen) < SHORTEST_QTC_S)
            basis.caveats[which] =
                "few hearts have such a QT, so another wave may have been taken for T";
    give_figures(self->over, &basis, kinds, BCG_COUNT(kinds), values);
    if (isnan(values[P]))
        give_note(self->over, own->name, "no P wave shows in the median beat");
    if (isnan(values[QT]))
        give_note(self->over, own->name, "no end of the T wave shows in the median beat");
    if (!self->over->condition)
        store_waves(self, chosen);
}

bool intervals_give(const analysis *work, const scope *over)
{
    survey self = {.work = work, .over = over, .beats = beats_within(work->ecg.beats, over->time)};
    self.excerpts = choose_excerpts(self.beats);
    self.rr_s = interval_tally(self.beats).mean;
    const bcg_channel *own = work->ecg.channel, *channel;
    bool enough = self.beats.count >= FEWEST_BEATS, good = !enough || add_lead(&self, own);
    for (size_t i = 0; enough && good && self.count < LEADS_MAX &&
                       (channel = bcg_reader_channel(work->reader, i));
         i++)
        if (channel != own && has_kind(channel, "ecg") && !channel->electrode &&
            channel->spec.timeline == own->spec.timeline)
            good = add_lead(&self, channel);
    if (enough && good)
        give(&self);
    free(self.excerpts.items);
    free(self.beats.items);
    return good;
}
