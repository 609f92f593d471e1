/* An aligned table takes its widths from its first rows, which wait in memory until there are
 * enough of them. A later cell that is wider pushes the rest of its row along. */
#include "table.h"

#include <cjson/cJSON.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/base/number.h"
#include "bcg/base/text.h"

enum {
    WAITING_BYTES = 1 << 18,
    WIDEST_COLUMN = 60, /* one long text does not spread out all the other rows */
    COLUMN_GAP = 2,
    FIELD_NAME_WIDTH = 18
};

typedef BCG_ARRAY(char) text_buffer;

typedef struct {
    size_t width;
    bool has_text; /* columns of numbers alone are set to the right */
} column_layout;

struct bcg_table {
    FILE *out;
    bcg_table_format format;
    bool to_terminal;
    const char *const *names;
    size_t columns, rows;
    column_layout *layout;
    bool settled;        /* the layout is, and the heading is printed */
    text_buffer waiting; /* cells that are not printed yet, each ended by a zero */
    text_buffer scratch;
};

static void append(text_buffer *buffer, const char *bytes, size_t size)
{
    BCG_RESERVE(*buffer, buffer->count + size);
    memcpy(buffer->items + buffer->count, bytes, size);
    buffer->count += size;
}

/* Always with a point or an exponent, so that it reads back as a real. */
static const char *format_real(double number, char *room)
{
    if (isinf(number))
        return number < 0 ? "-9e999" : "9e999";
    char *end = bcg_print_number(room, number);
    if (!strpbrk(room, ".e"))
        stpcpy(end, ".0");
    return room;
}

static bool is_number(const bcg_cell *cell)
{
    return cell->type == BCG_CELL_INTEGER || cell->type == BCG_CELL_REAL;
}

/* The cell as text, valid until the next call; NULL if it is empty. */
static const char *format_cell(bcg_table *table, const bcg_cell *cell)
{
    size_t blob_size = cell->type == BCG_CELL_BLOB ? cell->size : 0;
    char *room = BCG_RESERVE(table->scratch, BCG_NUMBER_SIZE + 2 * blob_size);
    switch (cell->type) {
    case BCG_CELL_NULL:
        return NULL;
    case BCG_CELL_INTEGER:
        bcg_print_integer(room, cell->integer);
        return room;
    case BCG_CELL_REAL:
        return isnan(cell->real) ? NULL : format_real(cell->real, room);
    case BCG_CELL_BLOB:
        room[0] = '\0';
        for (size_t i = 0; i < blob_size; i++)
            snprintf(room + 2 * i, 3, "%02x", (unsigned char)cell->text[i]);
        return room;
    default:
        return cell->text;
    }
}

static bool is_plain(const char *text)
{
    while (*text >= ' ' && *text <= '~')
        text++;
    return *text == '\0';
}

static size_t count_characters(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

static void add_aligned(bcg_table *table, size_t column, const char *text)
{
    char *escaped = is_plain(text) ? NULL : bcg_text_printable(text);
    text = escaped ? escaped : text;
    append(&table->waiting, text, strlen(text) + 1);
    size_t width = count_characters(text);
    if (!table->settled && width > table->layout[column].width)
        table->layout[column].width = width < WIDEST_COLUMN ? width : WIDEST_COLUMN;
    free(escaped);
}

/* Prints the waiting row that starts at `text`, and returns the next. */
static const char *print_aligned(bcg_table *table, const char *text)
{
    text_buffer *line = &table->scratch;
    size_t spaces = 0;
    line->count = 0;
    for (size_t i = 0; i < table->columns; i++) {
        column_layout layout = table->layout[i];
        size_t size = strlen(text), width = count_characters(text);
        size_t padding = width < layout.width ? layout.width - width : 0;
        spaces += layout.has_text ? 0 : padding;
        if (size) {
            BCG_RESERVE(*line, line->count + spaces + size);
            memset(line->items + line->count, ' ', spaces);
            line->count += spaces;
            append(line, text, size);
            spaces = 0;
        }
        spaces += (layout.has_text ? padding : 0) + COLUMN_GAP;
        text += size + 1;
    }
    append(line, "\n", 1);
    fwrite(line->items, 1, line->count, table->out);
    return text;
}

static void print_waiting(bcg_table *table)
{
    table->settled = true;
    for (size_t at = 0; at < table->waiting.count;)
        at = (size_t)(print_aligned(table, table->waiting.items + at) - table->waiting.items);
    table->waiting.count = 0;
}

static void print_csv_text(bcg_table *table, const char *text)
{
    char *escaped = table->to_terminal ? bcg_text_printable(text) : NULL;
    bcg_text_csv(table->out, escaped ? escaped : text, ',');
    free(escaped);
}

/* Unlike cJSON's, this is valid whatever the bytes, and safe on a terminal. */
static void print_json_text(FILE *out, const char *text)
{
    fputc('"', out);
    while (*text) {
        const unsigned char *bytes = (const unsigned char *)text;
        size_t size = bcg_text_character(text);
        if (!size)
            fputs("\\ufffd", out);
        else if (bytes[0] < ' ' || bytes[0] == 0x7F || (bytes[0] == 0xC2 && bytes[1] < 0xA0))
            fprintf(out, "\\u%04x", bytes[size - 1]);
        else if (*text == '"' || *text == '\\')
            fprintf(out, "\\%c", *text);
        else
            fwrite(text, 1, size, out);
        text += size ? size : 1;
    }
    fputc('"', out);
}

static void print_json_member(FILE *out, const char *name, const bcg_cell *cell, const char *text)
{
    print_json_text(out, name);
    fputs(": ", out);
    cJSON *json = cell->type == BCG_CELL_JSON && text && bcg_text_is_utf8(text)
                      ? cJSON_ParseWithOpts(text, NULL, true)
                      : NULL;
    if (!text)
        fputs("null", out);
    else if (json || is_number(cell))
        fputs(text, out);
    else
        print_json_text(out, text);
    cJSON_Delete(json);
}

static void print_json_cell(bcg_table *table, size_t column, const bcg_cell *cell, const char *text)
{
    fputs(column ? ", " : table->rows ? ",\n{" : "\n{", table->out);
    print_json_member(table->out, table->names[column], cell, text);
    if (column + 1 == table->columns)
        fputc('}', table->out);
}

static void print_csv_cell(bcg_table *table, size_t column, const bcg_cell *cell, const char *text)
{
    if (text && is_number(cell))
        fputs(text, table->out);
    else if (text && *text)
        print_csv_text(table, text);
    else if (table->columns == 1)
        fputs("\"\"", table->out); /* readers skip an empty line */
    fputc(column + 1 < table->columns ? ',' : '\n', table->out);
}

const bcg_option bcg_table_options[] = {{.name = "csv", .help = "print CSV"},
                                        {.name = "json", .help = "print a JSON array of objects"},
                                        {0}};

bool bcg_table_choose_format(const bcg_args *args, bcg_table_format *format)
{
    bool csv = bcg_args_flag(args, "csv"), json = bcg_args_flag(args, "json");
    *format = csv ? BCG_TABLE_CSV : json ? BCG_TABLE_JSON : BCG_TABLE_ALIGNED;
    if (csv && json)
        bcg_args_wrong(args, "give --csv or --json, not both");
    return !(csv && json);
}

bcg_table *bcg_table_begin(FILE *out, bcg_table_format format, const char *const *names,
                           size_t columns)
{
    bcg_table *table = bcg_alloc(1, sizeof *table);
    *table = (bcg_table){.out = out,
                         .format = format,
                         .to_terminal = isatty(fileno(out)),
                         .names = names,
                         .columns = columns,
                         .layout = bcg_alloc(columns, sizeof(column_layout))};
    if (format == BCG_TABLE_JSON)
        fputc('[', out);
    for (size_t i = 0; i < columns; i++) {
        if (format == BCG_TABLE_ALIGNED)
            add_aligned(table, i, names[i]);
        else if (format == BCG_TABLE_CSV)
            print_csv_cell(table, i, &(bcg_cell){.type = BCG_CELL_TEXT}, names[i]);
    }
    return table;
}

void bcg_table_row(bcg_table *table, const bcg_cell *cells)
{
    for (size_t i = 0; i < table->columns; i++) {
        const char *text = format_cell(table, &cells[i]);
        if (table->format == BCG_TABLE_JSON) {
            print_json_cell(table, i, &cells[i], text);
        } else if (table->format == BCG_TABLE_CSV) {
            print_csv_cell(table, i, &cells[i], text);
        } else {
            table->layout[i].has_text |= !table->settled && text && !is_number(&cells[i]);
            add_aligned(table, i, text ? text : "");
        }
    }
    table->rows++;
    if (table->settled || table->waiting.count > WAITING_BYTES)
        print_waiting(table);
}

void bcg_table_end(bcg_table *table)
{
    if (!table)
        return;
    print_waiting(table);
    if (table->format == BCG_TABLE_JSON)
        fputs(table->rows ? "\n]\n" : "]\n", table->out);
    free(table->waiting.items);
    free(table->scratch.items);
    free(table->layout);
    free(table);
}

void bcg_table_field(FILE *out, bool json, bool first, const char *name, const bcg_cell *cell)
{
    bcg_table room = {0};
    const char *text = format_cell(&room, cell);
    if (json) {
        fputs(first ? "{" : ", ", out);
        print_json_member(out, name, cell, text);
    } else if (text && *text && strcmp(text, "{}") != 0) {
        fprintf(out, "%-*s", FIELD_NAME_WIDTH, name);
        bcg_text_print(out, text);
        fputc('\n', out);
    }
    free(room.scratch.items);
}
