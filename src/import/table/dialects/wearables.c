/* The files of BITalino and biosignalsplux, OpenBCI, the Empatica E4 and the Apple Watch. */
#include <cjson/cJSON.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dialects.h"
#include "import/label.h"

enum {
    CYTON_COUNTER_MODULUS = 256,
    GANGLION_HZ = 200, /* its counter numbers packets of two samples */
    OPENBCI_AXES = 3,
    APPLE_LINES_FROM_DEVICE = 4,
    EMPATICA_COUNTS_A_G = 64
};

#define EMPATICA_EARLIEST_S 1.3e9 /* 2011, before the first of them */
#define EMPATICA_MOST_HZ 64.0

static const char *json_text(const cJSON *object, const char *key, int index)
{
    const cJSON *member = cJSON_GetObjectItem(object, key);
    const char *text = cJSON_GetStringValue(index < 0 ? member : cJSON_GetArrayItem(member, index));
    return text ? text : "";
}

/* A device's columns are its counter, its digital pins, and last its sensors. */
static void add_opensignals_device(text_table *table, const cJSON *device)
{
    const cJSON *bits = cJSON_GetObjectItem(device, "resolution");
    int count = cJSON_GetArraySize(cJSON_GetObjectItem(device, "column"));
    int sensors = cJSON_GetArraySize(cJSON_GetObjectItem(device, "sensor"));
    bool is_raw = !(cJSON_GetNumberValue(cJSON_GetObjectItem(device, "convertedValues")) > 0);
    for (int i = 0; i < count && i < TABLE_MOST_COLUMNS; i++) {
        int sensor = i - (count - sensors);
        const char *label = sensor >= 0 ? json_text(device, "label", sensor) : "";
        const cJSON *width = cJSON_GetArrayItem(bits, i - (count - cJSON_GetArraySize(bits)));
        double levels = cJSON_IsNumber(width) ? exp2(fmin(width->valuedouble, 32)) : 0;
        table_column *column =
            bcg_dialect_column(table, *label ? label : json_text(device, "column", i),
                               is_raw || sensor < 0 ? "count" : NULL, COLUMN_CHANNEL);
        if (strcmp(column->label, "nSeq") == 0) {
            column->role = table->width == 1 ? COLUMN_INDEX : COLUMN_UNUSED;
            table->facts.counter_modulus =
                table->width == 1 ? levels : table->facts.counter_modulus;
        }
        const char *type = sensor >= 0 ? json_text(device, "sensor", sensor) : "other";
        column->kind = bcg_word_is(type, "pzt|rip") ? "resp"
                       : bcg_word_is(type, "xyz")   ? "bcg"
                       : sensor < 0                 ? "other"
                                                    : bcg_name_kind(type);
        column->raw_top = is_raw && sensor >= 0 ? levels - 1 : 0;
    }
}

/* The second line is JSON, with a member for each device. */
dialect_answer bcg_dialect_opensignals(text_table *table, const head_line *top, bcg_error *error)
{
    (void)error;
    if (!bcg_starts_with(top->text, "# OpenSignals"))
        return DIALECT_OTHER;
    cJSON *devices = cJSON_Parse(top[1].text + 1), *device;
    for (int position = 0; position < cJSON_GetArraySize(devices); position++)
        cJSON_ArrayForEach(device, devices)
        {
            double place = cJSON_GetNumberValue(cJSON_GetObjectItem(device, "position"));
            if (place >= 0 && place < cJSON_GetArraySize(devices) ? place != position : position)
                continue;
            if (!table->width) {
                double rate_hz = cJSON_GetNumberValue(cJSON_GetObjectItem(device, "sampling rate"));
                table->stated_hz = rate_hz > 0 && rate_hz <= BCG_IMPORT_MOST_RATE_HZ ? rate_hz : 0;
                bcg_dialect_start(table, json_text(device, "date", -1),
                                  json_text(device, "time", -1));
            }
            add_opensignals_device(table, device);
        }
    cJSON_Delete(devices);
    if (!table->labelled)
        return DIALECT_OTHER;
    table->first_line = top[1].number + 1;
    return DIALECT_KNOWN;
}

/* Before version 5 there are no labels: an index, the electrodes, three axes, perhaps more, and
 * then the time of day, the Unix time, both or neither. */
static void label_old_openbci(text_table *table)
{
    const head_line *stated = bcg_dialect_find(table, "%Number of channels =");
    bcg_table_split(table, table->head.items[table->head.count - 2].text);
    int count = table->cell_count, end = count;
    while (end > 0 && (bcg_cell_guess(table->cells[end - 1]).kind == CELL_CLOCK ||
                       bcg_cell_number(table->cells[end - 1]) > EMPATICA_EARLIEST_S))
        end--;
    long electrodes =
        stated ? strtol(strchr(stated->text, '=') + 1, NULL, 10) & 0xff : (end - 1) / 4 * 4;
    bcg_dialect_column(table, "Sample Index", NULL, COLUMN_OPEN);
    for (long i = 0; i < count - 1; i++) {
        char label[48];
        snprintf(label, sizeof label, "%s Channel %ld",
                 i + 1 >= end                    ? "Timestamp"
                 : i < electrodes                ? "EXG"
                 : i < electrodes + OPENBCI_AXES ? "Accel"
                                                 : "Other",
                 i < electrodes ? i : i - electrodes);
        bcg_dialect_column(table, label, NULL, COLUMN_OPEN);
    }
}

dialect_answer bcg_dialect_openbci(text_table *table, const head_line *top, bcg_error *error)
{
    (void)error;
    const head_line *line = top, *end = table->head.items + table->head.count;
    if (!bcg_starts_with(line->text, "%OpenBCI Raw"))
        return DIALECT_OTHER;
    while (line + 1 < end && *line->text == '%')
        line++;
    table->delimiter = ',';
    table->decimal = '.';
    if (bcg_starts_with(line->text, "Sample Index"))
        bcg_table_take_labels(table, line++->text, 0);
    else
        label_old_openbci(table);
    table->usual_width = table->width;
    /* Version 5 begins with a row of zeros, which is no sample. */
    table->first_line =
        line == end ? INT64_MAX : line->number + !line->text[strspn(line->text, "0., ")];
    for (int i = 0; i < table->width; i++) {
        table_column *column = &table->columns[i];
        column->unit = bcg_strdup(bcg_starts_with(column->label, "EXG")     ? "uV"
                                  : bcg_starts_with(column->label, "Accel") ? "g"
                                  : strchr(column->label, '(')              ? "count"
                                                                            : NULL);
        column->role = !i                                     ? COLUMN_INDEX
                       : strstr(column->label, "(Formatted)") ? COLUMN_UNUSED
                       : column->unit                         ? COLUMN_CHANNEL
                                                              : COLUMN_OPEN;
    }
    bcg_table_find_stated_rate(table);
    table->facts.counter_modulus = table->stated_hz == GANGLION_HZ ? 0 : CYTON_COUNTER_MODULUS;
    table->facts.on_arrival = true;
    return DIALECT_KNOWN;
}

/* The number that each cell of the line holds, or else NAN. */
static double common_number(text_table *table, const char *line)
{
    bcg_table_split(table, line);
    for (int i = 1; i < table->cell_count; i++)
        if (bcg_cell_number(table->cells[i]) != bcg_cell_number(table->cells[0]))
            return NAN;
    return bcg_cell_number(table->cells[0]);
}

/* Each column begins with the Unix time and the rate. */
static bool is_empatica(text_table *table, const head_line *top, char delimiter, double *start_s,
                        double *rate_hz)
{
    table->delimiter = delimiter;
    *start_s = common_number(table, top->text);
    int count = table->cell_count;
    char *date = bcg_cell_text(table->cells[0]); /* in UTC, from a later version */
    *start_s = bcg_cell_start(date).known ? (double)bcg_cell_start(date).s : *start_s;
    free(date);
    *rate_hz = common_number(table, top[1].text);
    return *start_s > EMPATICA_EARLIEST_S && *start_s < 3 * EMPATICA_EARLIEST_S && *rate_hz >= 1 &&
           *rate_hz <= EMPATICA_MOST_HZ && *rate_hz == floor(*rate_hz) &&
           table->cell_count == count && (count == 1 || count == 3);
}

/* The rate and the file's name tell the sensor. */
dialect_answer bcg_dialect_empatica(text_table *table, const head_line *top, bcg_error *error)
{
    static const struct {
        const char *name, *unit;
        double rate_hz;
    } sensors[] = {{"BVP", "", 64}, {"HR", "bpm", 1}, {"EDA", "uS", 0}, {"TEMP", "degC", 0}};
    (void)error;
    double start_s = NAN, rate_hz = NAN;
    const char *delimiter = "\t;,"; /* a spreadsheet may have saved it again */
    while (*delimiter && !is_empatica(table, top, *delimiter, &start_s, &rate_hz))
        delimiter++;
    table->delimiter = *delimiter;
    if (!*delimiter)
        return DIALECT_OTHER;
    int count = table->cell_count;
    for (int i = 0; count == 3 && i < count; i++)
        bcg_dialect_column(table, (char[]){'A', 'C', 'C', '_', (char)('x' + i), '\0'}, "g",
                           COLUMN_CHANNEL)
            ->scale = 1.0 / EMPATICA_COUNTS_A_G;
    const char *name = strrchr(table->input->path, '/');
    for (size_t i = 0; i < BCG_COUNT(sensors) && !table->width; i++)
        if (sensors[i].rate_hz == rate_hz ||
            (sensors[i].rate_hz == 0 &&
             strcasestr(name ? name : table->input->path, sensors[i].name)))
            bcg_dialect_column(table, sensors[i].name, sensors[i].unit, COLUMN_CHANNEL);
    if (!table->width)
        bcg_dialect_column(table, NULL, NULL, COLUMN_CHANNEL);
    table->start = (bcg_import_start){start_s, true, true};
    table->stated_hz = rate_hz;
    if (strchr(top->text, '.') || table->delimiter == ',')
        table->decimal = '.';
    else if (strchr(top->text, ','))
        table->decimal = ',';
    table->first_line = top[1].number + 1;
    return DIALECT_KNOWN;
}

static char *apple_value(const head_line *line)
{
    const char *value = line->text + strcspn(line->text, ",;\t");
    bcg_table_cell cell;
    bcg_cells_split(value + (*value != '\0'), '\t', &cell, 1);
    while (cell.end > cell.start && strchr(",;", cell.end[-1]))
        cell.end--;
    return bcg_cell_text(cell);
}

/* Lines of a key and a value, in the phone's language. So they are known by their order: the
 * device, the rate, the lead and its unit. Then come the numbers, in the phone's notation. */
dialect_answer bcg_dialect_apple(text_table *table, const head_line *top, bcg_error *error)
{
    (void)error;
    const head_line *lines = table->head.items;
    size_t row = (size_t)(top - lines) + APPLE_LINES_FROM_DEVICE;
    if (row >= table->head.count || !strstr(top->text, "Watch") ||
        !strstr(lines[row - 1].text, "V") ||
        !strchr("-" DIGITS, lines[row].text[*lines[row].text == '"']))
        return DIALECT_OTHER;
    char *rate = apple_value(&lines[row - 3]);
    table->stated_hz =
        fmax(0, bcg_cell_number((bcg_table_cell){rate, rate + strspn(rate, "0123456789.,")}));
    free(rate);
    table_column *column = bcg_dialect_column(table, NULL, NULL, COLUMN_CHANNEL);
    column->label = apple_value(&lines[row - 2]);
    column->unit = apple_value(&lines[row - 1]);
    column->kind = "ecg";
    for (size_t i = 0; i < row; i++) {
        char *value = apple_value(&lines[i]);
        if (bcg_cell_start(value).zoned)
            table->start = bcg_cell_start(value);
        free(value);
    }
    /* A spreadsheet pads the rows. Only a number below 1000 has one mark, the decimal one. */
    const char *last = lines[row].text + strlen(lines[row].text) - 1;
    int lead = 0;
    for (size_t i = row; i < table->head.count; i++)
        lead += !strchr(lines[i].text, '.') - !strchr(lines[i].text, ',');
    table->decimal = lead > 0 && *last != ',' ? ',' : '.';
    table->has_thousands = true;
    table->delimiter = '\t';
    if (strchr(",;", *last))
        table->delimiter = *last;
    table->first_line = lines[row].number;
    return DIALECT_KNOWN;
}
