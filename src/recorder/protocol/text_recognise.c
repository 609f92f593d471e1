/* Works out a sketch's columns from what it prints. Banners come first, so only the later lines are
 * counted. The columns are those of the usual line without labels, and every label that comes. */
#include <cjson/cJSON.h>
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/fields.h"
#include "bcg/base/memory.h"
#include "boards.h"
#include "text.h"

#define EARLY_SHARE 0.4 /* of the lines, which may be banners */
#define LISTEN_S 3.0    /* lets a value that comes at each heartbeat show itself */
#define DATA_SHARE 0.25 /* of the later lines, at least; words may stand between them */
#define NOISE_SHARE 0.1 /* of them may be garbled, at most */
#define STEADY_SHARE 0.9

enum {
    LINES_LEAST = 3,
    LINES_SURE = 20
};

typedef struct {
    char name[BCG_LABEL_SIZE], unit[sizeof((bcg_field){0}.unit)];
    size_t lines, steps_of_one, falls;
    size_t turn; /* its place in a pass */
    double first, last;
    size_t first_offset, last_offset;
} column;

typedef struct {
    const bcg_hearing *heard;
    char *text;
    BCG_ARRAY(size_t) starts; /* of the whole lines that are not blank */
    size_t later;             /* the first of them that counts */
    size_t plain_count;       /* of numbers in the usual line that starts without a label */
    column columns[BCG_SIGNALS_MAX];
    bool takes_prose; /* as in `The value is 5`, once nothing else has been found */
    size_t count, most_lines, data_lines, broken_lines;
} survey;

static void split_lines(survey *all)
{
    size_t size = all->heard->size, start = 0;
    all->text = bcg_alloc(size + 1, 1);
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = all->heard->bytes[i];
        if (byte != '\r' && byte != '\n') {
            all->text[i] = (char)(byte ? byte : UINT8_MAX);
            continue;
        }
        if (i - start <= TEXT_LINE_BYTES_MAX && all->text[start + strspn(all->text + start, " \t")])
            BCG_PUSH(all->starts, start);
        start = i + 1;
    }
    all->later = (size_t)ceil(EARLY_SHARE * (double)all->starts.count);
}

static bool read_line(const survey *all, size_t line, bcg_fields *fields)
{
    bcg_fields_read(all->text + all->starts.items[line], fields);
    const char *text = all->text + all->starts.items[line];
    bool announced =
        fields->count && fields->items[0].label[0] && (all->takes_prose || strpbrk(text, ":="));
    return fields->count && !fields->broken && (!fields->prose || (announced && *text != '#'));
}

static void find_plain_count(survey *all)
{
    size_t lines[BCG_FIELDS_MAX + 1] = {0};
    bcg_fields fields;
    for (size_t i = all->later; i < all->starts.count; i++) {
        if (read_line(all, i, &fields) && !fields.items[0].label[0] &&
            fields.count <= BCG_SIGNALS_MAX && ++lines[fields.count] > lines[all->plain_count])
            all->plain_count = fields.count;
        all->broken_lines += fields.broken;
    }
    if (lines[all->plain_count] < LINES_LEAST)
        all->plain_count = 0;
}

static void name_field(const survey *all, const bcg_fields *fields, size_t i, char *name)
{
    if (fields->items[i].label[0])
        snprintf(name, BCG_LABEL_SIZE, "%s", fields->items[i].label);
    else if (all->plain_count == 1)
        snprintf(name, BCG_LABEL_SIZE, "value");
    else
        snprintf(name, BCG_LABEL_SIZE, "ch%zu", i + 1);
}

static column *find_column(survey *all, const char *name)
{
    for (size_t i = 0; i < all->count; i++)
        if (strcasecmp(all->columns[i].name, name) == 0)
            return &all->columns[i];
    return NULL;
}

static void count_field(survey *all, const char *name, const bcg_field *field, size_t offset)
{
    column *own = find_column(all, name);
    if (!own && all->count < BCG_SIGNALS_MAX) {
        own = &all->columns[all->count++];
        *own = (column){.first = field->number, .first_offset = offset, .turn = SIZE_MAX};
        memcpy(own->name, name, sizeof own->name);
        memcpy(own->unit, field->unit, sizeof own->unit);
    }
    if (!own)
        return;
    own->steps_of_one += own->lines && field->number == own->last + 1;
    own->falls += own->lines && !(field->number >= own->last);
    own->last = field->number;
    own->last_offset = offset;
    if (++own->lines > all->most_lines && strcmp(name, "time") != 0) /* Teleplot repeats that */
        all->most_lines = own->lines;
}

/* Labels that come twice in a line cannot tell its columns, which then go by their order. */
static bool has_twin_labels(const bcg_fields *fields)
{
    for (size_t i = 0; i < fields->count; i++)
        for (size_t k = 0; k < i; k++)
            if (fields->items[i].label[0] &&
                strcasecmp(fields->items[i].label, fields->items[k].label) == 0)
                return true;
    return false;
}

static void count_columns(survey *all)
{
    bcg_fields fields;
    char name[BCG_LABEL_SIZE];
    for (size_t line = all->later; line < all->starts.count; line++) {
        if (!read_line(all, line, &fields) ||
            (!fields.items[0].label[0] && fields.count != all->plain_count))
            continue;
        all->data_lines++;
        bool twins = has_twin_labels(&fields);
        for (size_t i = 0; i < fields.count; i++) {
            if (twins)
                fields.items[i].label[0] = '\0';
            name_field(all, &fields, i, name);
            count_field(all, name, &fields.items[i], all->starts.items[line]);
        }
    }
}

static bool is_slow(const survey *all, const column *own)
{
    return 2 * own->lines <= all->most_lines;
}

static int by_turn(const void *a, const void *b)
{
    const column *left = a, *right = b;
    return left->turn != right->turn ? (left->turn > right->turn) - (left->turn < right->turn)
                                     : (left->first_offset > right->first_offset) -
                                           (left->first_offset < right->first_offset);
}

/* A pass begins after a pause. The slow columns go last. */
static void sort_columns(survey *all)
{
    bcg_fields fields;
    char name[BCG_LABEL_SIZE];
    size_t turn = 0;
    for (size_t line = 0; line < all->starts.count; line++) {
        if (all->starts.items[line] < all->heard->after_pause || !read_line(all, line, &fields))
            continue;
        bool twins = has_twin_labels(&fields);
        for (size_t i = 0; i < fields.count; i++) {
            if (twins)
                fields.items[i].label[0] = '\0';
            name_field(all, &fields, i, name);
            column *own = find_column(all, name);
            if (own && own->turn == SIZE_MAX && !is_slow(all, own))
                own->turn = turn++;
        }
    }
    qsort(all->columns, all->count, sizeof *all->columns, by_turn);
}

/* A line of as many names as there are columns, just before the numbers, is their header. */
static void take_header(survey *all)
{
    bcg_fields fields;
    size_t line = all->later;
    while (line && read_line(all, line - 1, &fields) && !fields.items[0].label[0])
        line--;
    if (!line || all->plain_count < 2 || all->count != all->plain_count)
        return;
    column named[BCG_SIGNALS_MAX];
    size_t count = 0;
    char *rest = all->text + all->starts.items[line - 1];
    for (char *word; count <= all->count && (word = strsep(&rest, ",;\t")); count++) {
        char labelled[TEXT_LINE_BYTES_MAX + 3];
        snprintf(labelled, sizeof labelled, "%.*s:0", (int)strcspn(word, "(["), word);
        bcg_fields_read(labelled, &fields);
        if (count == all->count || fields.count != 1 || !fields.items[0].label[0])
            return;
        named[count] = all->columns[count];
        memcpy(named[count].name, fields.items[0].label, BCG_LABEL_SIZE);
        for (size_t k = 0; k < count; k++)
            if (strcasecmp(named[k].name, named[count].name) == 0)
                return;
    }
    if (count == all->count)
        memcpy(all->columns, named, count * sizeof *named);
}

static bool is_called(const column *own, const char *names)
{
    char spaced[BCG_LABEL_SIZE + 2];
    snprintf(spaced, sizeof spaced, " %s ", own->name);
    return strcasestr(names, spaced);
}

/* The unit in which a column keeps step with the host's clock, or NULL. */
static const char *time_unit_of(const survey *all, const column *own)
{
    static const struct {
        const char *name;
        double hz;
    } units[] = {{"s", 1}, {"ms", 1e3}, {"us", 1e6}};
    double seconds = (double)(own->last_offset - own->first_offset) / all->heard->bytes_per_s;
    for (size_t i = 0; !own->falls && i < BCG_COUNT(units); i++)
        if (bcg_pace_is_near((own->last - own->first) / seconds, units[i].hz))
            return units[i].name;
    return NULL;
}

static bool counts_lines(const column *own, size_t place)
{
    return (double)own->steps_of_one >= STEADY_SHARE * (double)(own->lines - 1) &&
           (is_called(own, " n i id no count counter index sample seq ") ||
            (!place && is_called(own, " ch1 ")));
}

static void add_keys(const survey *all, cJSON *device)
{
    cJSON *signals = cJSON_AddArrayToObject(device, "signals");
    cJSON *units = cJSON_CreateArray(), *slow = cJSON_CreateArray();
    bool has_units = false;
    size_t regular = 0;
    for (size_t i = 0; i < all->count; i++)
        regular += !is_slow(all, &all->columns[i]);
    for (size_t i = 0; i < all->count; i++) {
        const column *own = &all->columns[i];
        const char *time_unit = time_unit_of(all, own);
        cJSON_AddItemToArray(signals, cJSON_CreateString(own->name));
        cJSON_AddItemToArray(units, cJSON_CreateString(own->unit[0] ? own->unit : "count"));
        has_units |= own->unit[0];
        if (is_slow(all, own)) {
            cJSON_AddItemToArray(slow, cJSON_CreateString(own->name));
        } else if (regular > 1 && counts_lines(own, i) && !cJSON_HasObjectItem(device, "counter")) {
            regular--;
            cJSON_AddStringToObject(device, "counter", own->name);
        } else if (regular > 1 && time_unit && !cJSON_HasObjectItem(device, "time")) {
            regular--;
            cJSON_AddStringToObject(device, "time", own->name);
            cJSON_AddStringToObject(device, "time_unit", time_unit);
        }
    }
    if (has_units)
        cJSON_AddItemToObject(device, "units", cJSON_Duplicate(units, true));
    if (slow->child)
        cJSON_AddItemToObject(device, "slow", cJSON_Duplicate(slow, true));
    cJSON_Delete(units);
    cJSON_Delete(slow);
}

/* A sketch that has only said that its leads are off prints one number when they are on. */
static bool only_leads_off(const survey *all)
{
    for (size_t line = all->later; line < all->starts.count; line++)
        if (strcmp(all->text + all->starts.items[line], "!") != 0)
            return false;
    return all->starts.count >= LINES_SURE;
}

static bool says_lead_off(const survey *all)
{
    for (size_t line = 0; line < all->starts.count; line++)
        if (strcmp(all->text + all->starts.items[line], "!") == 0)
            return true;
    return false;
}

bcg_certainty bcg_text_recognise(const bcg_hearing *heard, cJSON *device, const char **caveat)
{
    survey all = {.heard = heard};
    split_lines(&all);
    find_plain_count(&all);
    count_columns(&all);
    all.takes_prose = !all.count && all.starts.count - all.later >= LINES_SURE;
    if (all.takes_prose)
        count_columns(&all);
    double lines = (double)(all.starts.count - all.later);
    bool lead_off = says_lead_off(&all);
    bool readable = all.most_lines >= LINES_LEAST &&
                    (double)all.broken_lines <= NOISE_SHARE * lines &&
                    (lead_off || (double)all.data_lines >= DATA_SHARE * lines);
    if (readable) {
        sort_columns(&all);
        take_header(&all);
        add_keys(&all, device);
    }
    bool found = readable || only_leads_off(&all);
    if (found && lead_off && all.count <= 1) {
        cJSON_AddStringToObject(device, "kinds", "ecg");
        *caveat = "taken for an ECG, since it prints ! for a loose lead";
    }
    bool sure = (all.most_lines >= LINES_SURE || !readable) &&
                (double)heard->size >= LISTEN_S * heard->bytes_per_s;
    free(all.starts.items);
    free(all.text);
    return !found ? BCG_UNKNOWN : sure ? BCG_SURE : BCG_LIKELY;
}
