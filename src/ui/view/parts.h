/* What the parts of the view's server ask of each other. Each request has a thread to itself. */
#ifndef BCG_UI_VIEW_PARTS_H
#define BCG_UI_VIEW_PARTS_H

#include <microhttpd.h>
#include <stdatomic.h>
#include <stdio.h>

#include "bcg/base/control.h"
#include "bcg/base/memory.h"
#include "bcg/results/analysed.h"
#include "bcg/store/reader.h"
#include "bcg/ui/view.h"

enum {
    VIEW_SECRET_BYTES = 24,
    VIEW_COMMAND_WAIT_MS = 70000, /* longer than the daemon lets a stop take */
    VIEW_POLL_MS = 100            /* how soon a wait notices that the view is stopping */
};

#define VIEW_TIME_MOST_S 1e12

typedef struct view_monitor view_monitor;
typedef struct view_tiles view_tiles;
typedef struct view_upload view_upload;

struct bcg_view {
    char *database; /* from the root, since an import runs elsewhere */
    const char *socket;
    struct MHD_Daemon *server;
    unsigned port;
    char token[2 * VIEW_SECRET_BYTES + 1];
    /* A browser sends a cookie to every port of a host, so this is not the token. */
    char cookie[2 * VIEW_SECRET_BYTES + 1];
    char *address, *cookie_name;
    char *opener_path; /* the file that leads the browser here, or NULL */
    view_monitor *monitor;
    view_tiles *tiles;
    atomic_int jobs;
    atomic_bool stopping;
};

typedef struct {
    bcg_view *view;
    struct MHD_Connection *connection;
    cJSON *body;        /* of a POST: an object */
    bcg_session_ref of; /* in a session's routes, with a store to read, and */
    bcg_reader *reader; /* the session's reader */
    const char *policy; /* the answer's Content-Security-Policy */
    unsigned status;    /* of a failure */
    bcg_error error;
} view_request;

/* Returns the answer, or NULL with the request's error set. */
typedef struct MHD_Response *view_route(view_request *request);

/* Sets the status and the message, and is false. */
#define VIEW_FAIL(request, code, ...)                                                              \
    ((request)->status = (code), BCG_FAIL(&(request)->error, __VA_ARGS__))

/* request.c */

/* A parameter of the address, or NULL. */
const char *bcg_view_parameter(const view_request *request, const char *name);

/* Each leaves alone what is not given. */
bool bcg_view_number(view_request *request, const char *name, double least, double most,
                     double *number);
bool bcg_view_range(view_request *request, double *from_s, double *to_s);

/* What is asked of one channel. An end of the range that is not given is infinite. */
typedef struct {
    const bcg_channel *channel;
    double from_s, to_s, pixels;
    double first_s, last_s; /* of the channel's samples; NAN if it has none */
} view_query;

bool bcg_view_query(view_request *request, view_query *query);

/* Deletes `answer`; NULL for NULL. */
struct MHD_Response *bcg_view_json(cJSON *answer);

/* The same, but NULL unless `good`. */
struct MHD_Response *bcg_view_finish(cJSON *answer, bool good);

/* {"ok":true}, or NULL. */
struct MHD_Response *bcg_view_done(bool good);

/* What a command said while it made a file, percent-coded in the header X-Log. */
void bcg_view_add_log(struct MHD_Response *response, const char *log);

cJSON *bcg_view_add_object(cJSON *list);

/* Each appends an object for each row, to a list or as a new member, and closes `select`. */
bool bcg_view_add_rows(view_request *request, cJSON *list, bcg_select *select);
bool bcg_view_add_list(view_request *request, cJSON *object, const char *name, bcg_select *select);

/* NULL adds null. */
void bcg_view_add_text(cJSON *object, const char *name, const char *text);

typedef BCG_ARRAY(double) view_numbers;

/* Adds an array, with null for NAN, and frees the numbers. */
void bcg_view_add_times(cJSON *object, const char *name, view_numbers *times_s);
void bcg_view_add_values(cJSON *object, const char *name, view_numbers *values);

/* routes.c */

/* `body` is NULL unless the method is POST. */
struct MHD_Response *bcg_view_dispatch(view_request *request, const char *path, const char *body);

/* Lets go of the database before the route has ended. */
void bcg_view_close_session(view_request *request);

/* monitor.c */

view_monitor *bcg_view_monitor_new(void);
void bcg_view_monitor_free(view_monitor *monitor);
view_route bcg_view_live;

/* The daemon's answer, unless it takes too long. Closes `control`. */
cJSON *bcg_view_await(const bcg_view *view, bcg_control *control, int most_ms, bcg_error *error);

/* sessions.c */

view_route bcg_view_sessions, bcg_view_session;
bool bcg_view_lacks_database(const bcg_view *view);
bool bcg_view_report_needs_analysis(view_request *request, bool *needed);

/* analysed.c */

view_route bcg_view_marks, bcg_view_beat, bcg_view_average;

/* corrections.c */

view_route bcg_view_correct, bcg_view_undo;
bool bcg_view_add_corrections(view_request *request, cJSON *answer);

/* study.c */

view_route bcg_view_study;

/* The figures of the request's session, or outside a session's routes those of all. */
bool bcg_view_add_table(view_request *request, cJSON *object);

/* trace.c, statistics.c and muscles.c */

view_route bcg_view_trace, bcg_view_statistics, bcg_view_emg;

/* jobs.c */

view_route bcg_view_analyze, bcg_view_export, bcg_view_delete, bcg_view_study_csv;
view_route bcg_view_prepare_report, bcg_view_report;
struct MHD_Response *bcg_view_import(view_request *request, const char *folder, const char *name);

/* upload.c */

/* For a body of `length` bytes. A failure to keep them shows at the finish. */
view_upload *bcg_view_upload_begin(view_request *request, double length);
void bcg_view_upload_add(view_upload *self, const char *bytes, size_t size);
struct MHD_Response *bcg_view_upload_finish(view_request *request, const view_upload *self);
void bcg_view_upload_free(view_upload *self);

#endif
