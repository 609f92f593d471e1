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
 *      wraps; else its markers; else the length of a silence; else the narrowest band (band.c),
 *      or where losses are too frequent for one, the jump itself.
 *   3. If the board may have restarted in it, or that count leaves it out of step, the run ends
 *      there and a new one is fitted. Otherwise the frames are put back and the run goes on. */
#include <math.h>
#include <stdlib.h>

#include "rise.h"

#define WANDER 0.5e-3 /* seconds a second that the least delay may move: a rough period's error */
#define WANDER_GAP_S 0.25 /* a longer silence earns no more, or it would hide its own loss */
#define BEHIND_S 1.0      /* enough for a prompt read, and too short for most slips */

/* The least rise that is looked at: a period less the beat's sawtooth at 500 Hz. */
#define LEAST_STEP_S 0.8e-3
#define LEAST_STEP_PERIODS 0.4
#define LEAST_FALL_STEPS 1.8 /* of those: most of a period, and more than a beat's slip */

#define OFF_STEP_S 0.4e-3 /* between floors of one phase, but for a slip */
#define NEW_PHASE_S 20e-3 /* a shorter rise that is out of step is the link's doing */
#define SURPLUS_S 25e-3   /* a fall of more than any timer */
#define SETTLING_S 1.0    /* the stale bytes at an open have drained by then */
#define FRAMES_MOST 1e15  /* keeps junk within 64 bits */

enum {
    PHASE_KEPT_FRAMES = 2, /* so few are lost on the way, not by a restart */
    EVEN_SLIPS = 3         /* the fewest that show an even spacing */
};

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

/* A timer of one period gives one frame a read, so nothing shows it but its slips: single losses,
 * all evenly spaced, with no other step among them. In a longer row, the band may have taken one
 * for two frames. */
static void recognise_slips(track *run)
{
    size_t count = run->losses.count;
    if (count < EVEN_SLIPS || run->lossy || !link_may_be_timer(run->period_s))
        return;
    const loss *losses = run->losses.items;
    double gap = (double)(losses[count - 1].before - losses[count - 2].before);
    int64_t spare = count > EVEN_SLIPS;
    for (size_t i = 0; i < count; i++)
        if ((spare -= losses[i].count - 1) < 0 || losses[i].evidence != LOSS_INFERRED ||
            (i &&
             fabs((double)(losses[i].before - losses[i - 1].before) / gap - 1) > EVEN_SLIPS_SHARE))
            return;
    if (link_timer_is_fine(run->bins.items, run->bins.count, run->period_s))
        return;
    run->coarse_seen = true;
    while (run->losses.count)
        track_remove_loss(run, run->losses.count - 1);
}

/* Frequent losses leave too little between them for a band, but their link has only the beat's
 * slips. A quick board's go down and may hide part of a rise; a slow one's add to it. */
static int64_t count_by_jump(const track *run, const rise *seen)
{
    double jump_s = rise_local_jump_s(run, seen->at);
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

/* Takes back what the board has counted before the gap, if the arrivals are further from it than
 * the period's error allows: the board began anew. */
static void refute(track *run, loss *gap, double off_s)
{
    for (size_t i = 0; i < run->losses.count; i++) {
        const loss *counted = &run->losses.items[i];
        if (counted->before == gap->before &&
            off_s > ROUGH_RATE * (double)counted->count * run->period_s) {
            track_remove_loss(run, i);
            gap->refuted = true;
        }
    }
}

/* The ambiguous frames all go to the new run. */
static void end_run(scan *pass, size_t at, loss *gap)
{
    const track *run = pass->run;
    gap->before = gap->earliest;
    while (at + 1 < run->points.count && run->points.items[at].frame < gap->before)
        at++;
    pass->at = at;
}

/* The rule at the head of this file. Returns false when the run ends here. */
static bool take_rise(scan *pass, size_t until, loss *gap)
{
    track *run = pass->run;
    rise seen = rise_measure(pass);
    if (seen.at >= until) {
        pass->at = until;
        return true;
    }
    size_t next = rise_skip_passing(pass, &seen);
    if (next) {
        advance_to(pass, next);
        return true;
    }
    loss found = rise_place(pass, &seen);
    found.count = count_frames(pass, &seen, &found);
    if (ends_run(run, &seen, found.count)) {
        *gap = found;
        end_run(pass, seen.at, gap);
        if (!gap->count)
            refute(run, gap, seen.height_s);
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
 * lost. One at a jump of the counter means that less time passed than the jump says. That ends the
 * run, and so does any other large fall, which means bytes that the board's clock did not send. */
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
    if (last && last->evidence == LOSS_COUNTED && last->before > here[-1].frame &&
        fall_s > NEW_PHASE_S + run->period_s) {
        *gap = (loss){.before = last->before};
        refute(run, gap, fall_s);
        return false;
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
    /* The floor behind starts afresh, as older points would bring back the slips among them. A
     * board that counts has none that matter. */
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
