#include "batch_content.h"

#include <stdlib.h>
#include <string.h>

bcg_batch *bcg_batch_new(void)
{
    return bcg_alloc(1, sizeof(bcg_batch));
}

static void forget_spec(batch_channel *channel)
{
    if (!channel->declared)
        return;
    const bcg_channel_spec *spec = &channel->spec;
    const char *texts[] = {spec->name, spec->device, spec->kind, spec->unit, spec->timing};
    for (size_t i = 0; i < BCG_COUNT(texts); i++)
        free((char *)texts[i]);
    channel->declared = false;
}

static void clear_part(batch_part *part)
{
    for (size_t i = 0; i < part->timelines.count; i++)
        part->timelines.items[i].spans.count = part->timelines.items[i].times.count = 0;
    for (size_t i = 0; i < part->events.count; i++) {
        free((char *)part->events.items[i].device);
        free((char *)part->events.items[i].kind);
        free((char *)part->events.items[i].detail);
    }
    part->events.count = 0;
}

void bcg_batch_clear(bcg_batch *batch)
{
    for (size_t i = 0; i < batch->channels.count; i++) {
        batch_channel *channel = &batch->channels.items[i];
        forget_spec(channel);
        channel->has_figures = false;
        channel->runs.count = channel->values.count = 0;
        channel->shed = 0;
    }
    clear_part(&batch->parts[BCG_FINAL]);
    clear_part(&batch->parts[BCG_PROVISIONAL]);
    batch->has_duration = false;
}

static void free_part(batch_part *part)
{
    for (size_t i = 0; i < part->timelines.count; i++) {
        free(part->timelines.items[i].spans.items);
        free(part->timelines.items[i].times.items);
    }
    free(part->timelines.items);
    free(part->events.items);
}

void bcg_batch_free(bcg_batch *batch)
{
    if (!batch)
        return;
    bcg_batch_clear(batch);
    for (size_t i = 0; i < batch->channels.count; i++) {
        free(batch->channels.items[i].runs.items);
        free(batch->channels.items[i].values.items);
    }
    free(batch->channels.items);
    free_part(&batch->parts[BCG_FINAL]);
    free_part(&batch->parts[BCG_PROVISIONAL]);
    free(batch);
}

static batch_channel *get_channel(bcg_batch *batch, int channel)
{
    while (batch->channels.count <= (size_t)channel)
        BCG_PUSH(batch->channels, (batch_channel){0});
    return &batch->channels.items[channel];
}

void bcg_batch_channel(bcg_batch *batch, int channel, const bcg_channel_spec *spec)
{
    batch_channel *entry = get_channel(batch, channel);
    forget_spec(entry);
    entry->declared = true;
    entry->spec = *spec;
    entry->spec.name = bcg_strdup(spec->name);
    entry->spec.device = bcg_strdup(spec->device);
    entry->spec.kind = bcg_strdup(spec->kind);
    entry->spec.unit = bcg_strdup(spec->unit);
    entry->spec.timing = bcg_strdup(spec->timing);
}

void bcg_batch_values(bcg_batch *batch, int channel, int64_t first, const double *raw, size_t count)
{
    if (!count)
        return;
    batch_channel *entry = get_channel(batch, channel);
    batch_run *last = entry->runs.count ? &entry->runs.items[entry->runs.count - 1] : NULL;
    if (last && last->first + (int64_t)last->count == first)
        last->count += count;
    else
        BCG_PUSH(entry->runs, (batch_run){first, count});
    BCG_RESERVE(entry->values, entry->values.count + count);
    memcpy(entry->values.items + entry->values.count, raw, count * sizeof *raw);
    entry->values.count += count;
}

void bcg_batch_span(bcg_batch *batch, int timeline, const bcg_span *span, bcg_finality finality)
{
    if (span->count <= 0)
        return;
    batch_part *part = &batch->parts[finality];
    while (part->timelines.count <= (size_t)timeline)
        BCG_PUSH(part->timelines, (batch_timeline){0});
    batch_timeline *entry = &part->timelines.items[timeline];
    batch_span copy = {*span, span->times_s != NULL, entry->times.count};
    copy.span.times_s = NULL;
    BCG_PUSH(entry->spans, copy);
    if (!span->times_s)
        return;
    size_t count = (size_t)span->count;
    BCG_RESERVE(entry->times, entry->times.count + count);
    memcpy(entry->times.items + entry->times.count, span->times_s, count * sizeof(double));
    entry->times.count += count;
}

bcg_span bcg_batch_get_span(const batch_timeline *timeline, size_t index)
{
    const batch_span *entry = &timeline->spans.items[index];
    bcg_span span = entry->span;
    span.times_s = entry->listed ? timeline->times.items + entry->times_at : NULL;
    return span;
}

void bcg_batch_event(bcg_batch *batch, const bcg_event *event, bcg_finality finality)
{
    bcg_event copy = *event;
    copy.device = bcg_strdup(event->device);
    copy.kind = bcg_strdup(event->kind);
    copy.detail = bcg_strdup(event->detail);
    BCG_PUSH(batch->parts[finality].events, copy);
}

void bcg_batch_figures(bcg_batch *batch, int channel, const bcg_channel_figures *figures)
{
    batch_channel *entry = get_channel(batch, channel);
    entry->has_figures = true;
    entry->figures = *figures;
}

void bcg_batch_duration(bcg_batch *batch, double duration_s)
{
    batch->has_duration = true;
    batch->duration_s = duration_s;
}

static void merge_channel(bcg_batch *batch, int channel, const batch_channel *later)
{
    if (later->declared)
        bcg_batch_channel(batch, channel, &later->spec);
    if (later->has_figures)
        bcg_batch_figures(batch, channel, &later->figures);
    size_t at = 0;
    for (size_t i = 0; i < later->runs.count; i++) {
        batch_run run = later->runs.items[i];
        bcg_batch_values(batch, channel, run.first, later->values.items + at, run.count);
        at += run.count;
    }
    get_channel(batch, channel)->shed += later->shed;
}

static void merge_part(bcg_batch *batch, const batch_part *later, bcg_finality finality)
{
    for (size_t timeline = 0; timeline < later->timelines.count; timeline++) {
        for (size_t i = 0; i < later->timelines.items[timeline].spans.count; i++) {
            bcg_span span = bcg_batch_get_span(&later->timelines.items[timeline], i);
            bcg_batch_span(batch, (int)timeline, &span, finality);
        }
    }
    for (size_t i = 0; i < later->events.count; i++)
        bcg_batch_event(batch, &later->events.items[i], finality);
}

void bcg_batch_merge(bcg_batch *batch, bcg_batch *later)
{
    for (size_t i = 0; i < later->channels.count; i++)
        merge_channel(batch, (int)i, &later->channels.items[i]);
    clear_part(&batch->parts[BCG_PROVISIONAL]);
    merge_part(batch, &later->parts[BCG_FINAL], BCG_FINAL);
    merge_part(batch, &later->parts[BCG_PROVISIONAL], BCG_PROVISIONAL);
    if (later->has_duration)
        bcg_batch_duration(batch, later->duration_s);
    bcg_batch_clear(later);
}

static size_t part_size(const batch_part *part)
{
    size_t size = part->events.count * sizeof(bcg_event);
    for (size_t i = 0; i < part->events.count; i++)
        size += part->events.items[i].detail ? strlen(part->events.items[i].detail) : 0;
    for (size_t i = 0; i < part->timelines.count; i++)
        size += part->timelines.items[i].spans.count * sizeof(batch_span) +
                part->timelines.items[i].times.count * sizeof(double);
    return size;
}

size_t bcg_batch_size(const bcg_batch *batch)
{
    size_t size = part_size(&batch->parts[BCG_FINAL]) + part_size(&batch->parts[BCG_PROVISIONAL]);
    for (size_t i = 0; i < batch->channels.count; i++)
        size += batch->channels.items[i].runs.count * sizeof(batch_run) +
                batch->channels.items[i].values.count * sizeof(double);
    return size;
}
