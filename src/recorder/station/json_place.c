/* Valid JSON is a row of tokens: keys, scalars and opening brackets, with punctuation between. A
 * walk of the tree in document order meets them in the same order, so counting finds any item. */
#include "json_place.h"

#include <string.h>

#define SPACE " \t\r\n"

bcg_json_place bcg_json_place_at(const char *text, size_t offset)
{
    bcg_json_place place = {1, 1};
    for (size_t i = 0; i < offset; i++) {
        if (text[i] == '\n')
            place = (bcg_json_place){place.line + 1, 1};
        else if ((text[i] & 0xC0) != 0x80)
            place.column++;
    }
    return place;
}

/* The closing quote of the string that starts here, or the end of its line if it has none. */
static const char *string_end(const char *quote)
{
    const char *at = quote + 1;
    while (*at && *at != '"' && *at != '\n')
        at += at[0] == '\\' && at[1] ? 2 : 1;
    return at;
}

static const char *token_end(const char *at)
{
    if (*at == '"') {
        at = string_end(at);
        return *at ? at + 1 : at;
    }
    return *at == '{' || *at == '[' ? at + 1 : at + strcspn(at, SPACE ",:]}");
}

static size_t tokens_before(const cJSON *root, const cJSON *item)
{
    const cJSON *resume[CJSON_NESTING_LIMIT + 1];
    size_t depth = 0;
    size_t count = 0;
    const cJSON *node = root;
    while (node && node != item) {
        count += node->string ? 2 : 1;
        if (node->child && depth < CJSON_NESTING_LIMIT) {
            resume[depth++] = node->next;
            node = node->child;
        } else {
            node = node->next;
        }
        while (!node && depth)
            node = resume[--depth];
    }
    return count;
}

size_t bcg_json_offset(const char *text, const cJSON *root, const cJSON *item, bool key)
{
    size_t skipped = tokens_before(root, item) + (item->string && !key);
    const char *at = text + strspn(text, SPACE);
    for (; skipped; skipped--) {
        at = token_end(at);
        at += strspn(at, SPACE ",:]}");
    }
    return (size_t)(at - text);
}

/* The slips that people make, which cJSON notices late or not at all. */
static const char *explain_token(const char *at, char before)
{
    const char *next = *at == ',' ? at + 1 + strspn(at + 1, SPACE) : "";
    bool after_value = before && !strchr("{[,:", before);
    if (*next == '}' || *next == ']')
        return "a comma before a closing bracket; remove it";
    if (*at == '/' || *at == '#')
        return "JSON has no comments; remove this one";
    if (*at == '\'' || strncmp(at, "\xe2\x80", 2) == 0)
        return "texts need plain double quotes (\")";
    if (*at == '"' && *string_end(at) != '"')
        return "this text has no closing quote";
    if (*at == '=')
        return "a key is followed by a colon";
    if (after_value && !strchr(",:]}", *at))
        return "a comma or a colon is missing before this";
    if (before && !strchr("{}[],:\"-0123456789", *at) && strncmp(at, "true", 4) != 0 &&
        strncmp(at, "false", 5) != 0 && strncmp(at, "null", 4) != 0)
        return "keys and texts need double quotes";
    return NULL;
}

const char *bcg_json_explain(const char *text, size_t *offset)
{
    char before = 0;
    long depth = 0;
    const char *at = text + strspn(text, SPACE);
    while (*at && (size_t)(at - text) <= *offset) {
        const char *cause = explain_token(at, before);
        if (cause) {
            *offset = (size_t)(at - text);
            return cause;
        }
        before = *at;
        depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
        at = strchr(",:]}", *at) ? at + 1 : token_end(at);
        at += strspn(at, SPACE);
    }
    if (!*at && depth > 0)
        return "the file ends too early; close its brackets";
    return "this is not valid JSON; check the quotes, commas and brackets here";
}
