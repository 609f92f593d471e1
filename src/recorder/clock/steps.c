/* Finds the steps in the earliest arrivals, and decides what each one is.
 *
 * A point's floor is the least residual from there on, so a delay that passes, however long, does
 * not show in it: only what stays. Later points count for a little less, which lets the floor
 * follow a link that gets quicker. Where the floor ahead stands above the floor behind, frames may
 * be missing.
 *
 * The rule for a rise has three parts:
 *
 *   1. It counts only if the points stay at the new level. A backlog works itself off.
 *   2. The best witness says how many frames it is: the board's counter, which allows only whole
 *      wraps; else its markers; else the length of a silence; else the narrowest band (band.c).
 *   3. If the board may have restarted in it, or that count leaves it out of step, the run ends
 *      there and a new one is fitted. Otherwise the frames are put back and the run goes on. */
#include <math.h>
#include <stdlib.h>

#include "track.h"

#define WANDER 0.5e-3 /* seconds a second that the least delay may move: a rough period's error */
#define WANDER_GAP_S 0.25 /* a longer silence earns no more, or it would hide its own loss */
#define BEHIND_S 1.0      /* enough for a prompt read, and too short for most slips */

/* The least rise that is looked at: a period less the beat's sawtooth at 500 Hz. */
#define LEAST_STEP_S 0.8e-3
#define LEAST_STEP_PERIODS 0.4
#define LEAST_FALL_STEPS 1.8 /* of those: most of a period, and more than a beat's slip */

#define STEADY_S 0.1     /* a new level must last this long, or it may be a backlog */
#define DRAIN_SHARE 0.25 /* a backlog loses more of its height than this meanwhile */

/* The rise is over where the floor is this near its new level: past the middle, and within a slip
 * of the beat or most of a period. */
#define NEAR_STEP_SHARE 0.4
#define NEAR_PERIODS 0.6
#define NEAR_S (1.2 * USB_BEAT_S)

/* In periods: what is taken for one frame, or for none, though the sawtooth blurs it. */
#define BLUR_PERIODS 0.4
#define MOST_OF_A_PERIOD 0.75
#define SLIP_PERIODS 1.2 /* a coarse link's slip, with noise */
#define SLIP_LEAD_S 0.6  /* a resonator slips about so often */

#define SCATTER_S 10e-3   /* of the promptest reads over a radio; a backlog is later */
#define OFF_STEP_S 0.4e-3 /* between floors of one phase, but for a slip */
#define NEW_PHASE_S 20e-3 /* a shorter rise that is out of step is the link's doing */
#define SURPLUS_S 25e-3   /* a fall of more than any timer */
#define SETTLING_S 1.0    /* the stale bytes at an open have drained by then */
#define FRAMES_MOST 1e15  /* keeps junk within 64 bits */

enum {
    PHASE_KEPT_FRAMES = 2, /* so few are lost on the way, not by a restart */
    PACE_POINTS = 3,       /* the fewest that show a pace */
    EVEN_SLIPS = 3,        /* the fewest that show an even spacing */
    JUMPS_TRIED = 2        /* the loss and a slip beside it */
};

typedef struct {
    track *run;
    double *ahead_s; /* each point's floor */
    double behind_s; /* the floor of the points before `at` */
    double steady_from_s;
    size_t at;
} scan;

typedef struct {
    size_t at;      /* the first point after it */
    size_t reached; /* the first that has come down to its level: later, after a backlog */
    double level_s, height_s;
    bool coarse, sudden;
} rise;

static double late_s(const track *run, size_t at)
{
    const point *seen = &run->points.items[at];
    return residual_of(seen->tick, seen->latest_s, run->period_s);
}

static double wander_before_s(const track *run, size_t at)
{
    double gap_s = run->points.items[at].latest_s - run->points.items[at - 1].latest_s;
    return WANDER * (gap_s < 0 ? 0 : gap_s < WANDER_GAP_S ? gap_s : WANDER_GAP_S);
}

static void find_floors(scan *pass, size_t from)
{
    const track *run = pass->run;
    double floor_s = INFINITY;
    for (size_t at = run->points.count; at-- > from;) {
        double here_s = late_s(run, at);
        floor_s = here_s < floor_s ? here_s : floor_s;
        pass->ahead_s[at] = floor_s;
        floor_s += at ? wander_before_s(run, at) : 0;
    }
}

static void advance_to(scan *pass, size_t to)
{
    for (; pass->at < to; pass->at++) {
        double here_s = late_s(pass->run, pass->at);
        double carried_s = pass->behind_s + (pass->at ? wander_before_s(pass->run, pass->at) : 0);
        pass->behind_s = here_s < carried_s ? here_s : carried_s;
    }
}

/* Goes on from `at`, after the ticks have changed or the floor has moved for good. */
static void resume(scan *pass, size_t at)
{
    find_floors(pass, at);
    pass->at = at;
    pass->behind_s = pass->ahead_s[at];
    pass->steady_from_s = pass->run->points.items[at].latest_s;
    advance_to(pass, at + 1);
}

/* The point by which a level that begins at `at` has lasted; their count if it has not yet. */
static size_t level_end(const track *run, size_t at)
{
    const point *points = run->points.items;
    size_t to = at;
    while (to < run->points.count &&
           (to - at < LEVEL_POINTS || points[to].latest_s - points[at].latest_s < STEADY_S))
        to++;
    return to;
}

/* Whether the points from `at` on stay at their level, rather than work off a backlog. */
static bool stays(const scan *pass, size_t at, double step_s)
{
    const track *run = pass->run;
    const point *points = run->points.items;
    size_t to = level_end(run, at);
    double least_s = INFINITY;
    for (size_t i = at; i < to; i++)
        least_s = fmin(least_s, late_s(run, i));
    if (to < run->points.count)
        return least_s - pass->ahead_s[at] < DRAIN_SHARE * step_s + run->period_s + USB_BEAT_S;
    /* No backlog drains at just the board's pace, so a few points prove a large step. */
    return step_s > STEADY_S && to - at >= PACE_POINTS &&
           fabs(late_s(run, to - 1) - late_s(run, at)) <
               DRAIN_SHARE * (points[to - 1].latest_s - points[at].latest_s);
}

/* Where the board has reported a loss, the rest of it lies too. */
static void join_known_loss(const track *run, loss *placed)
{
    for (size_t i = run->losses.count; i && run->losses.items[i - 1].before >= placed->earliest;) {
        int64_t known = run->losses.items[--i].before;
        if (known <= placed->latest) {
            *placed = (loss){.before = known, .earliest = known, .latest = known};
            return;
        }
    }
}

/* The loss lies among the frames of one read. An adapter sends what it holds when its timer ends,
 * so a long loss comes before them all, unless the host was late as well. */
static loss place(const scan *pass, const rise *seen)
{
    const track *run = pass->run;
    const point *points = run->points.items;
    size_t at = seen->at, last = run->points.count - 1;
    loss placed = {.earliest = points[at - 1].frame + 1, .latest = points[at].frame};
    size_t next = at + LEVEL_POINTS < last ? at + LEVEL_POINTS : last;
    double usual = (double)(points[next].frame - points[at].frame) / fmax(1, (double)(next - at));
    double frames = (double)(placed.latest - placed.earliest + 1);
    bool flushed = seen->height_s > usual * run->period_s && frames <= usual + 1;
    placed.before = flushed ? placed.earliest : (placed.earliest + placed.latest + 1) / 2;
    /* A board whose buffer fills in a stall loses the frames after those in it. */
    if (seen->reached > at)
        placed.latest =
            points[seen->reached + LEVEL_POINTS < last ? seen->reached + LEVEL_POINTS : last].frame;

    double sure_s = seen->height_s > SLOW_PERIOD_S ? NEAR_S : LEVEL_S;
    for (size_t i = at; i < last && pass->ahead_s[i] < seen->level_s - sure_s; i++)
        placed.latest = points[i + 1].frame > placed.latest ? points[i + 1].frame : placed.latest;
    join_known_loss(run, &placed);
    return placed;
}

/* A timer of one period gives one frame a read, so nothing shows it but its slips: single losses,
 * all evenly spaced, with no other step among them. */
static void recognise_slips(track *run)
{
    size_t count = run->losses.count;
    if (count < EVEN_SLIPS || run->lossy || !link_may_be_timer(run->period_s))
        return;
    const loss *losses = run->losses.items;
    double gap = (double)(losses[count - 1].before - losses[count - 2].before);
    for (size_t i = 0; i < count; i++)
        if (losses[i].count != 1 || losses[i].evidence != LOSS_INFERRED ||
            (i &&
             fabs((double)(losses[i].before - losses[i - 1].before) / gap - 1) > EVEN_SLIPS_SHARE))
            return;
    if (link_timer_is_fine(run->bins.items, run->bins.count, run->period_s))
        return;
    run->coarse_seen = true;
    while (run->losses.count)
        track_remove_loss(run, run->losses.count - 1);
}

/* A slip just before a loss would be given the loss's count, so the new level is read
 * after both. */
static size_t skip_slip(const scan *pass)
{
    const track *run = pass->run;
    const point *points = run->points.items;
    for (size_t at = pass->at;
         at < run->points.count && points[at].latest_s - points[pass->at].latest_s < SLIP_LEAD_S;
         at++)
        if (pass->ahead_s[at] - pass->behind_s > MOST_OF_A_PERIOD * run->period_s)
            return at;
    return pass->at;
}

/* The first point from `at` on that jumps, if it comes soon and by about a period; else 0. */
static size_t next_jump(const track *run, size_t at)
{
    const point *points = run->points.items;
    for (size_t next = at; next + JUMP_POINTS <= run->points.count &&
                           points[next].latest_s - points[at].latest_s < SLIP_LEAD_S;
         next++) {
        double jump_s = points_jump_s(&points[next], run->period_s);
        if (jump_s > (1 - BLUR_PERIODS) * run->period_s)
            return jump_s < (1 + BLUR_PERIODS) * run->period_s ? next : 0;
    }
    return 0;
}

/* On a coarse link the floor reaches its new level away from the loss. Under one lost frame it
 * climbs with the sawtooth, and is up too soon; a slip just after a longer loss makes it late,
 * which would part the loss from the marker that counts it. */
static size_t find_jump(const scan *pass, size_t at, double step_s)
{
    const track *run = pass->run;
    if (llround(step_s / run->period_s) <= 1) {
        size_t jump = at - 1;
        for (int tried = 0; tried < JUMPS_TRIED && (jump = next_jump(run, jump + 1)); tried++)
            if (band_count_missing(run, jump, 1))
                return jump;
        return at;
    }
    size_t first = run->modulus ? pass->at : at;
    double most_s = fmax((1 - NEAR_STEP_SHARE) * step_s, step_s - SLIP_PERIODS * run->period_s);
    while (first < at && pass->ahead_s[first] - pass->behind_s < most_s)
        first++;
    return first;
}

/* Between the earliest of the few points on each side. */
static double local_jump_s(const track *run, size_t at)
{
    double before_s = INFINITY, after_s = INFINITY;
    for (size_t i = 0; i < LEVEL_POINTS; i++) {
        before_s = fmin(before_s, late_s(run, i < at ? at - 1 - i : 0));
        after_s = fmin(after_s, late_s(run, at + i < run->points.count ? at + i : at));
    }
    return after_s - before_s;
}

/* A slip down soon after a loss puts the floor's rise too early: at the first point that is as late
 * as those after the slip. The loss is at the next jump, or failing that the next half one; else 0.
 */
static size_t find_local_jump(const scan *pass, const rise *seen)
{
    const track *run = pass->run;
    size_t half = 0;
    for (size_t at = seen->at;
         at < run->points.count && pass->ahead_s[at] < seen->level_s + BLUR_PERIODS * run->period_s;
         at++) {
        double jump = local_jump_s(run, at) / run->period_s;
        if (jump > MOST_OF_A_PERIOD)
            return at;
        half = half || jump < BLUR_PERIODS ? half : at;
    }
    return half;
}

static rise measure_rise(const scan *pass)
{
    const track *run = pass->run;
    size_t level_at = (run->lossy && run->slips < 0 ? pass->at : skip_slip(pass)) + LEVEL_POINTS,
           last = run->points.count - 1;
    rise seen = {.at = pass->at,
                 .level_s = pass->ahead_s[level_at < last ? level_at : last],
                 .coarse = points_are_coarse(run->points.items, run->points.count)};
    seen.height_s = seen.level_s - pass->behind_s;
    double near_s =
        fmin(NEAR_STEP_SHARE * seen.height_s, fmax(NEAR_PERIODS * run->period_s, NEAR_S));
    if (run->spec.counter_modulus)
        near_s = fmin(NEAR_STEP_SHARE * seen.height_s, SCATTER_S);
    while (pass->ahead_s[seen.at] < seen.level_s - near_s)
        seen.at++;
    if (seen.coarse)
        seen.at = find_jump(pass, seen.at, seen.height_s);
    bool slight = run->modulus && seen.height_s < MOST_OF_A_PERIOD * run->period_s;
    size_t jump = (run->lossy || slight) && !seen.coarse ? find_local_jump(pass, &seen) : seen.at;
    seen.sudden = jump > 0;
    seen.at = jump ? jump : seen.at;
    seen.reached = seen.at;
    while (seen.reached < last &&
           late_s(run, seen.reached) > seen.level_s + SCATTER_S + run->period_s)
        seen.reached++;
    return seen;
}

/* A backlog that a loss or the last point cuts short leaves a floor, at which nothing stays.
 * Returns the point after such a one; else 0. */
static size_t skip_false_floor(const scan *pass, const rise *seen)
{
    const track *run = pass->run;
    if (seen->reached == seen->at && !(run->spec.counter_modulus && seen->height_s > SCATTER_S))
        return 0;
    size_t end = level_end(run, seen->reached);
    for (size_t at = seen->reached; at < end; at++)
        if (pass->ahead_s[at] > seen->level_s + SCATTER_S + run->period_s)
            return at;
    return end == run->points.count ? end : 0;
}

/* Frequent losses leave too little between them for a band, but their link has only the beat's
 * slips. A quick board's go down and may hide part of a rise; a slow one's add to it. */
static int64_t count_by_jump(const track *run, const rise *seen)
{
    double jump_s = local_jump_s(run, seen->at);
    double height_s =
        jump_s < seen->height_s + NEAR_S ? fmax(seen->height_s, jump_s) : seen->height_s;
    return llround((height_s - track_slip_s(run)) / run->period_s);
}

static int64_t count_wraps(const track *run, const rise *seen, double frames)
{
    double modulus = run->spec.counter_modulus, count = modulus * round(frames / modulus);
    double off_s = fabs(frames - count) * run->period_s;
    double across_s =
        run->points.items[seen->reached].latest_s - run->points.items[seen->at - 1].latest_s;
    return off_s <= SCATTER_S + ROUGH_RATE * across_s ? llround(count) : 0;
}

static int64_t count_frames(const scan *pass, const rise *seen, loss *found)
{
    track *run = pass->run;
    double frames = fmin(seen->height_s / run->period_s, FRAMES_MOST);
    if (run->spec.counter_modulus)
        return count_wraps(run, seen, frames);
    int64_t count = markers_count(run, found, frames, pass->ahead_s, pass->at, pass->behind_s);
    if (count >= 0)
        return count;
    int64_t guess = llround(fmax(frames, 1));
    if (seen->height_s > RESTART_S)
        found->count = guess;
    else if (run->lossy)
        found->count = count_by_jump(run, seen);
    else
        found->count = band_count_missing(run, seen->at, guess);
    markers_deduct(run, found);
    return found->count;
}

static bool ends_run(const track *run, const rise *seen, int64_t count)
{
    if (run->spec.counter_modulus)
        return seen->height_s > (count ? RESTART_S : NEW_PHASE_S + run->period_s);
    double off_s = fabs(seen->height_s - (double)count * run->period_s);
    bool off_step = !seen->coarse && seen->height_s > NEW_PHASE_S && off_s > OFF_STEP_S;
    return count > PHASE_KEPT_FRAMES && (seen->height_s > RESTART_S || off_step);
}

/* Returns false when the run ends here. */
static bool take_rise(scan *pass, size_t until, loss *gap)
{
    track *run = pass->run;
    rise seen = measure_rise(pass);
    if (seen.at >= until) {
        pass->at = until;
        return true;
    }
    size_t next = skip_false_floor(pass, &seen);
    if (next || !seen.sudden || !stays(pass, seen.reached, seen.height_s)) {
        advance_to(pass, next ? next : seen.at + 1);
        return true;
    }
    loss found = place(pass, &seen);
    found.count = count_frames(pass, &seen, &found);
    if (ends_run(run, &seen, found.count)) {
        found.before = found.earliest; /* so that the ambiguous frames are all in the new run */
        pass->at = seen.at;
        while (pass->at + 1 < run->points.count && run->points.items[pass->at].frame < found.before)
            pass->at++;
        for (size_t i = 0; !found.count && i < run->losses.count; i++) {
            if (run->losses.items[i].before == found.before) {
                track_remove_loss(run, i);
                found.refuted = true;
            }
        }
        *gap = found;
        return false;
    }
    if (found.count) {
        track_add_loss(run, found);
        recognise_slips(run);
    }
    resume(pass, seen.at);
    return true;
}

/* A fall undoes the last rise if it is as large: the link was slow for a while, and nothing was
 * lost. Any other large fall means bytes that the board's clock did not send, and ends the run. */
static bool take_fall(scan *pass, double fall_s, loss *gap)
{
    track *run = pass->run;
    const point *here = &run->points.items[pass->at];
    size_t index = run->losses.count;
    while (index && run->losses.items[index - 1].before > here->frame)
        index--;
    const loss *last = index ? &run->losses.items[index - 1] : NULL;
    if (last && last->evidence == LOSS_INFERRED &&
        fabs(fall_s - (double)last->count * run->period_s) < NEAR_PERIODS * run->period_s &&
        (last->count > 1 || !points_are_coarse(run->points.items, run->points.count))) {
        track_remove_loss(run, index - 1);
        resume(pass, pass->at);
        return true;
    }
    if (fall_s > SURPLUS_S + run->period_s && here->latest_s - pass->steady_from_s > SETTLING_S) {
        *gap = (loss){.before = here->frame};
        return false;
    }
    if (fall_s > SURPLUS_S)
        pass->steady_from_s = here->latest_s;
    advance_to(pass, pass->at + 1);
    return true;
}

size_t steps_find(track *run, size_t until, loss *gap)
{
    if (until <= run->settled)
        return until;
    scan pass = {.run = run, .behind_s = INFINITY, .steady_from_s = run->points.items[0].latest_s};
    pass.ahead_s = bcg_alloc(run->points.count, sizeof *pass.ahead_s);
    find_floors(&pass, run->settled);
    /* The floor behind starts afresh, as older points would bring back the slips among them. */
    const point *points = run->points.items;
    pass.at = run->spec.counter_modulus ? 0 : run->settled;
    while (pass.at && (run->settled - pass.at < LEVEL_POINTS ||
                       points[run->settled].latest_s - points[pass.at].latest_s < BEHIND_S))
        pass.at--;
    advance_to(&pass, run->settled ? run->settled : 1);
    double least_step_s = fmax(LEAST_STEP_PERIODS * run->period_s, LEAST_STEP_S);
    bool running = true;
    while (running && pass.at < until) {
        double fall_s = pass.behind_s - late_s(run, pass.at);
        if (pass.ahead_s[pass.at] - pass.behind_s > least_step_s)
            running = take_rise(&pass, until, gap);
        else if (fall_s > LEAST_FALL_STEPS * least_step_s)
            running = take_fall(&pass, fall_s, gap);
        else
            advance_to(&pass, pass.at + 1);
        if (running && run->checks.count &&
            markers_take_overdue(run, pass.at < run->points.count ? points[pass.at - 1].frame
                                                                  : INT64_MAX))
            resume(&pass, pass.at - 1);
    }
    free(pass.ahead_s);
    return pass.at;
}
