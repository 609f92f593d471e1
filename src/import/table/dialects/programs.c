/* The text exports of a lab's acquisition programs: LabChart, LabVIEW and AcqKnowledge. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/calendar.h"
#include "dialects.h"

enum {
    EXCEL_DAYS_TO_1970 = 25569
};

/* The rate of a period that is written as "0.5 ms". */
static double rate_of(const char *period)
{
    char *line = bcg_format("Sample period: %s", period + strspn(period, " \t\""));
    double rate_hz = bcg_table_stated_rate(line);
    free(line);
    return rate_hz;
}

/* LabChart heads each block with lines of "Key=", a tab, and a value or one for each channel. */
static bool is_key(const char *line)
{
    const char *end = line;
    while (isalpha((unsigned char)*end))
        end++;
    return end > line && *end == '=';
}

static const char *labchart_value(const text_table *table, const char *key)
{
    const head_line *line = bcg_dialect_find(table, "Interval=\t");
    for (; line < table->head.items + table->head.count && is_key(line->text); line++)
        if (bcg_starts_with(line->text, key))
            return strchr(line->text, '=') + 1;
    return "";
}

/* To the microsecond, which is all that its digits hold. */
static double labchart_start_s(const char *value)
{
    value += strspn(value, "\t");
    double days = bcg_cell_number(bcg_cell_until(value, "\t"));
    return round((days - EXCEL_DAYS_TO_1970) * BCG_DAY_S * 1e6) / 1e6;
}

static bool has_same_units(const char *one, const char *other)
{
    for (;; one++, other++) {
        one += strspn(one, "0123456789.,");
        other += strspn(other, "0123456789.,");
        if (*one != *other || !*one)
            return *one == *other;
    }
}

/* A block goes on in the same session, unless it has other settings or is from another day. */
static bool labchart_between(text_table *table, const char *line)
{
    if (!is_key(line))
        return false;
    char key[16];
    const char *value = strchr(line, '=') + 1;
    snprintf(key, sizeof key, "%.*s", (int)(value - line), line);
    const char *first = labchart_value(table, key);
    if (strcmp(key, "Interval=") == 0) {
        table->block_line = table->line.number;
        table->block_rows = 0;
    }
    bool differs = bcg_word_is(key, "Interval=|ChannelTitle=|UnitName=") ? strcmp(value, first) != 0
                   : strcmp(key, "Range=") == 0 ? !has_same_units(value, first)
                                                : false;
    double later_s = strcmp(key, "ExcelDateTime=") == 0
                         ? round((labchart_start_s(value) - labchart_start_s(first)) * 1e6) / 1e6
                         : NAN;
    if (!isnan(later_s) && (strstr(labchart_value(table, "TimeFormat="), "StartOfBlock") ||
                            table->columns[0].role == COLUMN_CHANNEL))
        table->block_s = later_s;
    if ((differs || later_s < 0 || later_s > BCG_DAY_S) && table->block_line)
        bcg_dialect_end_before(table, table->block_line);
    return true;
}

/* A channel's unit is that of its conversion, or else of its range, as in "2.000 mV". */
static void take_labchart_units(text_table *table, int first, const char *key, bool is_range)
{
    bcg_table_split(table, labchart_value(table, key));
    for (int i = 1; i < table->cell_count && first + i <= table->width; i++) {
        bcg_table_cell cell = table->cells[i];
        while (is_range && cell.start < cell.end && strchr("0123456789., ", *cell.start))
            cell.start++;
        if (!table->columns[first + i - 1].unit && !bcg_cell_is(cell, "|*"))
            table->columns[first + i - 1].unit = bcg_cell_text(cell);
    }
}

dialect_answer bcg_dialect_labchart(text_table *table, const head_line *top, bcg_error *error)
{
    (void)error;
    const head_line *row = top, *end = table->head.items + table->head.count;
    if (!bcg_starts_with(row->text, "Interval=\t"))
        return DIALECT_OTHER;
    while (row + 1 < end && is_key(row->text))
        row++;
    table->delimiter = '\t';
    int cells = 0;
    for (bcg_table_split(table, row->text);
         cells < table->cell_count && *table->cells[cells].start != '#';)
        cells++;
    bcg_table_split(table, labchart_value(table, "ChannelTitle="));
    /* The time and the date are columns without a title, and either may have been left out. */
    int first = cells - (table->cell_count ? table->cell_count - 1 : cells - 1);
    for (int i = 0; i < first; i++)
        bcg_dialect_column(table, "Time", "s", i ? COLUMN_UNUSED : COLUMN_TIME);
    for (int i = 1; i < table->cell_count || table->width < cells; i++) {
        char *title = i < table->cell_count ? bcg_cell_text(table->cells[i]) : NULL;
        bcg_dialect_column(table, title, NULL, COLUMN_CHANNEL);
        free(title);
    }
    take_labchart_units(table, first > 0 ? first : 0, "UnitName=", false);
    take_labchart_units(table, first > 0 ? first : 0, "Range=", true);
    double start_s = labchart_start_s(labchart_value(table, "ExcelDateTime="));
    table->start = (bcg_import_start){.s = start_s, .known = !isnan(start_s)};
    table->stated_hz = rate_of(labchart_value(table, "Interval="));
    if (strchr(labchart_value(table, "ExcelDateTime="), ','))
        table->decimal = ',';
    else if (!isnan(start_s))
        table->decimal = '.';
    table->first_line = row->number;
    table->between = labchart_between;
    table->facts.pauses = true;
    return DIALECT_KNOWN;
}

/* Each segment has a header again, from "Channels" to the labels. */
static bool labview_between(text_table *table, const char *line)
{
    if (bcg_starts_with(line, "Channels") || bcg_starts_with(line, "***Start_Special"))
        table->block_line = table->line.number;
    bool is_own = table->block_line || bcg_starts_with(line, "X_Value");
    if (bcg_starts_with(line, "***End_"))
        table->block_line = 0;
    return is_own;
}

/* The first segment's value, or else the file's. */
static const char *labview_value(const text_table *table, const head_line *labels, const char *key)
{
    for (const head_line *line = labels; line-- > table->head.items;)
        if (bcg_starts_with(line->text, key) && line->text[strlen(key)] == table->delimiter)
            return line->text + strlen(key) + 1;
    return "";
}

dialect_answer bcg_dialect_labview(text_table *table, const head_line *top, bcg_error *error)
{
    const head_line *labels = bcg_dialect_find(table, "X_Value");
    if (!bcg_starts_with(top->text, "LabVIEW Measurement") || !labels)
        return DIALECT_OTHER;
    table->delimiter = labels->text[strlen("X_Value")] == ',' ? ',' : '\t';
    const head_line *units = bcg_dialect_find(table, "Y_Unit_Label");
    bool has_units = units && units < labels;
    bcg_table_take_labels(table, labels->text, 0);
    bcg_table_split(table, has_units ? units->text : "");
    for (int i = 0; i < table->width; i++)
        table->columns[i].unit = strcmp(table->columns[i].label, "X_Value") == 0 ? bcg_strdup("s")
                                 : i < table->cell_count ? bcg_cell_text(table->cells[i])
                                                         : NULL;
    bcg_table_split(table,
                    labels + 1 < table->head.items + table->head.count ? labels[1].text : "");
    bool has_times = !bcg_cell_is(table->cells[0], "");
    table->columns[0].role = has_times ? COLUMN_TIME : COLUMN_UNUSED;
    bcg_table_split(table, labview_value(table, labels, "Delta_X"));
    for (int i = 1; !has_times && i < table->cell_count; i++)
        if (bcg_cell_number(table->cells[i]) != bcg_cell_number(table->cells[0]) &&
            !bcg_cell_is(table->cells[i], "")) {
            bcg_error_set(error, "its channels have different rates and no times; save it from "
                                 "LabVIEW with a time column for each channel");
            return DIALECT_REFUSED;
        }
    char date[32] = "", time[32] = "";
    sscanf(labview_value(table, labels, "Date"), "%31[0-9/]", date);
    sscanf(labview_value(table, labels, "Time"), "%15[0-9:.,]", time);
    bcg_dialect_start(table, date, time);
    table->first_line = labels->number + 1;
    table->usual_width = 2;
    table->between = labview_between;
    return DIALECT_KNOWN;
}

/* The text of a line of the head by its number, without the padding of a spreadsheet. */
static char *copy_line(const text_table *table, int64_t number)
{
    for (size_t i = 0; i < table->head.count; i++)
        if (table->head.items[i].number == number) {
            bcg_table_cell cell = bcg_cell_of(table->head.items[i].text);
            while (cell.end > cell.start && strchr(",;\t ", cell.end[-1]))
                cell.end--;
            return bcg_cell_text(cell);
        }
    return NULL;
}

/* "0.5 msec/sample", "2 channels", and a line each for their names and units. Then may come labels
 * such as "min, CH1", with the channels' lengths under them. The times have too few digits for a
 * long recording, so only the first is used. */
dialect_answer bcg_dialect_biopac(text_table *table, const head_line *top, bcg_error *error)
{
    const head_line *period = top, *end = table->head.items + table->head.count;
    if (!strstr(period->text, "sec/sample") || !strstr(period[1].text, " channel"))
        return DIALECT_OTHER;
    long count = strtol(period[1].text, NULL, 10);
    const head_line *row = period + 1;
    while (row < end && count < TABLE_MOST_COLUMNS && row->number <= period[1].number + 2 * count)
        row++;
    if (count < 1 || count >= TABLE_MOST_COLUMNS || row + 2 >= end)
        return DIALECT_OTHER;
    bool has_labels = strstr(row->text, "CH") != NULL;
    if (has_labels && strpbrk(row->text, "\t,;"))
        table->delimiter = *strpbrk(row->text, "\t,;");
    if (!bcg_table_find_delimiter(table, error))
        return DIALECT_REFUSED;
    bcg_table_split(table, row->text);
    char *unit = bcg_cell_text(table->cells[0]);
    row += has_labels ? 2 : 0;
    bcg_table_split(table, row->text);
    const head_line *when = bcg_dialect_find(table, "Recording on:");
    char *date = when ? copy_line(table, when->number) : NULL;
    if (date)
        bcg_dialect_start(table, strchr(date, ':') + 1, NULL);
    if (has_labels ? !bcg_starts_with(unit, "CH") : table->cell_count > count) {
        bcg_dialect_column(table, NULL, NULL, COLUMN_UNUSED);
        table->start.s += fmax(0, bcg_cell_number(table->cells[0])) * bcg_table_time_unit(unit);
    }
    free(date);
    free(unit);
    for (int64_t i = 0; i < count; i++) {
        table_column *column = bcg_dialect_column(table, NULL, NULL, COLUMN_CHANNEL);
        column->label = copy_line(table, period[1].number + 2 * i + 1);
        column->unit = copy_line(table, period[1].number + 2 * i + 2);
    }
    table->stated_hz = rate_of(period->text);
    table->first_line = row->number;
    return DIALECT_KNOWN;
}
