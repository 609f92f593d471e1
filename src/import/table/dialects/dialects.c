/* The table of dialects, and those that take a few lines. */
#include "dialects.h"

#include <cjson/cJSON.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "import/input.h"
#include "import/label.h"

enum {
    MOST_SIDECAR_BYTES = 1 << 20,
    MOST_TITLES = 40,        /* lines above the one by which a program is known */
    MOST_NUMBERED_TITLES = 2 /* that start with a number, as a date does; more are rows */
};

#define PUTTY_BANNER "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log "

bool bcg_starts_with(const char *text, const char *start)
{
    return strncasecmp(text, start, strlen(start)) == 0;
}

const head_line *bcg_dialect_find(const text_table *table, const char *start)
{
    for (size_t i = 0; i < table->head.count; i++)
        if (bcg_starts_with(table->head.items[i].text, start))
            return &table->head.items[i];
    return NULL;
}

table_column *bcg_dialect_column(text_table *table, const char *label, const char *unit,
                                 column_role role)
{
    /* A row with more cells than the limit is refused, so the last place can take the rest. */
    table->width += table->width < TABLE_MOST_COLUMNS;
    table_column *column = &table->columns[table->width - 1];
    free(column->label);
    free(column->unit);
    *column = (table_column){.label = bcg_strdup(label), .unit = bcg_strdup(unit), .role = role};
    table->labelled = true;
    table->usual_width = table->width;
    return column;
}

void bcg_dialect_start(text_table *table, const char *date, const char *time)
{
    char *text = bcg_format("%s %s", date, time ? time : "");
    table->start = bcg_cell_start(text);
    free(text);
}

void bcg_dialect_end_before(text_table *table, int64_t line)
{
    table->last_line = line - 1;
    table->next_table_line = line;
}

/* PuTTY adds to an old log, under a new banner. */
static bool putty_between(text_table *table, const char *line)
{
    bool is_banner = strstr(line, PUTTY_BANNER) != NULL;
    if (is_banner)
        bcg_dialect_end_before(table, table->line.number);
    return is_banner;
}

static dialect_answer putty(text_table *table, const head_line *top, bcg_error *error)
{
    (void)error;
    const char *banner = strstr(top->text, PUTTY_BANNER);
    if (!banner)
        return DIALECT_OTHER;
    char when[sizeof "2024.04.03 10:00:00"];
    snprintf(when, sizeof when, "%s", banner + strlen(PUTTY_BANNER));
    bcg_dialect_start(table, when, NULL);
    table->between = putty_between;
    table->from_terminal = true;
    /* The general rules see neither the banner nor a later log. */
    size_t above = (size_t)(top + 1 - table->head.items), end = above;
    while (end < table->head.count && !strstr(table->head.items[end].text, PUTTY_BANNER))
        end++;
    if (end < table->head.count)
        bcg_dialect_end_before(table, table->head.items[end].number);
    while (table->head.count > end)
        free(table->head.items[--table->head.count].text);
    for (size_t i = 0; i < above; i++)
        free(table->head.items[i].text);
    BCG_DROP(table->head, above);
    return DIALECT_KNOWN;
}

bool bcg_physiozoo_check(const char *type, bcg_error *error)
{
    return !bcg_word_is(type, "peak|interval|beating_rate") ||
           BCG_FAIL(error, "it is a PhysioZoo file of beats, and not of a signal");
}

const char *bcg_physiozoo_kind(const char *type)
{
    return bcg_word_is(type, "electrography")       ? "ecg"
           : bcg_word_is(type, "oxygen_saturation") ? "spo2"
                                                    : bcg_name_kind(type);
}

/* YAML between two lines of ---, with an item for each column. */
static dialect_answer physiozoo(text_table *table, const head_line *top, bcg_error *error)
{
    if (!bcg_starts_with(top->text, "---") || !bcg_dialect_find(table, "Fs:") ||
        (top != table->head.items && !bcg_dialect_find(table, "Channels:")))
        return DIALECT_OTHER;
    table_column *column = NULL;
    for (size_t i = (size_t)(top + 1 - table->head.items);
         i < table->head.count && !table->first_line; i++) {
        const char *line = table->head.items[i].text, *key = line + strspn(line, " \t");
        if (bcg_starts_with(line, "---"))
            table->first_line = table->head.items[i].number + 1;
        else if (*key == '-')
            column = bcg_dialect_column(table, NULL, NULL, COLUMN_CHANNEL);
        key += strspn(key, "- \t");
        if (!column || !strchr(key, ':'))
            continue;
        bcg_table_cell value = bcg_cell_of(strchr(key, ':') + 1);
        char **text = bcg_starts_with(key, "name") ? &column->label : &column->unit;
        if (bcg_starts_with(key, "name") || bcg_starts_with(key, "unit")) {
            free(*text);
            *text = bcg_cell_text(value);
        } else if (bcg_starts_with(key, "type")) {
            char type[32];
            snprintf(type, sizeof type, "%.*s", CELL_SHOWN(value));
            if (!bcg_physiozoo_check(type, error))
                return DIALECT_REFUSED;
            column->kind = bcg_physiozoo_kind(type);
            column->role = bcg_word_is(type, "time") ? COLUMN_TIME : COLUMN_CHANNEL;
        }
    }
    return DIALECT_KNOWN;
}

/* BIDS keeps the rate and the labels in a JSON file beside the rows. */
static dialect_answer bids(text_table *table, const head_line *top, bcg_error *error)
{
    if (top != table->head.items || !strstr(table->input->path, "_physio.tsv"))
        return DIALECT_OTHER;
    char *path = bcg_input_beside(table->input->path, ".json");
    bcg_input sidecar = {.path = path};
    char *text = bcg_input_open(&sidecar, table->sink, error)
                     ? bcg_input_text(&sidecar, MOST_SIDECAR_BYTES, error)
                     : NULL;
    cJSON *json = cJSON_Parse(text), *name;
    cJSON_ArrayForEach(name, cJSON_GetObjectItem(json, "Columns"))
    {
        const cJSON *about = cJSON_GetObjectItemCaseSensitive(json, cJSON_GetStringValue(name));
        bcg_dialect_column(table, cJSON_GetStringValue(name),
                           cJSON_GetStringValue(cJSON_GetObjectItem(about, "Units")), COLUMN_OPEN);
    }
    if (table->labelled) {
        double rate_hz = cJSON_GetNumberValue(cJSON_GetObjectItem(json, "SamplingFrequency"));
        table->stated_hz = rate_hz > 0 && rate_hz <= BCG_IMPORT_MOST_RATE_HZ ? rate_hz : 0;
        table->delimiter = '\t';
        table->decimal = '.';
        table->first_line = top->number;
    }
    cJSON_Delete(json);
    free(text);
    bcg_input_close(&sidecar);
    free(path);
    return table->labelled ? DIALECT_KNOWN : DIALECT_OTHER;
}

static table_dialect *const dialects[] = {
    bcg_dialect_opensignals,
    bcg_dialect_openbci,
    bcg_dialect_biopac,
    bcg_dialect_labchart,
    bcg_dialect_labview,
    bcg_dialect_empatica,
    bcg_dialect_apple,
    physiozoo,
    putty,
    bids,
};

bool bcg_table_try_dialects(text_table *table, bcg_error *error)
{
    for (size_t line = 0, numbered = 0;
         line + 1 < table->head.count && line <= MOST_TITLES && numbered <= MOST_NUMBERED_TITLES;
         line++) {
        const head_line *top = &table->head.items[line];
        for (size_t i = 0; i < BCG_COUNT(dialects); i++) {
            dialect_answer answer = dialects[i](table, top, error);
            if (answer != DIALECT_OTHER)
                return answer == DIALECT_KNOWN;
        }
        numbered += strchr(DIGITS, top->text[strspn(top->text, " \"-")]) != NULL;
    }
    return true;
}
