/* An Excel workbook is a zip archive of XML. One sheet, by default the largest, is written out as
 * text with a line for each row, and read as a table. A cell holds a number, or the place of a text
 * in a list that all sheets share. Only its style tells that a number is a date. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zip.h>

#include "bcg/base/calendar.h"
#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "input.h"
#include "xml.h"

enum {
    CHUNK_BYTES = 65536,
    MOST_ROWS = 1 << 20, /* Excel's own limits */
    MOST_COLUMNS = 1 << 14,
    MOST_STYLES = 1 << 16,
    MOST_SHEETS = 4096,
    MOST_TEXT_BYTES = 256 << 20,
    DAYS_TO_1970 = 25569,
    DAYS_TO_1970_ON_A_MAC = 24107
};

typedef struct {
    char *name, *id, *path;
} sheet;

typedef struct {
    zip_t *archive;
    const bcg_input *input;
    bcg_import_sink *sink;
    int64_t unpacked;
    BCG_ARRAY(sheet) sheets;
    int days_to_1970;
    BCG_ARRAY(char) texts;
    BCG_ARRAY(size_t) text_starts;
    bool date_formats[MOST_STYLES], in_cell_styles;
    BCG_ARRAY(bool) date_styles;

    FILE *out;
    long row, column, next_column, style;
    int type;
    bool has_columns, has_comma_number;
} workbook;

static bool is(const char *name, const char *wanted)
{
    return strcmp(name, wanted) == 0;
}

static long whole_attribute(const char **attributes, const char *name)
{
    return strtol(bcg_xml_attribute(attributes, name), NULL, 10);
}

/* Whether a number format has a letter for a part of a date, outside quotes and brackets. */
static bool shows_a_date(const char *code)
{
    for (; *code; code++) {
        if (strchr("dhmsyDHMSY", *code))
            return true;
        const char *end = *code == '"'   ? strchr(code + 1, '"')
                          : *code == '[' ? strchr(code, ']')
                                         : code + (strchr("\\_*", *code) && code[1]);
        code = end ? end : code;
    }
    return false;
}

static void open_setting(void *context, const char *name, const char **attributes)
{
    workbook *book = context;
    long format = whole_attribute(attributes, "numFmtId") & (MOST_STYLES - 1);
    if (is(name, "sheet") && book->sheets.count < MOST_SHEETS)
        BCG_PUSH(book->sheets, (sheet){bcg_strdup(bcg_xml_attribute(attributes, "name")),
                                       bcg_strdup(bcg_xml_attribute(attributes, "id")), NULL});
    if (is(name, "workbookPr") && strpbrk(bcg_xml_attribute(attributes, "date1904"), "1t"))
        book->days_to_1970 = DAYS_TO_1970_ON_A_MAC;
    for (size_t i = 0; is(name, "Relationship") && i < book->sheets.count; i++) {
        const char *target = bcg_xml_attribute(attributes, "Target");
        if (is(book->sheets.items[i].id, bcg_xml_attribute(attributes, "Id")) &&
            !book->sheets.items[i].path)
            book->sheets.items[i].path =
                *target == '/' ? bcg_strdup(target + 1) : bcg_format("xl/%s", target);
    }
    if (is(name, "numFmt"))
        book->date_formats[format] = shows_a_date(bcg_xml_attribute(attributes, "formatCode"));
    book->in_cell_styles |= is(name, "cellXfs");
    if (is(name, "xf") && book->in_cell_styles && book->date_styles.count < MOST_STYLES)
        BCG_PUSH(book->date_styles, book->date_formats[format] || (format >= 14 && format <= 22) ||
                                        (format >= 45 && format <= 47)); /* the built-in ones */
    if (is(name, "si")) {
        BCG_PUSH(book->texts, '\0');
        BCG_PUSH(book->text_starts, book->texts.count);
    }
}

static void close_setting(void *context, const char *parent, const char *name, const char *text)
{
    workbook *book = context;
    for (; is(name, "t") && !is(parent, "rPh") && *text; text++)
        BCG_PUSH(book->texts, *text);
}

static void open_cell(void *context, const char *name, const char **attributes)
{
    workbook *book = context;
    if (is(name, "row")) {
        long row = whole_attribute(attributes, "r");
        do
            fputs(book->row++ ? "\n" : "", book->out);
        while (book->row < row && book->row < MOST_ROWS);
        book->column = book->next_column = 0;
    } else if (is(name, "c")) {
        long column = 0;
        for (const char *at = bcg_xml_attribute(attributes, "r");
             *at >= 'A' && *at <= 'Z' && column < MOST_COLUMNS; at++)
            column = column * 26 + *at - 'A' + 1;
        book->next_column = column ? column : book->next_column + 1;
        const char *type = bcg_xml_attribute(attributes, "t");
        book->type = is(type, "s") ? 's' : is(type, "") || is(type, "n") ? 'n' : 't';
        book->style = whole_attribute(attributes, "s");
    }
}

static void write_date(const workbook *book, double days)
{
    int64_t ms = llround(days * BCG_DAY_S * 1000);
    bcg_date date = bcg_date_at(ms / 1000 - (int64_t)book->days_to_1970 * BCG_DAY_S);
    if (days >= 366) /* or else it is a time of day, or a duration */
        fprintf(book->out, "%04d-%02d-%02d ", date.year, date.month, date.day);
    fprintf(book->out, "%02d:%02d:%02d.%03d", days < 366 ? (int)(ms / 3600000) : date.hour,
            date.minute, date.second, (int)(ms % 1000));
}

static void close_cell(void *context, const char *parent, const char *name, const char *text)
{
    workbook *book = context;
    if (!is(name, "v") && !(is(name, "t") && !is(parent, "rPh")))
        return;
    for (book->column += !book->column;
         book->column < book->next_column && book->column < MOST_COLUMNS; book->column++)
        fputc('\t', book->out);
    book->has_columns |= book->column > 1;
    double number = NAN;
    bool is_date = book->type == 'n' && (size_t)book->style < book->date_styles.count &&
                   book->date_styles.items[book->style];
    if ((is_date || book->type == 's') && !bcg_text_number(text, &number))
        number = NAN;
    if (is_date && number >= 0 && number < 1e6) {
        write_date(book, number);
        return;
    }
    if (book->type == 's')
        text = number >= 0 && number < (double)book->text_starts.count
                   ? book->texts.items + book->text_starts.items[(size_t)number]
                   : "";
    book->has_comma_number |= !text[strspn(text, "-0123456789.,")] && strchr(text, ',');
    for (; *text; text++)
        fputc_unlocked((unsigned char)*text < ' ' ? ' ' : *text, book->out);
}

/* A part that the archive lacks is taken as empty. */
static bool read_part(workbook *book, const char *path, bcg_xml_handlers handlers, bcg_error *error)
{
    zip_file_t *part = zip_fopen(book->archive, path, ZIP_FL_NOCASE);
    if (!part)
        return zip_name_locate(book->archive, path, ZIP_FL_NOCASE) < 0 ||
               BCG_FAIL(error, "cannot unpack it: %s", zip_strerror(book->archive));
    bcg_xml *xml = bcg_xml_new(handlers);
    char *chunk = bcg_alloc(CHUNK_BYTES, 1);
    bool good = true;
    for (zip_int64_t size = 1; good && size;) {
        size = zip_fread(part, chunk, CHUNK_BYTES);
        book->unpacked += size;
        good =
            (size >= 0 || BCG_FAIL(error, "cannot unpack it: %s", zip_file_strerror(part))) &&
            bcg_input_check_growth(book->input->size, book->unpacked, error) &&
            bcg_input_check_growth(book->input->size, book->out ? ftello(book->out) : 0, error) &&
            (book->texts.count < MOST_TEXT_BYTES ||
             BCG_FAIL(error, "it has over %d MiB of text; save the sheet as CSV",
                      MOST_TEXT_BYTES >> 20)) &&
            bcg_sink_progress(book->sink, 0, error) &&
            bcg_xml_feed(xml, chunk, (size_t)size, error);
    }
    free(chunk);
    bcg_xml_free(xml);
    zip_fclose(part);
    return good;
}

static const sheet *choose_sheet(const workbook *book, bcg_error *error)
{
    const char *wanted = book->input->options->select;
    const sheet *chosen = NULL;
    zip_uint64_t largest = 0;
    char names[512] = "";
    for (size_t i = 0; i < book->sheets.count; i++) {
        const sheet *now = &book->sheets.items[i];
        zip_stat_t status;
        if (!now->path || zip_stat(book->archive, now->path, ZIP_FL_NOCASE, &status) != 0)
            continue;
        bcg_text_list(names, sizeof names, now->name);
        if (wanted ? is(wanted, now->name) : status.size > largest) {
            chosen = now;
            largest = status.size;
        }
    }
    if (!*names)
        bcg_error_set(error, "it is a zip archive but no Excel workbook; unpack it and import the "
                             "files in it, or save a spreadsheet as .xlsx or CSV");
    else if (!chosen)
        bcg_error_set(error, "--select names no sheet of the workbook, which has %s", names);
    else if (!wanted && !is(names, chosen->name))
        bcg_sink_warn(book->sink, "of the sheets %s, only %s was read; --select chooses another",
                      names, chosen->name);
    return chosen;
}

static bool read_sheet(workbook *book, bcg_error *error)
{
    static const char *const parts[] = {"xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                                        "xl/styles.xml", "xl/sharedStrings.xml"};
    for (size_t i = 0; i < BCG_COUNT(parts); i++)
        if (!read_part(book, parts[i], (bcg_xml_handlers){book, open_setting, close_setting},
                       error))
            return false;
    BCG_PUSH(book->texts, '\0');
    const sheet *chosen = choose_sheet(book, error);
    if (!chosen || !(book->out = bcg_scratch_open(error)))
        return false;
    if (!read_part(book, chosen->path, (bcg_xml_handlers){book, open_cell, close_cell}, error)) {
        fclose(book->out);
        return false;
    }
    fputc('\n', book->out);
    /* A lone column may hold pasted lines, and a cell of text a number in any notation. */
    bcg_import_options options = *book->input->options;
    options.table.encoding = NULL;
    if (book->has_columns)
        options.table.delimiter = "tab";
    if (!book->has_comma_number && !options.table.decimal)
        options.table.decimal = "point";
    bcg_input text = {.path = book->input->path, .options = &options};
    bool good = bcg_scratch_as_input(book->out, &text, error) &&
                bcg_import_table.read(&text, book->sink, error);
    bcg_input_close(&text);
    return good;
}

static bool read_xlsx(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    int fd = dup(input->fd);
    zip_t *archive = zip_fdopen(fd, 0, NULL);
    if (!archive) {
        close(fd);
        return BCG_FAIL(error, "it is a zip archive that is damaged or cut short; copy it again");
    }
    workbook *book = bcg_alloc(1, sizeof *book);
    book->archive = archive;
    book->input = input;
    book->sink = sink;
    book->days_to_1970 = DAYS_TO_1970;
    bool good = read_sheet(book, error);
    for (size_t i = 0; i < book->sheets.count; i++) {
        free(book->sheets.items[i].name);
        free(book->sheets.items[i].id);
        free(book->sheets.items[i].path);
    }
    free(book->sheets.items);
    free(book->texts.items);
    free(book->text_starts.items);
    free(book->date_styles.items);
    free(book);
    zip_discard(archive);
    return good;
}

static bool recognise(const uint8_t *head, size_t size)
{
    return size >= 4 && memcmp(head, "PK\3\4", 4) == 0;
}

const bcg_import_format bcg_import_xlsx = {
    .name = "xlsx", .recognise = recognise, .read = read_xlsx, .is_table = true};
