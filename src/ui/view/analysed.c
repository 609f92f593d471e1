/* The routes that give what the analysis found in time: the marks of a range, the next beat, and an
 * average. */
#include <math.h>

#include "bcg/results/listing.h"
#include "parts.h"

enum {
    MARKS_MAX = 4000,
    THINNED_STRETCHES = 250
};

static const struct {
    const char *name;
    bcg_series series;
} mark_lists[] = {{"beats", BCG_BEATS},
                  {"abnormal", BCG_ABNORMAL},
                  {"waves", BCG_I_AND_J},
                  {"breaths", BCG_BREATHS},
                  {"pauses", BCG_PAUSES},
                  {"rejected", BCG_REJECTED},
                  {"contractions", BCG_CONTRACTIONS}};

/* A list that is too long is left empty, and named in `truncated`. */
static bool add_marks(view_request *request, cJSON *answer, const char *name, bcg_select *select)
{
    cJSON *list = cJSON_AddArrayToObject(answer, name);
    bool good = bcg_view_add_rows(request, list, select);
    if (cJSON_GetArraySize(list) > MARKS_MAX) {
        cJSON_AddItemToArray(cJSON_GetObjectItem(answer, "truncated"), cJSON_CreateString(name));
        cJSON_ReplaceItemInObject(answer, name, cJSON_CreateArray());
    }
    return good;
}

static bool add_events(view_request *request, cJSON *answer, double from_s, double to_s)
{
    double length_s = fmin(to_s - from_s, bcg_reader_session(request->reader)->duration_s);
    return add_marks(request, answer, "events",
                     bcg_select_events(request->of, from_s, to_s, 0, MARKS_MAX + 1)) &&
           (!cJSON_GetObjectItem(answer, "truncated")->child ||
            bcg_view_add_rows(request, cJSON_GetObjectItem(answer, "events"),
                              bcg_select_events(request->of, from_s, to_s,
                                                length_s / THINNED_STRETCHES, MARKS_MAX)));
}

struct MHD_Response *bcg_view_marks(view_request *request)
{
    double from_s = -VIEW_TIME_MOST_S, to_s = VIEW_TIME_MOST_S;
    bool good = bcg_view_range(request, &from_s, &to_s);
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddArrayToObject(answer, "truncated");
    good = good && add_events(request, answer, from_s, to_s);
    for (size_t i = 0; good && i < BCG_COUNT(mark_lists); i++)
        good = add_marks(request, answer, mark_lists[i].name,
                         bcg_select_series(request->of, mark_lists[i].series, NULL, from_s, to_s,
                                           MARKS_MAX + 1));
    return bcg_view_finish(answer, good);
}

struct MHD_Response *bcg_view_beat(view_request *request)
{
    view_query query;
    double before_s = NAN, after_s = -VIEW_TIME_MOST_S, abnormal = 0;
    cJSON *answer = cJSON_CreateObject();
    bool good =
        bcg_view_query(request, &query) &&
        bcg_view_number(request, "before", -VIEW_TIME_MOST_S, VIEW_TIME_MOST_S, &before_s) &&
        bcg_view_number(request, "after", -VIEW_TIME_MOST_S, VIEW_TIME_MOST_S, &after_s) &&
        bcg_view_number(request, "abnormal", 0, 1, &abnormal) &&
        bcg_view_add_list(request, answer, "beats",
                          bcg_select_next_beat(request->of, query.channel->spec.name,
                                               isnan(before_s) ? after_s : before_s,
                                               isnan(before_s), abnormal > 0));
    return bcg_view_finish(answer, good);
}

static bool add_line(view_request *request, cJSON *lines, const char *condition,
                     const char *channel)
{
    view_numbers t_s = {0}, means = {0};
    bcg_select *point = bcg_select_average(request->of, condition, channel, "all");
    while (bcg_select_next(point)) {
        BCG_PUSH(t_s, bcg_select_number(point, "t"));
        BCG_PUSH(means, bcg_select_number(point, "mean"));
    }
    cJSON *line = bcg_view_add_object(lines);
    bcg_view_add_text(line, "condition", condition);
    bcg_view_add_times(line, "t", &t_s);
    bcg_view_add_values(line, "mean", &means);
    return bcg_select_close(point, &request->error);
}

struct MHD_Response *bcg_view_average(view_request *request)
{
    view_query query;
    if (!bcg_view_query(request, &query))
        return NULL;
    const char *channel = query.channel->spec.name;
    cJSON *answer = cJSON_CreateObject(), *lines = cJSON_AddArrayToObject(answer, "lines");
    bool good = add_line(request, lines, NULL, channel);
    bcg_select *stretch = bcg_select_conditions(request->of);
    while (good && bcg_select_next(stretch))
        if (bcg_select_number(stretch, "first") > 0)
            good = add_line(request, lines, bcg_select_text(stretch, "condition"), channel);
    good =
        bcg_select_close(stretch, &request->error) && good &&
        bcg_view_add_list(request, answer, "waves", bcg_select_waves(request->of, channel, "all"));
    return bcg_view_finish(answer, good);
}
