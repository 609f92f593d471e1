/* The routes that list sessions and tell what one holds. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "bcg/analysis/settings.h"
#include "bcg/results/listing.h"
#include "bcg/store/verdict.h"
#include "parts.h"

enum {
    PAGE_SESSIONS = 100,
    MOST_MARKS = 10000
};

#define ID_MOST 9e15

static void make_flag(cJSON *row, const char *name)
{
    cJSON_ReplaceItemInObject(row, name, cJSON_CreateBool(bcg_control_number(row, name) > 0));
}

static bool add_sessions(view_request *request, cJSON *list, bcg_select *select)
{
    bool good = bcg_view_add_rows(request, list, select);
    for (cJSON *row = list->child; row; row = row->next) {
        cJSON *metadata = cJSON_Parse(bcg_control_text(row, "metadata"));
        cJSON_ReplaceItemInObject(row, "metadata", metadata ? metadata : cJSON_CreateObject());
        make_flag(row, "analyzed");
        make_flag(row, "current");
    }
    return good;
}

/* The session's row, to be deleted. */
static cJSON *describe_session(view_request *request)
{
    cJSON *list = cJSON_CreateArray();
    bool good = add_sessions(request, list, bcg_select_session(request->of));
    cJSON *session = good ? cJSON_DetachItemFromArray(list, 0) : NULL;
    cJSON_Delete(list);
    return session;
}

/* A calibration record needs none. */
bool bcg_view_report_needs_analysis(view_request *request, bool *needed)
{
    cJSON *session = describe_session(request);
    bool good = session != NULL;
    *needed = !bcg_control_flag(session, "current") && !bcg_control_text(session, "qc");
    cJSON_Delete(session);
    return good;
}

bool bcg_view_lacks_database(const bcg_view *view)
{
    struct stat about;
    return stat(view->database, &about) == 0 ? about.st_size == 0 : errno == ENOENT;
}

struct MHD_Response *bcg_view_sessions(view_request *request)
{
    double before = ID_MOST;
    if (!bcg_view_number(request, "before", 0, ID_MOST, &before))
        return NULL;
    const char *search = bcg_view_parameter(request, "search");
    cJSON *answer = cJSON_CreateObject(), *list = cJSON_AddArrayToObject(answer, "sessions");
    bool good = bcg_view_lacks_database(request->view);
    if (!good)
        request->of.store =
            bcg_store_open(request->view->database, BCG_STORE_READ, &request->error);
    if (request->of.store)
        good = add_sessions(request, list,
                            bcg_select_sessions(request->of.store, search ? search : "",
                                                (int64_t)before, PAGE_SESSIONS + 1));
    cJSON_AddBoolToObject(answer, "more", cJSON_GetArraySize(list) > PAGE_SESSIONS);
    cJSON_DeleteItemFromArray(list, PAGE_SESSIONS);
    return bcg_view_finish(answer, good);
}

static cJSON *describe_channel(const bcg_channel *channel)
{
    cJSON *entry = cJSON_CreateObject();
    bcg_view_add_text(entry, "channel", channel->spec.name);
    bcg_view_add_text(entry, "device", channel->spec.device);
    bcg_view_add_text(entry, "kind", channel->spec.kind);
    bcg_view_add_text(entry, "unit", channel->spec.unit);
    cJSON_AddNumberToObject(entry, "nominal_rate", channel->spec.nominal_rate_hz);
    cJSON_AddNumberToObject(entry, "measured_rate", channel->figures.measured_rate_hz);
    cJSON_AddNumberToObject(entry, "samples", (double)channel->samples);
    cJSON_AddNumberToObject(entry, "lost", (double)channel->figures.lost);
    cJSON_AddNumberToObject(entry, "timing_error", channel->figures.timing_error_s);
    cJSON_AddNumberToObject(entry, "missing_s", channel->missing_s);
    cJSON_AddNumberToObject(entry, "scale", channel->spec.scale);
    cJSON_AddNumberToObject(entry, "delay_ms", channel->spec.delay_ms);
    cJSON_AddBoolToObject(entry, "electrode", channel->electrode);
    cJSON_AddBoolToObject(entry, "derived", channel->derived);
    return entry;
}

/* Also the times that hold the session and all its samples. */
static bool add_channels(view_request *request, cJSON *answer)
{
    double from_s = 0, to_s = bcg_reader_session(request->reader)->duration_s;
    cJSON *list = cJSON_AddArrayToObject(answer, "channels");
    for (size_t i = 0; bcg_reader_channel(request->reader, i); i++) {
        const bcg_channel *channel = bcg_reader_channel(request->reader, i);
        double first_s, last_s;
        if (!bcg_reader_extent(request->reader, channel, &first_s, &last_s, &request->error))
            return false;
        from_s = fmin(from_s, first_s);
        to_s = fmax(to_s, last_s);
        cJSON_AddItemToArray(list, describe_channel(channel));
    }
    cJSON_AddNumberToObject(answer, "from", from_s);
    cJSON_AddNumberToObject(answer, "to", to_s);
    return true;
}

static bool add_verdicts(view_request *request, cJSON *answer)
{
    bcg_verdicts verdicts = {0};
    bool good = bcg_verdicts_read(request->reader, &verdicts, &request->error);
    cJSON_AddItemToObject(answer, "verdicts", bcg_verdicts_json(&verdicts));
    free(verdicts.items);
    return good;
}

/* `analysis`, and under `options` what the user chose for it, by the names of the options. */
static bool add_analysis(view_request *request, cJSON *answer)
{
#define NAMES(type, field, key, least, most, option, ...) {key, option},
    static const char *const names[][2] = {BCG_ANALYSIS_SETTINGS(NAMES)};
    cJSON *list = cJSON_CreateArray(), *options = cJSON_AddObjectToObject(answer, "options");
    bool good = bcg_view_add_rows(request, list, bcg_select_analysis(request->of));
    cJSON *chosen = cJSON_Parse(bcg_control_text(list->child, "options"));
    for (size_t i = 0; i < BCG_COUNT(names); i++) {
        const cJSON *value = bcg_control_member(chosen, names[i][0]);
        if (value && !cJSON_IsFalse(value) && !(cJSON_IsArray(value) && !value->child))
            cJSON_AddItemToObject(options, names[i][1], cJSON_Duplicate(value, true));
    }
    cJSON_DeleteItemFromObject(list->child, "options");
    cJSON_AddItemToObject(answer, "analysis",
                          list->child ? cJSON_DetachItemFromArray(list, 0) : cJSON_CreateNull());
    cJSON_Delete(chosen);
    cJSON_Delete(list);
    return good;
}

static bool add_trends(view_request *request, cJSON *answer)
{
    cJSON *list = cJSON_AddArrayToObject(answer, "trends");
    bool good = true;
    for (bcg_trend trend = 0; good && trend < BCG_TRENDS; trend++) {
        int before = cJSON_GetArraySize(list);
        good = bcg_view_add_rows(request, list, bcg_select_trend_channels(request->of, trend));
        for (cJSON *row = cJSON_GetArrayItem(list, before); row; row = row->next) {
            bcg_view_add_text(row, "name", bcg_trends[trend].name);
            bcg_view_add_text(row, "title", bcg_trends[trend].title);
            bcg_view_add_text(row, "unit", bcg_trends[trend].unit);
        }
    }
    return good;
}

struct MHD_Response *bcg_view_session(view_request *request)
{
    cJSON *session = describe_session(request);
    if (!session)
        return NULL;
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddItemToObject(answer, "session", session);
    bcg_session_ref of = request->of;
    bool good = add_channels(request, answer) && add_verdicts(request, answer) &&
                add_analysis(request, answer) && add_trends(request, answer) &&
                bcg_view_add_list(request, answer, "results", bcg_select_figures(of, NULL, NULL)) &&
                bcg_view_add_list(request, answer, "notes", bcg_select_notes(of, false)) &&
                bcg_view_add_list(request, answer, "marks", bcg_select_marks(of, MOST_MARKS)) &&
                bcg_view_add_table(request, cJSON_AddObjectToObject(answer, "table")) &&
                bcg_view_add_corrections(request, answer);
    return bcg_view_finish(answer, good);
}
