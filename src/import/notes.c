/* Annotations, and the notes of our own exports, which stand for marks and events. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/conditions.h"
#include "bcg/base/memory.h"
#include "label.h"
#include "sink.h"

/* Ends a condition before a change of it begins, though both times were rounded. */
#define ROUNDING_S 2e-4

static bool add_text(bcg_import_sink *sink, bcg_event event, const char *text, bcg_error *error)
{
    char *detail = bcg_label_text(text, strlen(text));
    event.detail = detail;
    event.duration_s = event.duration_s >= 0 && event.duration_s <= BCG_IMPORT_MOST_TIME_S
                           ? event.duration_s
                           : NAN;
    bool good = !*detail || bcg_sink_event(sink, &event, error);
    free(detail);
    return good;
}

bool bcg_sink_annotation(bcg_import_sink *sink, double t_s, double duration_s, const char *text,
                         bcg_error *error)
{
    bool is_mark = bcg_sink_options(sink)->as_marks;
    bcg_event event = {.t_s = t_s,
                       .kind = is_mark ? "mark" : "annotation",
                       .duration_s = is_mark && duration_s > 0 ? NAN : duration_s};
    return add_text(sink, event, text, error);
}

static bool add_condition(bcg_import_sink *sink, bcg_event event, const char *ending,
                          bcg_error *error)
{
    double duration_s = event.duration_s;
    event.duration_s = NAN;
    if (!bcg_sink_event(sink, &event, error))
        return false;
    bcg_event end = {.t_s = event.t_s + fmax(duration_s - ROUNDING_S, 0),
                     .device = event.device,
                     .kind = ending,
                     .duration_s = NAN};
    return isnan(duration_s) || !ending || bcg_sink_event(sink, &end, error);
}

/* An event is written "KIND DEVICE: DETAIL", and may lack either of the last two. */
bool bcg_sink_own_note(bcg_import_sink *sink, double t_s, double duration_s, const char *text,
                       bool as_mark, bcg_error *error)
{
    char kind[32] = "", device[64] = "";
    sscanf(text, "%31[a-z_]%*1[ ]%63[a-z0-9_-]", kind, device);
    const char *rest = text + strlen(kind) + (*device ? strlen(device) + 1 : 0);
    bool is_event =
        (!*rest || strncmp(rest, ": ", 2) == 0) &&
        (*device ? bcg_sink_has_device(sink, device)
                 : strchr(kind, '_') || bcg_name_has_word(kind, " gap loss restart suspend "));
    for (size_t i = 0; is_event && i < BCG_COUNT(BCG_CONDITIONS); i++) {
        bool begins = strcmp(kind, BCG_CONDITIONS[i].begins) == 0;
        if (!begins && strcmp(kind, BCG_CONDITIONS[i].ends) != 0)
            continue;
        char *detail = *rest ? bcg_label_text(rest + 2, strlen(rest + 2)) : NULL;
        bcg_event event = {t_s, *device ? device : NULL, kind, detail, 0, duration_s};
        bool good = add_condition(sink, event, begins ? BCG_CONDITIONS[i].ends : NULL, error);
        free(detail);
        return good;
    }
    if (!is_event && !as_mark)
        return bcg_sink_annotation(sink, t_s, duration_s, text, error);
    bcg_event event = {.t_s = t_s,
                       .kind = is_event || duration_s > 0 ? "annotation" : "mark",
                       .duration_s = duration_s};
    return add_text(sink, event, text, error);
}
