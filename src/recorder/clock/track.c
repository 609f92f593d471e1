/* A track's bookkeeping: keeps ticks and losses consistent. */
#include "track.h"

#include <stdlib.h>
#include <string.h>

#define COPY_ARRAY(to, from)                                                                       \
    do {                                                                                           \
        BCG_RESERVE(to, (from).count);                                                             \
        (to).count = (from).count;                                                                 \
        if ((from).count)                                                                          \
            memcpy((to).items, (from).items, (from).count * sizeof(from).items[0]);                \
    } while (0)

void track_free(track *run)
{
    free(run->stamps.items);
    free(run->checks.items);
    free(run->losses.items);
    free(run->bins.items);
    free(run->points.items);
}

void track_copy(track *to, const track *from)
{
    track copy = *from;
    copy.points = to->points;
    copy.bins = to->bins;
    copy.losses = to->losses;
    copy.checks = to->checks;
    copy.stamps = to->stamps;
    COPY_ARRAY(copy.stamps, from->stamps);
    COPY_ARRAY(copy.points, from->points);
    COPY_ARRAY(copy.bins, from->bins);
    COPY_ARRAY(copy.losses, from->losses);
    COPY_ARRAY(copy.checks, from->checks);
    *to = copy;
}

/* The number of losses that come before this frame. */
static size_t losses_before(const track *run, int64_t frame)
{
    size_t index = run->losses.count;
    while (index && run->losses.items[index - 1].before > frame)
        index--;
    return index;
}

int64_t track_tick_of(const track *run, int64_t frame)
{
    if (track_is_stamped(run))
        return frame < run->end_frame ? run->stamps.items[frame - run->next_frame] : run->end_tick;
    size_t index = losses_before(run, frame);
    if (!index)
        return run->next_tick + (frame - run->next_frame);
    const loss *last = &run->losses.items[index - 1];
    return last->tick + last->count + (frame - last->before);
}

static void move_ticks_after(track *run, size_t index, int64_t by)
{
    const loss *moved = &run->losses.items[index];
    for (size_t i = run->points.count; i && run->points.items[i - 1].frame >= moved->before; i--)
        run->points.items[i - 1].tick += by;
    for (size_t i = run->bins.count; i && run->bins.items[i - 1].tick >= moved->tick; i--)
        run->bins.items[i - 1].tick += by;
    for (size_t i = index + 1; i < run->losses.count; i++)
        run->losses.items[i].tick += by;
    run->end_tick += by;
}

/* Frames that may really be from before the loss would lie below the curve and drag it down, so
 * their evidence is weakened until it holds either way. */
static void weaken_ambiguous(track *run, const loss *placed)
{
    double gap_s = (double)placed->count * run->period_s;
    for (size_t i = run->points.count; i && run->points.items[i - 1].frame >= placed->before; i--)
        if (run->points.items[i - 1].frame < placed->latest)
            run->points.items[i - 1].latest_s += gap_s;
    int64_t sure_tick = placed->tick + placed->count + (placed->latest - placed->before);
    for (size_t i = run->bins.count; i && run->bins.items[i - 1].tick >= placed->tick; i--)
        if (run->bins.items[i - 1].tick < sure_tick)
            run->bins.items[i - 1].latest_s += gap_s;
}

void track_add_loss(track *run, loss added)
{
    size_t index = losses_before(run, added.before);
    if (index && run->losses.items[index - 1].before == added.before) {
        loss *same = &run->losses.items[--index];
        same->count += added.count;
        if (same->evidence != added.evidence)
            same->evidence = LOSS_CONFIRMED;
    } else {
        added.tick = track_tick_of(run, added.before);
        BCG_PUSH(run->losses, added);
        loss *slot = &run->losses.items[index];
        memmove(slot + 1, slot, (run->losses.count - 1 - index) * sizeof *slot);
        *slot = added;
    }
    if (track_is_stamped(run))
        return;
    move_ticks_after(run, index, added.count);
    weaken_ambiguous(run, &run->losses.items[index]);
}

void track_remove_loss(track *run, size_t index)
{
    loss *slot = &run->losses.items[index];
    move_ticks_after(run, index, -slot->count);
    memmove(slot, slot + 1, (--run->losses.count - index) * sizeof *slot);
}
