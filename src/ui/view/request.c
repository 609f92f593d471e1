/* Reads a request's parameters, and writes JSON answers. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "parts.h"

enum {
    PIXELS_MAX = 10000,
    PIXELS_USUAL = 1000,
    LOG_MOST = 2000
};

#define SECOND_US 1e6
#define VALUE_DIGITS 10 /* more than any converter has; rounding to them keeps answers short */

const char *bcg_view_parameter(const view_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

bool bcg_view_number(view_request *request, const char *name, double least, double most,
                     double *number)
{
    const char *text = bcg_view_parameter(request, name);
    return !text || !text[0] ||
           (bcg_text_number(text, number) && *number >= least && *number <= most) ||
           VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "\"%s\" must be a number from %g to %g", name,
                     least, most);
}

bool bcg_view_range(view_request *request, double *from_s, double *to_s)
{
    return bcg_view_number(request, "from", -VIEW_TIME_MOST_S, VIEW_TIME_MOST_S, from_s) &&
           bcg_view_number(request, "to", -VIEW_TIME_MOST_S, VIEW_TIME_MOST_S, to_s) &&
           (*from_s <= *to_s ||
            VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "\"to\" must not be before \"from\""));
}

bool bcg_view_query(view_request *request, view_query *query)
{
    *query = (view_query){.from_s = -INFINITY, .to_s = INFINITY, .pixels = PIXELS_USUAL};
    const char *name = bcg_view_parameter(request, "channel");
    if (!name)
        return VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "name a \"channel\"");
    query->channel = bcg_reader_find_channel(request->reader, name, &request->error);
    if (!query->channel) {
        request->status = MHD_HTTP_NOT_FOUND;
        return false;
    }
    return bcg_view_range(request, &query->from_s, &query->to_s) &&
           bcg_view_number(request, "pixels", 1, PIXELS_MAX, &query->pixels) &&
           bcg_reader_extent(request->reader, query->channel, &query->first_s, &query->last_s,
                             &request->error);
}

struct MHD_Response *bcg_view_json(cJSON *answer)
{
    char *text = answer ? cJSON_PrintUnformatted(answer) : NULL;
    cJSON_Delete(answer);
    if (!text)
        return NULL;
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_FREE);
    MHD_add_response_header(response, "Content-Type", "application/json");
    return response;
}

struct MHD_Response *bcg_view_finish(cJSON *answer, bool good)
{
    if (good)
        return bcg_view_json(answer);
    cJSON_Delete(answer);
    return NULL;
}

struct MHD_Response *bcg_view_done(bool good)
{
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddTrueToObject(answer, "ok");
    return bcg_view_finish(answer, good);
}

void bcg_view_add_log(struct MHD_Response *response, const char *log)
{
    char coded[3 * LOG_MOST + 1] = "";
    for (size_t i = 0; log[i] && i < LOG_MOST; i++)
        snprintf(coded + 3 * i, sizeof "%00", "%%%02x", (unsigned char)log[i]);
    if (coded[0])
        MHD_add_response_header(response, "X-Log", coded);
}

cJSON *bcg_view_add_object(cJSON *list)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddItemToArray(list, object);
    return object;
}

bool bcg_view_add_rows(view_request *request, cJSON *list, bcg_select *select)
{
    for (const bcg_cell *cells = bcg_select_next(select); cells; cells = bcg_select_next(select)) {
        cJSON *row = bcg_view_add_object(list);
        for (size_t i = 0; bcg_select_column(select, i); i++)
            if (cells[i].text)
                bcg_view_add_text(row, bcg_select_column(select, i), cells[i].text);
            else
                cJSON_AddNumberToObject(row, bcg_select_column(select, i), cells[i].real);
    }
    return bcg_select_close(select, &request->error);
}

bool bcg_view_add_list(view_request *request, cJSON *object, const char *name, bcg_select *select)
{
    return bcg_view_add_rows(request, cJSON_AddArrayToObject(object, name), select);
}

void bcg_view_add_text(cJSON *object, const char *name, const char *text)
{
    char *mended = text && !bcg_text_is_utf8(text) ? bcg_text_printable(text) : NULL;
    cJSON_AddItemToObject(object, name,
                          text ? cJSON_CreateString(mended ? mended : text) : cJSON_CreateNull());
    free(mended);
}

static void add_numbers(cJSON *object, const char *name, view_numbers *numbers)
{
    char *text = bcg_alloc(numbers->count + 1, BCG_NUMBER_SIZE + 1), *end = stpcpy(text, "[");
    for (size_t i = 0; i < numbers->count; i++) {
        end = stpcpy(end, i ? "," : "");
        double number = numbers->items[i];
        end = isfinite(number) ? bcg_print_number(end, number) : stpcpy(end, "null");
    }
    *end = ']';
    cJSON_AddRawToObject(object, name, text);
    free(text);
    free(numbers->items);
    *numbers = (view_numbers){0};
}

void bcg_view_add_times(cJSON *object, const char *name, view_numbers *times_s)
{
    for (size_t i = 0; i < times_s->count; i++)
        times_s->items[i] = round(times_s->items[i] * SECOND_US) / SECOND_US;
    add_numbers(object, name, times_s);
}

void bcg_view_add_values(cJSON *object, const char *name, view_numbers *values)
{
    for (size_t i = 0; i < values->count; i++) {
        double scale = pow(10, VALUE_DIGITS - ceil(log10(fabs(values->items[i]))));
        if (isfinite(scale) && scale >= 1)
            values->items[i] = round(values->items[i] * scale) / scale;
    }
    add_numbers(object, name, values);
}
