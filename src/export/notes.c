/* Turns events into notes. The store has one event where a condition begins or changes and another
 * where it ends; here the first also gets the time until the next. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/conditions.h"
#include "plan.h"

typedef struct {
    const export_plan *plan;
    export_notes *notes;
    /* For each condition of a device's first channel: its open note, counted from 1. */
    size_t (*open)[BCG_COUNT(BCG_CONDITIONS)];
} collector;

bool bcg_export_is_mark(const bcg_event *event)
{
    return strcmp(event->kind, "mark") == 0 || strcmp(event->kind, "annotation") == 0;
}

void bcg_export_notes_add(export_notes *notes, double t_s, double duration_s, char *text)
{
    export_note note = {.t_s = t_s, .duration_s = duration_s};
    note.text = text;
    note.order = notes->count ? notes->items[notes->count - 1].order + 1 : 0;
    BCG_PUSH(*notes, note);
}

static char *describe(const bcg_event *event)
{
    const char *detail = event->detail ? event->detail : "";
    if (bcg_export_is_mark(event) && *detail)
        return bcg_strdup(detail);
    return bcg_format("%s%s%s%s%s", event->kind, event->device ? " " : "",
                      event->device ? event->device : "", *detail ? ": " : "", detail);
}

static size_t *find_conditions(const collector *self, const char *device)
{
    const export_plan *plan = self->plan;
    for (size_t i = 0; device && i < plan->channel_count; i++)
        if (plan->channels[i]->spec.device && strcmp(plan->channels[i]->spec.device, device) == 0)
            return self->open[i];
    return NULL;
}

static void collect(void *context, const bcg_event *event)
{
    collector *self = context;
    size_t *open = find_conditions(self, event->device);
    if (event->device && !open && !bcg_export_is_mark(event))
        return;
    bcg_export_notes_add(self->notes, event->t_s, event->duration_s, describe(event));
    export_note *notes = self->notes->items, *note = &notes[self->notes->count - 1];
    if (bcg_export_is_mark(event))
        note->kind = strcmp(event->kind, "mark") == 0 ? NOTE_MARK : NOTE_ANNOTATION;
    for (size_t i = 0; open && i < BCG_COUNT(BCG_CONDITIONS); i++) {
        bool begins = strcmp(event->kind, BCG_CONDITIONS[i].begins) == 0;
        bool ends = strcmp(event->kind, BCG_CONDITIONS[i].ends) == 0;
        if (open[i] && (begins || ends || strcmp(event->kind, "disconnect") == 0)) {
            notes[open[i] - 1].duration_s = event->t_s - notes[open[i] - 1].t_s;
            open[i] = 0;
        }
        if (begins) {
            open[i] = self->notes->count;
            note->duration_s = INFINITY;
        }
        note->ending |= ends;
    }
}

static void cut_to_range(const export_plan *plan, export_notes *notes)
{
    size_t kept = 0;
    for (size_t i = 0; i < notes->count; i++) {
        export_note note = notes->items[i];
        double until_s = note.t_s + note.duration_s;
        if (note.t_s < plan->job->from_s && !(until_s > plan->job->from_s)) {
            free(note.text);
            continue;
        }
        note.t_s = fmax(note.t_s, plan->job->from_s);
        if (!isnan(until_s))
            note.duration_s = fmax(0, fmin(until_s, plan->end_s) - note.t_s);
        notes->items[kept++] = note;
    }
    notes->count = kept;
}

bool bcg_export_notes_read(const export_plan *plan, export_notes *notes, bcg_error *error)
{
    collector self = {plan, notes, bcg_alloc(plan->channel_count, sizeof *self.open)};
    bool good = bcg_reader_events(plan->reader, -INFINITY, plan->job->to_s, collect, &self, error);
    cut_to_range(plan, notes);
    free(self.open);
    return good;
}

void bcg_export_notes_drop_endings(export_notes *notes)
{
    size_t kept = 0;
    for (size_t i = 0; i < notes->count; i++)
        if (notes->items[i].ending)
            free(notes->items[i].text);
        else
            notes->items[kept++] = notes->items[i];
    notes->count = kept;
}

void bcg_export_notes_time_marks(const export_plan *plan, export_notes *notes)
{
    double next_s = plan->end_s;
    for (size_t i = notes->count; i-- > 0;) {
        export_note *note = &notes->items[i];
        if (note->kind == NOTE_MARK && isnan(note->duration_s)) {
            note->duration_s = fmax(0, next_s - note->t_s);
            next_s = note->t_s;
        }
    }
}

static int compare_notes(const void *left, const void *right)
{
    const export_note *a = left, *b = right;
    if (a->t_s != b->t_s)
        return a->t_s < b->t_s ? -1 : 1;
    return (a->order > b->order) - (a->order < b->order);
}

void bcg_export_notes_sort(export_notes *notes)
{
    if (notes->count)
        qsort(notes->items, notes->count, sizeof *notes->items, compare_notes);
}

void bcg_export_notes_free(export_notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        free(notes->items[i].text);
    free(notes->items);
}
