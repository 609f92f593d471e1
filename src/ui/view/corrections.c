/* The routes that correct a session and undo that. The store checks each correction. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/store/corrections.h"
#include "parts.h"

#define NUMBER_MOST 9e15

static const char *const names[] = {
    [BCG_CORRECT_SUBJECT] = "subject",
    [BCG_CORRECT_NOTE] = "note",
    [BCG_CORRECT_METADATA] = "metadata",
    [BCG_CORRECT_KIND] = "kind",
    [BCG_CORRECT_UNIT] = "unit",
    [BCG_CORRECT_INVERT] = "invert",
    [BCG_CORRECT_SCALE] = "scale",
    [BCG_CORRECT_DELAY] = "delay",
    [BCG_CORRECT_ADD_MARK] = "add_mark",
    [BCG_CORRECT_CHANGE_MARK] = "change_mark",
    [BCG_CORRECT_REMOVE_MARK] = "remove_mark",
    [BCG_CORRECT_LEAVE_OUT] = "leave_out",
    [BCG_CORRECT_ADD_BEAT] = "add_beat",
    [BCG_CORRECT_REMOVE_BEAT] = "remove_beat",
    [BCG_CORRECT_LABEL_BEAT] = "label_beat",
    [BCG_CORRECT_CHOOSE_J] = "choose_j",
};

/* Leaves `*number` alone if it is absent. */
static bool read_whole(view_request *request, const cJSON *object, const char *name,
                       int64_t *number)
{
    double given = bcg_control_number(object, name);
    if (fabs(given) < NUMBER_MOST && given == floor(given))
        *number = (int64_t)given;
    else if (bcg_control_member(object, name))
        return VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "\"%s\" must be a whole number", name);
    return true;
}

static bool read_correction(view_request *request, const cJSON *given, bcg_correction *correction)
{
    const char *what = bcg_control_text(given, "what");
    size_t type = 0;
    while (what && type < BCG_COUNT(names) && strcmp(names[type], what) != 0)
        type++;
    if (!what || type == BCG_COUNT(names))
        return VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "a correction needs a known \"what\"");
    if (bcg_control_member(given, "text") && !bcg_control_text(given, "text"))
        return VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "\"text\" must be a text, or null");
    *correction = (bcg_correction){.type = (bcg_correction_type)type,
                                   .channel = bcg_control_text(given, "channel"),
                                   .key = bcg_control_text(given, "key"),
                                   .text = bcg_control_text(given, "text"),
                                   .t_s = bcg_control_number(given, "t"),
                                   .end_s = bcg_control_number(given, "end_t"),
                                   .number = bcg_control_number(given, "value"),
                                   .mark = INT64_MIN,
                                   .point = bcg_control_flag(given, "point")};
    return read_whole(request, given, "mark", &correction->mark);
}

static bool open_for_change(view_request *request)
{
    bcg_view_close_session(request);
    request->status = MHD_HTTP_UNPROCESSABLE_CONTENT;
    request->of.store = bcg_store_open(request->view->database, BCG_STORE_CHANGE, &request->error);
    return request->of.store != NULL;
}

struct MHD_Response *bcg_view_correct(view_request *request)
{
    const cJSON *list = bcg_control_member(request->body, "corrections");
    bool good = (list && cJSON_IsArray(list) && list->child) ||
                VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "give a list of \"corrections\"");
    BCG_ARRAY(bcg_correction) all = {0};
    for (const cJSON *given = good ? list->child : NULL; good && given; given = given->next) {
        BCG_PUSH(all, (bcg_correction){0});
        good = read_correction(request, given, &all.items[all.count - 1]);
    }
    good = good && open_for_change(request) &&
           bcg_correct(request->of.store, request->of.id, all.items, all.count, &request->error);
    free(all.items);
    return bcg_view_done(good);
}

struct MHD_Response *bcg_view_undo(view_request *request)
{
    int64_t number = 0;
    return bcg_view_done(
        read_whole(request, request->body, "number", &number) && open_for_change(request) &&
        bcg_correction_undo(request->of.store, request->of.id, number, &request->error));
}

bool bcg_view_add_corrections(view_request *request, cJSON *answer)
{
    bcg_corrections all = {0};
    bool good = bcg_corrections_read(request->reader, &all, &request->error);
    cJSON *list = cJSON_AddArrayToObject(answer, "corrections");
    for (size_t i = 0; i < all.records.count; i++) {
        const bcg_correction_record *record = &all.records.items[i];
        cJSON *entry = bcg_view_add_object(list);
        cJSON_AddNumberToObject(entry, "number", (double)record->number);
        bcg_view_add_text(entry, "what", names[record->correction.type]);
        bcg_view_add_text(entry, "channel", record->correction.channel);
        cJSON_AddNumberToObject(entry, "t", record->correction.t_s);
        cJSON_AddNumberToObject(entry, "end_t", record->correction.end_s);
        bcg_view_add_text(entry, "words", record->words);
        bcg_view_add_text(entry, "made_at", record->made_at);
        bcg_view_add_text(entry, "undone_at", record->undone_at);
    }
    bcg_corrections_free(&all);
    return good;
}
