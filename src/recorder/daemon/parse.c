#include "parse.h"

#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

enum {
    NESTING_MAX = 8
};

/* cJSON recurses for each level, and would cut a text short at a NUL without saying so. */
static bool check_line(const char *line, size_t size, bcg_error *error)
{
    static const char escaped_nul[] = "\\u0000";
    bool quoted = false;
    int depth = 0;
    for (size_t i = 0; i < size; i++) {
        if (!line[i] || (size - i >= strlen(escaped_nul) &&
                         strncmp(line + i, escaped_nul, strlen(escaped_nul)) == 0))
            return BCG_FAIL(error, "a request may not hold a NUL character");
        if (quoted && line[i] == '\\')
            i++;
        else if (line[i] == '"')
            quoted = !quoted;
        else if (!quoted)
            depth += (line[i] == '{' || line[i] == '[') - (line[i] == '}' || line[i] == ']');
        if (depth > NESTING_MAX)
            return BCG_FAIL(error, "a request may nest at most %d levels deep", NESTING_MAX);
    }
    return true;
}

cJSON *bcg_request_parse(const char *line, size_t size, bcg_error *error)
{
    if (!check_line(line, size, error))
        return NULL;
    char *text = bcg_format("%.*s", (int)size, line);
    cJSON *request = cJSON_ParseWithOpts(text, NULL, true);
    free(text);
    if (cJSON_IsObject(request))
        return request;
    cJSON_Delete(request);
    bcg_error_set(error,
                  "a request is one JSON object on one line, as in {\"command\":\"status\"}");
    return NULL;
}

static const char *name_type(int types)
{
    switch (types) {
    case cJSON_String:
        return "a string";
    case cJSON_Number:
        return "a number";
    case cJSON_Object:
        return "an object";
    case cJSON_Array:
        return "a list";
    case cJSON_Array | cJSON_String:
        return "a list or a string";
    default:
        return "true or false";
    }
}

static bool check_member(const cJSON *member, const char *what, const bcg_member *rule,
                         bcg_error *error)
{
    char choices[256] = "";
    for (; rule && rule->name; rule++) {
        if (strcmp(rule->name, member->string) == 0)
            return (member->type & (rule->types | cJSON_NULL)) ||
                   BCG_FAIL(error, "\"%s\" must be %s", rule->name, name_type(rule->types));
        bcg_text_list(choices, sizeof choices, rule->name);
    }
    return strcmp(member->string, "command") == 0 ||
           BCG_FAIL(error, "unknown member \"%.64s\"; %s takes %s", member->string, what,
                    *choices ? choices : "none");
}

bool bcg_request_check(const cJSON *object, const char *what, const bcg_member *members,
                       bcg_error *error)
{
    for (const cJSON *member = object->child; member; member = member->next) {
        if (!check_member(member, what, members, error))
            return false;
        if (cJSON_GetObjectItemCaseSensitive(object, member->string) != member)
            return BCG_FAIL(error, "\"%s\" is given twice", member->string);
    }
    return true;
}
