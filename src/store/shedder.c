/* Times become final later than their values come. So those of a batch that is shed may belong to
 * values that were kept, and only the times past a timeline's last kept value can go. */
#include <stdlib.h>

#include "batch_content.h"

struct bcg_shedder {
    BCG_ARRAY(int) timelines;     /* by channel; -1 until it is declared */
    BCG_ARRAY(int64_t) kept_ends; /* by timeline */
};

bcg_shedder *bcg_shedder_new(void)
{
    return bcg_alloc(1, sizeof(bcg_shedder));
}

void bcg_shedder_free(bcg_shedder *shedder)
{
    if (!shedder)
        return;
    free(shedder->timelines.items);
    free(shedder->kept_ends.items);
    free(shedder);
}

static int64_t *kept_end(bcg_shedder *shedder, size_t timeline)
{
    while (shedder->kept_ends.count <= timeline)
        BCG_PUSH(shedder->kept_ends, 0);
    return &shedder->kept_ends.items[timeline];
}

static void note_channel(bcg_shedder *shedder, size_t index, const batch_channel *channel)
{
    while (shedder->timelines.count <= index)
        BCG_PUSH(shedder->timelines, -1);
    if (channel->declared)
        shedder->timelines.items[index] = channel->spec.timeline;
    if (!channel->runs.count || shedder->timelines.items[index] < 0)
        return;
    batch_run last = channel->runs.items[channel->runs.count - 1];
    int64_t *end = kept_end(shedder, (size_t)shedder->timelines.items[index]);
    if (last.first + (int64_t)last.count > *end)
        *end = last.first + (int64_t)last.count;
}

static void cut_listed_times(batch_timeline *timeline, int64_t end)
{
    size_t kept = 0;
    timeline->times.count = 0;
    for (size_t i = 0; i < timeline->spans.count; i++) {
        batch_span entry = timeline->spans.items[i];
        if (entry.listed && entry.span.first >= end)
            continue;
        if (entry.listed && entry.span.first + entry.span.count > end)
            entry.span.count = end - entry.span.first;
        if (entry.listed)
            timeline->times.count = entry.times_at + (size_t)entry.span.count;
        timeline->spans.items[kept++] = entry;
    }
    timeline->spans.count = kept;
}

void bcg_shedder_pass(bcg_shedder *shedder, bcg_batch *batch, bool shed)
{
    for (size_t i = 0; i < batch->channels.count; i++) {
        batch_channel *channel = &batch->channels.items[i];
        if (shed) {
            channel->shed += (int64_t)channel->values.count;
            channel->runs.count = channel->values.count = 0;
        }
        note_channel(shedder, i, channel);
    }
    batch_part *final = &batch->parts[BCG_FINAL];
    for (size_t i = 0; shed && i < final->timelines.count; i++)
        cut_listed_times(&final->timelines.items[i], *kept_end(shedder, i));
}
