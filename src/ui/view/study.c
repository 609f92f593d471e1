/* The table of figures by session and condition, as JSON. */
#include <math.h>
#include <stdlib.h>

#include "bcg/results/listing.h"
#include "bcg/store/freeze.h"
#include "parts.h"
#include "ui/main_figures.h"

static void add_row(cJSON *object, const bcg_study_table *table, const bcg_study_row *row)
{
    cJSON_AddNumberToObject(object, "session_id", (double)row->session_id);
    bcg_view_add_text(object, "subject", row->subject);
    bcg_view_add_text(object, "condition", row->condition);
    cJSON *metadata = cJSON_AddObjectToObject(object, "metadata");
    for (size_t i = 0; i < table->keys.count; i++)
        if (row->metadata[i])
            bcg_view_add_text(metadata, table->keys.items[i], row->metadata[i]);
    cJSON *figures = cJSON_AddArrayToObject(object, "figures");
    for (size_t i = 0; i < table->columns.count; i++) {
        cJSON *figure = bcg_view_add_object(figures);
        if (!isnan(row->figures[i].value))
            cJSON_AddNumberToObject(figure, "value", row->figures[i].value);
        if (row->figures[i].warning)
            bcg_view_add_text(figure, "warning", row->figures[i].warning);
    }
}

/* What a session's own row tells of its analysis. */
static bool add_state(view_request *request, cJSON *object, int64_t id)
{
    bcg_session_ref of = {request->of.store, id};
    bcg_select *session = bcg_select_session(of), *analysis = bcg_select_analysis(of);
    cJSON_AddBoolToObject(object, "needs_analysis",
                          bcg_select_next(session) && !bcg_select_text(session, "qc") &&
                              bcg_select_number(session, "current") == 0);
    if (bcg_select_next(analysis)) {
        cJSON_AddNumberToObject(object, "from_s", bcg_select_number(analysis, "from_s"));
        cJSON_AddNumberToObject(object, "to_s", bcg_select_number(analysis, "to_s"));
    }
    bool good = bcg_select_close(session, &request->error);
    return bcg_select_close(analysis, &request->error) && good;
}

bool bcg_view_add_table(view_request *request, cJSON *object)
{
    bcg_study_table table = {0};
    bool good =
        !request->of.store || bcg_study_table_read(request->of.store, &request->of.id,
                                                   request->of.id != 0, &table, &request->error);
    bool *is_main = good ? ui_main_figures(&table) : NULL;
    cJSON *columns = cJSON_AddArrayToObject(object, "columns"),
          *rows = cJSON_AddArrayToObject(object, "rows");
    for (size_t i = 0; good && i < table.columns.count; i++) {
        const bcg_study_column *column = &table.columns.items[i];
        cJSON *entry = bcg_view_add_object(columns);
        bcg_view_add_text(entry, "channel", column->channel);
        bcg_view_add_text(entry, "name", column->name);
        bcg_view_add_text(entry, "label", column->label ? column->label : column->name);
        bcg_view_add_text(entry, "unit", column->unit);
        cJSON_AddBoolToObject(entry, "main", is_main[i]);
    }
    for (size_t i = 0; good && i < table.rows.count; i++) {
        const bcg_study_row *row = &table.rows.items[i];
        cJSON *entry = bcg_view_add_object(rows);
        add_row(entry, &table, row);
        good = row->condition || add_state(request, entry, row->session_id);
    }
    free(is_main);
    bcg_study_table_free(&table);
    return good;
}

struct MHD_Response *bcg_view_study(view_request *request)
{
    if (!bcg_view_lacks_database(request->view)) {
        request->of.store =
            bcg_store_open(request->view->database, BCG_STORE_READ, &request->error);
        if (!request->of.store || !bcg_store_freeze(request->of.store, &request->error))
            return NULL;
    }
    cJSON *answer = cJSON_CreateObject();
    return bcg_view_finish(answer, bcg_view_add_table(request, answer));
}
