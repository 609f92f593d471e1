/* The routes that list sessions and tell what one holds. */
#include <errno.h>
#include <math.h>
#include <sys/stat.h>

#include "bcg/results/analysed.h"
#include "bcg/results/listing.h"
#include "parts.h"

enum {
    PAGE_SESSIONS = 100,
    MARKS_MAX = 4000,
    THINNED_STRETCHES = 250
};

#define ID_MOST 9e15

/* Appends an object for each row, and closes `select`. */
static bool add_rows(view_request *request, cJSON *list, bcg_select *select)
{
    for (const bcg_cell *cells = bcg_select_next(select); cells; cells = bcg_select_next(select)) {
        cJSON *row = cJSON_CreateObject();
        cJSON_AddItemToArray(list, row);
        for (size_t i = 0; bcg_select_column(select, i); i++)
            if (cells[i].text)
                bcg_view_add_text(row, bcg_select_column(select, i), cells[i].text);
            else
                cJSON_AddNumberToObject(row, bcg_select_column(select, i), cells[i].real);
    }
    return bcg_select_close(select, &request->error);
}

static bool add_sessions(view_request *request, cJSON *list, bcg_select *select)
{
    bool good = add_rows(request, list, select);
    for (cJSON *row = list->child; row; row = row->next)
        cJSON_ReplaceItemInObject(row, "analyzed",
                                  cJSON_CreateBool(bcg_control_number(row, "analyzed") > 0));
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
    *needed = !bcg_control_flag(session, "analyzed") && !bcg_control_text(session, "qc");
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

struct MHD_Response *bcg_view_session(view_request *request)
{
    cJSON *session = describe_session(request);
    if (!session)
        return NULL;
    cJSON *metadata = cJSON_Parse(bcg_reader_session(request->reader)->spec.metadata);
    cJSON_AddItemToObject(session, "metadata", metadata ? metadata : cJSON_CreateObject());
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddItemToObject(answer, "session", session);
    bool good = add_channels(request, answer) &&
                add_rows(request, cJSON_AddArrayToObject(answer, "results"),
                         bcg_select_figures(request->of, NULL, NULL)) &&
                add_rows(request, cJSON_AddArrayToObject(answer, "notes"),
                         bcg_select_notes(request->of, false));
    return bcg_view_finish(answer, good);
}

static const struct {
    const char *name;
    bcg_series series;
} mark_lists[] = {{"beats", BCG_BEATS},
                  {"breaths", BCG_BREATHS},
                  {"rejected", BCG_REJECTED},
                  {"contractions", BCG_CONTRACTIONS}};

/* A list that is too long is left empty, and named in `truncated`. */
static bool add_marks(view_request *request, cJSON *answer, const char *name, bcg_select *select)
{
    cJSON *list = cJSON_AddArrayToObject(answer, name);
    bool good = add_rows(request, list, select);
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
            add_rows(request, cJSON_GetObjectItem(answer, "events"),
                     bcg_select_events(request->of, from_s, to_s, length_s / THINNED_STRETCHES,
                                       MARKS_MAX)));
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
