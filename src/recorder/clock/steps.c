/* Finds the steps in the earliest arrivals, and decides what each one is.
 *
 * A point's floor is the least residual from there on, so a delay that passes, however long, does
 * not show in it: only what stays. Later points count for a little less, which lets the floor
 * follow a link that gets quicker. Where the floor ahead stands above the floor behind, frames may
 * be missing; markers, or else band.c, say how many. */
#include <math.h>
#include <stdlib.h>

#include "track.h"

#define WANDER 0.5e-3 /* seconds a second that the least delay may move */
#define WANDER_GAP_S 0.25
#define BEHIND_S 1.0
#define LEAST_STEP_S 0.8e-3
#define STEADY_S 0.1   /* a new level must last this long, or it may be a backlog */
#define RESTART_S 0.75 /* a board may have restarted in a gap this long */
#define SURPLUS_S 25e-3
#define SURE_S 0.3e-3 /* a point this near the new level is after the loss */
#define SLIP_LEAD_S 0.6
#define OFF_STEP_S 0.4e-3
#define ROUGH_RATE 5e-3 /* how far off the rough period can be on a coarse link */

enum {
    LEVEL_POINTS = 8
};

typedef struct {
    track *run;
    double *ahead_s; /* each point's floor */
    double behind_s; /* the floor of the points before `at` */
    double steady_from_s;
    size_t at;
} scan;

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

/* Whether the points from `at` on stay at their level, rather than work off a backlog. */
static bool stays(const scan *pass, size_t at, double step_s)
{
    const track *run = pass->run;
    const point *points = run->points.items;
    size_t to = at;
    double least_s = INFINITY;
    for (; to < run->points.count; to++) {
        if (to - at >= LEVEL_POINTS && points[to].latest_s - points[at].latest_s >= STEADY_S)
            break;
        least_s = fmin(least_s, late_s(run, to));
    }
    if (to < run->points.count)
        return least_s - pass->ahead_s[at] < 0.25 * step_s + run->period_s + USB_BEAT_S;
    /* No backlog drains at just the board's pace, so a few points prove a large step. */
    return step_s > STEADY_S && to - at >= 3 &&
           fabs(late_s(run, to - 1) - late_s(run, at)) <
               0.25 * (points[to - 1].latest_s - points[at].latest_s);
}

/* The loss lies among the frames of one read. An adapter sends what it holds when its timer ends,
 * so a long loss comes before them all, unless the host was late as well. */
static loss place(const track *run, size_t at, double step_s)
{
    const point *points = run->points.items;
    loss placed = {.earliest = points[at - 1].frame + 1, .latest = points[at].frame};
    size_t next = at + LEVEL_POINTS < run->points.count ? at + LEVEL_POINTS : run->points.count - 1;
    double usual = (double)(points[next].frame - points[at].frame) / fmax(1, (double)(next - at));
    double frames = (double)(placed.latest - placed.earliest + 1);
    bool flushed = step_s > usual * run->period_s && frames <= usual + 1;
    placed.before = flushed ? placed.earliest : (placed.earliest + placed.latest + 1) / 2;
    for (size_t i = run->losses.count; i && run->losses.items[i - 1].before >= placed.earliest;) {
        int64_t known = run->losses.items[--i].before;
        if (known <= placed.latest)
            return (loss){.before = known, .earliest = known, .latest = known};
    }
    return placed;
}

static int64_t clamp(int64_t value, int64_t least, int64_t most)
{
    return value < least ? least : value > most ? most : value;
}

/* Takes the count that the markers allow, if one is near the step. */
static bool count_by_markers(const scan *pass, loss *found, double frames)
{
    track *run = pass->run;
    if (!run->modulus || found->earliest < run->checked_from || found->latest > run->checked_to)
        return false;
    marker_check *check = run->checks.items;
    size_t left = run->checks.count;
    for (; left && (check->last < found->earliest - LEVEL_POINTS || !check->residue); left--)
        check++;
    bool short_count = left && check->first <= found->latest + LEVEL_POINTS;
    int64_t residue = short_count ? check->residue : 0;
    int64_t count = residue + run->modulus * llround((frames - (double)residue) / run->modulus);
    if (count < 0 ||
        fabs((double)count - frames) > 1.8 + ROUGH_RATE * fmin(frames, RESTART_S / run->period_s))
        return false;
    size_t end = pass->at;
    while (short_count && end + 1 < run->points.count && run->points.items[end].frame < check->last)
        end++;
    if (pass->ahead_s[end] - pass->behind_s > (frames + 0.6) * run->period_s)
        return false; /* the marker's loss is still to come */
    found->count = count;
    if (short_count) {
        check->residue = 0;
        found->evidence = LOSS_CONFIRMED;
        found->earliest = clamp(check->first, found->earliest, found->latest);
        found->latest = clamp(check->last, found->earliest, found->latest);
        found->before = clamp(found->before, found->earliest, found->latest);
    }
    return true;
}

/* A loss that arrival times alone showed still has to be taken out of its marker's count. */
static void deduct_from_markers(track *run, const loss *found)
{
    for (size_t i = 0; i < run->checks.count; i++) {
        marker_check *check = &run->checks.items[i];
        if (check->first <= found->before && found->before <= check->last)
            check->residue =
                ((check->residue - found->count) % run->modulus + run->modulus) % run->modulus;
    }
}

/* A timer of one period gives one frame a read, so nothing shows it but its slips: single losses
 * at even intervals on a link that keeps step with the beat. */
static void recognise_slips(track *run)
{
    size_t count = run->losses.count;
    if (count < 3 || beat_spacing(run->period_s) == 0)
        return;
    const loss *three = &run->losses.items[count - 3];
    for (size_t i = 0; i < 3; i++)
        if (three[i].count != 1 || three[i].evidence != LOSS_INFERRED)
            return;
    double ratio =
        (double)(three[2].before - three[1].before) / (double)(three[1].before - three[0].before);
    if (fabs(ratio - 1) > 0.03)
        return;
    run->coarse_seen = true;
    while (run->losses.count > count - 3)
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
        if (pass->ahead_s[at] - pass->behind_s > 0.75 * run->period_s)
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
        if (jump_s > 0.6 * run->period_s)
            return jump_s < 1.4 * run->period_s ? next : 0;
    }
    return 0;
}

/* On a coarse link the floor reaches its new level away from the loss. Under one lost frame it
 * climbs with the sawtooth, and is up too soon; a slip just after a longer loss makes it late,
 * which would part the loss from the marker that counts it. */
static size_t find_jump(const scan *pass, size_t at, double step_s)
{
    const track *run = pass->run;
    if (step_s < 1.5 * run->period_s) {
        size_t jump = at - 1;
        for (int tried = 0; tried < 2 && (jump = next_jump(run, jump + 1)); tried++)
            if (band_count_missing(run, jump, 1))
                return jump;
        return at;
    }
    size_t first = run->modulus ? pass->at : at;
    double most_s = fmax(0.6 * step_s, step_s - 1.2 * run->period_s);
    while (first < at && pass->ahead_s[first] - pass->behind_s < most_s)
        first++;
    return first;
}

/* Returns false when the run ends here. */
static bool take_rise(scan *pass, size_t until, loss *gap)
{
    track *run = pass->run;
    size_t last = run->points.count - 1;
    size_t at = pass->at;
    size_t level_at = skip_slip(pass) + LEVEL_POINTS;
    double level_s = pass->ahead_s[level_at < last ? level_at : last];
    double step_s = level_s - pass->behind_s;
    double near_s = fmin(0.4 * step_s, fmax(0.6 * run->period_s, 1.2 * USB_BEAT_S));
    while (pass->ahead_s[at] < level_s - near_s)
        at++;
    bool coarse = points_are_coarse(run->points.items, run->points.count);
    if (coarse)
        at = find_jump(pass, at, step_s);
    if (at >= until) {
        pass->at = until;
        return true;
    }
    loss found = place(run, at, step_s);
    for (size_t i = at; i < last && pass->ahead_s[i] < level_s - SURE_S; i++)
        found.latest = run->points.items[i + 1].frame;
    double frames = fmin(step_s / run->period_s, 1e15);
    bool steady = stays(pass, at, step_s);
    if (steady && !count_by_markers(pass, &found, frames)) {
        int64_t guess = llround(fmax(frames, 1));
        found.count = step_s > RESTART_S ? guess : band_count_missing(run, at, guess);
        deduct_from_markers(run, &found);
    }
    bool off_step = fabs(frames - (double)found.count) * run->period_s > OFF_STEP_S && !coarse;
    if (found.count > 2 && (step_s > RESTART_S || (off_step && step_s > STEADY_S / 5))) {
        pass->at = at;
        *gap = found;
        return false;
    }
    if (found.count) {
        track_add_loss(run, found);
        recognise_slips(run);
    }
    if (steady)
        resume(pass, at);
    else
        advance_to(pass, at + 1);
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
        fabs(fall_s - (double)last->count * run->period_s) < 0.6 * run->period_s &&
        (last->count > 1 || !points_are_coarse(run->points.items, run->points.count))) {
        track_remove_loss(run, index - 1);
        resume(pass, pass->at);
        return true;
    }
    if (fall_s > SURPLUS_S + run->period_s && here->latest_s - pass->steady_from_s > 1) {
        *gap = (loss){.before = here->frame};
        return false;
    }
    if (fall_s > SURPLUS_S)
        pass->steady_from_s = here->latest_s;
    advance_to(pass, pass->at + 1);
    return true;
}

/* Markers that came early with no step to show for it: the loss hid in the sawtooth. */
static void take_overdue_checks(scan *pass)
{
    track *run = pass->run;
    int64_t frame = run->points.items[pass->at - 1].frame;
    bool last_point = pass->at == run->points.count;
    while (run->checks.count && (last_point || run->checks.items[0].last + LEVEL_POINTS < frame)) {
        marker_check check = run->checks.items[0];
        BCG_DROP(run->checks, 1);
        if (check.residue < 1 || check.residue > 2 || check.first <= run->next_frame)
            continue;
        track_add_loss(run, (loss){.before = (check.first + check.last) / 2,
                                   .count = check.residue,
                                   .earliest = check.first,
                                   .latest = check.last,
                                   .evidence = LOSS_CONFIRMED});
        resume(pass, pass->at - 1);
    }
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
    pass.at = run->settled;
    while (pass.at && (run->settled - pass.at < LEVEL_POINTS ||
                       points[run->settled].latest_s - points[pass.at].latest_s < BEHIND_S))
        pass.at--;
    advance_to(&pass, run->settled ? run->settled : 1);
    double least_step_s = fmax(0.4 * run->period_s, LEAST_STEP_S);
    bool running = true;
    while (running && pass.at < until) {
        double fall_s = pass.behind_s - late_s(run, pass.at);
        if (pass.ahead_s[pass.at] - pass.behind_s > least_step_s)
            running = take_rise(&pass, until, gap);
        else if (fall_s > 1.8 * least_step_s)
            running = take_fall(&pass, fall_s, gap);
        else
            advance_to(&pass, pass.at + 1);
        if (running && run->checks.count)
            take_overdue_checks(&pass);
    }
    free(pass.ahead_s);
    return pass.at;
}
