/* The routes that list sessions and tell what one holds. */
#include <errno.h>
#include <math.h>
#include <sys/stat.h>

#include "parts.h"

enum {
    PAGE_SESSIONS = 100,
    MARKS_MAX = 4000,
    THINNED_STRETCHES = 250
};

#define ID_MOST 9e15

/* An analysis made while the session was still growing does not count. */
#define ANALYZED                                                                                   \
    "EXISTS(SELECT * FROM analyses a WHERE a.session_id = s.id AND a.duration >= s.duration)"
#define SELECT_SESSIONS                                                                            \
    "SELECT id, subject, note, started_at, duration, state, source, origin, " ANALYZED             \
    " AS analyzed, (SELECT iif(passed, 'pass', 'fail') FROM qc_runs WHERE session_id = s.id) AS "  \
    "qc"                                                                                           \
    " FROM sessions s"
/* Such a table is keyed by channel and then time. Listing its channels, each by one look-up, spares
 * a scan of the whole session. */
#define IN_RANGE(table)                                                                            \
    " FROM " table " WHERE session_id = ?1 AND t >= ?2 AND t < ?3 AND channel IN (WITH c(name) AS" \
    " (SELECT '' UNION ALL SELECT (SELECT min(channel) FROM " table " WHERE session_id = ?1"       \
    " AND channel > name) FROM c WHERE name IS NOT NULL) SELECT name FROM c)"
#define EVENTS_IN_RANGE                                                                            \
    " device, kind, detail, duration FROM events"                                                  \
    " WHERE session_id = ?1 AND t + ifnull(duration, 0) >= ?2 AND t <= ?3"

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
    bool good = add_sessions(request, list,
                             BCG_SELECT(request->store, SELECT_SESSIONS " WHERE id = ?",
                                        BCG_INTEGER(request->session_id)));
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
        request->store = bcg_store_open(request->view->database, BCG_STORE_READ, &request->error);
    if (request->store)
        good = add_sessions(
            request, list,
            BCG_SELECT(request->store,
                       SELECT_SESSIONS
                       " WHERE id < ?1 AND (?2 IN ('', CAST(id AS TEXT), state, source)"
                       " OR instr(lower(subject), lower(?2)) OR instr(lower(note), lower(?2))"
                       " OR instr(lower(origin), lower(?2))"
                       " OR (instr(?2, '-') AND instr(started_at, ?2))"
                       " OR EXISTS(SELECT * FROM json_each(metadata)"
                       " WHERE instr(lower(value), lower(?2)))) ORDER BY id DESC LIMIT ?3",
                       BCG_INTEGER(before), BCG_TEXT(search ? search : ""),
                       BCG_INTEGER(PAGE_SESSIONS + 1)));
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
    bcg_cell id = BCG_INTEGER(request->session_id);
    bool good = add_channels(request, answer) &&
                add_rows(request, cJSON_AddArrayToObject(answer, "results"),
                         BCG_SELECT(request->store,
                                    "SELECT channel, name, label, value, unit FROM results"
                                    " WHERE session_id = ? ORDER BY position",
                                    id)) &&
                add_rows(request, cJSON_AddArrayToObject(answer, "notes"),
                         BCG_SELECT(request->store,
                                    "SELECT channel, note FROM analysis_notes"
                                    " WHERE session_id = ? ORDER BY position",
                                    id));
    return bcg_view_finish(answer, good);
}

/* The parameters are the session, the range, the most rows, and for `thinned` a stretch's length.
 */
typedef struct {
    const char *name, *all;
    const char *thinned; /* for when there are too many; NULL: they are left out */
} mark_list;

static const mark_list mark_lists[] = {
    {"events", "SELECT t," EVENTS_IN_RANGE " ORDER BY t LIMIT ?4",
     "SELECT * FROM (SELECT min(t) AS t," EVENTS_IN_RANGE
     " GROUP BY CASE kind WHEN 'mark' THEN t ELSE CAST(t / ?5 AS INTEGER) END, device, kind"
     " ORDER BY kind <> 'mark', 1 LIMIT ?4) ORDER BY t"},
    {"beats", "SELECT channel, t" IN_RANGE("beats") " ORDER BY channel, t LIMIT ?4", NULL},
    {"breaths", "SELECT channel, t" IN_RANGE("breaths") " ORDER BY channel, t LIMIT ?4", NULL},
    {"rejected",
     "SELECT channel, t, rejected AS reason" IN_RANGE(
         "triggers") " AND rejected IS NOT NULL ORDER BY channel, t LIMIT ?4",
     NULL},
    {"contractions",
     "SELECT channel, t, end_t, strength FROM contractions WHERE session_id = ?1 AND end_t >= ?2"
     " AND t < ?3 ORDER BY channel, t LIMIT ?4",
     NULL},
};

static bool add_marks(view_request *request, cJSON *answer, const mark_list *marks, double from_s,
                      double to_s)
{
    bcg_cell id = BCG_INTEGER(request->session_id), from = BCG_REAL(from_s), to = BCG_REAL(to_s);
    cJSON *list = cJSON_AddArrayToObject(answer, marks->name);
    if (!add_rows(request, list,
                  BCG_SELECT(request->store, marks->all, id, from, to, BCG_INTEGER(MARKS_MAX + 1))))
        return false;
    if (cJSON_GetArraySize(list) <= MARKS_MAX)
        return true;
    cJSON_AddItemToArray(cJSON_GetObjectItem(answer, "truncated"), cJSON_CreateString(marks->name));
    cJSON_DeleteItemFromObject(answer, marks->name);
    list = cJSON_AddArrayToObject(answer, marks->name);
    double length_s = fmin(to_s - from_s, bcg_reader_session(request->reader)->duration_s);
    return !marks->thinned ||
           add_rows(request, list,
                    BCG_SELECT(request->store, marks->thinned, id, from, to, BCG_INTEGER(MARKS_MAX),
                               BCG_REAL(length_s / THINNED_STRETCHES)));
}

struct MHD_Response *bcg_view_marks(view_request *request)
{
    double from_s = -VIEW_TIME_MOST_S, to_s = VIEW_TIME_MOST_S;
    bool good = bcg_view_range(request, &from_s, &to_s);
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddArrayToObject(answer, "truncated");
    for (size_t i = 0; good && i < BCG_COUNT(mark_lists); i++)
        good = add_marks(request, answer, &mark_lists[i], from_s, to_s);
    return bcg_view_finish(answer, good);
}
