/* A marker that comes every so many frames checks their count, modulo that number. It shows that
 * frames are missing since the last one; a step in the arrivals shows where. */
#include <math.h>

#include "track.h"

/* In frames, how far a step may be from the markers' count: a slip at each end of it. */
#define STEP_OFF_MOST 1.8
/* In frames: a further rise of most of one before the marker is the marker's loss. */
#define LATER_RISE 0.6

enum {
    HIDDEN_MOST = 2 /* frames that the sawtooth can hide; a marker that says more is damaged */
};

static int64_t clamp(int64_t value, int64_t least, int64_t most)
{
    return value < least ? least : value > most ? most : value;
}

int64_t markers_count(track *run, loss *found, double frames, const double *floors_s, size_t at,
                      double old_s)
{
    if (!run->modulus || found->earliest < run->checked_from || found->latest > run->checked_to)
        return -1;
    marker_check *check = run->checks.items;
    size_t left = run->checks.count;
    for (; left && (check->last < found->earliest - LEVEL_POINTS || !check->residue); left--)
        check++;
    bool short_count = left && check->first <= found->latest + LEVEL_POINTS;
    int64_t residue = short_count ? check->residue : 0;
    int64_t count = residue + run->modulus * llround((frames - (double)residue) / run->modulus);
    double off_most = STEP_OFF_MOST + ROUGH_RATE * fmin(frames, RESTART_S / run->period_s);
    if (count < 0 || fabs((double)count - frames) > off_most)
        return -1;
    while (short_count && at + 1 < run->points.count && run->points.items[at].frame < check->last)
        at++;
    if (floors_s[at] - old_s > (frames + LATER_RISE) * run->period_s)
        return -1;
    if (short_count) {
        check->residue = 0;
        found->evidence = LOSS_CONFIRMED;
        found->earliest = clamp(check->first, found->earliest, found->latest);
        found->latest = clamp(check->last, found->earliest, found->latest);
        found->before = clamp(found->before, found->earliest, found->latest);
    }
    return count;
}

void markers_deduct(track *run, const loss *found)
{
    for (size_t i = 0; i < run->checks.count; i++) {
        marker_check *check = &run->checks.items[i];
        if (check->first <= found->before && found->before <= check->last)
            check->residue =
                ((check->residue - found->count) % run->modulus + run->modulus) % run->modulus;
    }
}

bool markers_take_overdue(track *run, int64_t frame)
{
    bool taken = false;
    while (run->checks.count && run->checks.items[0].last + LEVEL_POINTS < frame) {
        marker_check check = run->checks.items[0];
        BCG_DROP(run->checks, 1);
        if (check.residue < 1 || check.residue > HIDDEN_MOST || check.first <= run->next_frame)
            continue;
        track_add_loss(run, (loss){.before = (check.first + check.last) / 2,
                                   .count = check.residue,
                                   .earliest = check.first,
                                   .latest = check.last,
                                   .evidence = LOSS_CONFIRMED});
        taken = true;
    }
    return taken;
}
