#include "html.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

#define PLAIN_MOST 1e12
#define PLAIN_LEAST 1e-3
#define ROUNDS_UP 0.9995 /* of a power of ten, which three digits then show */

enum {
    TEXT_MOST = 400,
    MINUTE_S = 60,
    HOUR_S = 3600,
    ISO_DATE = sizeof "2026-03-01" - 1,
    ISO_SECONDS = sizeof "2026-03-01T09:30:00" - 1
};

static bool is_control(const unsigned char *character)
{
    bool is_space = character[0] == '\n' || character[0] == '\r' || character[0] == '\t';
    return (character[0] < ' ' && !is_space) || character[0] == 0x7f ||
           (character[0] == 0xc2 && character[1] < 0xa0);
}

void html_text_cut(FILE *out, const char *text, size_t most)
{
    for (size_t count = 0; text && *text; count++) {
        if (count == most) {
            fputs("…", out);
            return;
        }
        size_t size = bcg_text_character(text);
        if (!size || is_control((const unsigned char *)text))
            fputs("\uFFFD", out);
        else if (strchr("<>&\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, size, out);
        text += size ? size : 1;
    }
}

void html_text(FILE *out, const char *text)
{
    html_text_cut(out, text, TEXT_MOST);
}

void html_message(FILE *out, const char *text)
{
    const char *flag = text ? strstr(text, " --") : NULL,
               *clause = flag ? memrchr(text, ';', (size_t)(flag - text)) : NULL;
    char *kept = clause ? bcg_format("%.*s", (int)(clause - text), text) : NULL;
    html_text_cut(out, kept ? kept : text, sizeof(bcg_error));
    free(kept);
}

void html_element(FILE *out, const char *tag, const char *text)
{
    fprintf(out, "<%s>", tag);
    html_text(out, text);
    fprintf(out, "</%.*s>\n", (int)strcspn(tag, " "), tag);
}

void html_elementf(FILE *out, const char *tag, const char *format, ...)
{
    char text[4 * TEXT_MOST + 8];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    html_element(out, tag, text);
}

html_label html_fixed(double value, int decimals)
{
    html_label label = {"–"};
    if (!isfinite(value))
        return label;
    double size = fabs(value);
    const char *sign = value <= -0.5 * pow(10, -decimals) ? "−" : "";
    snprintf(label.text, sizeof label.text, size < PLAIN_MOST ? "%s%.*f" : "%s%.*e", sign,
             size < PLAIN_MOST ? decimals : 2, size);
    return label;
}

html_label html_number(double value)
{
    double size = fabs(value);
    if (!isfinite(value) || value == round(value))
        return html_fixed(value, 0);
    if (size >= PLAIN_LEAST)
        return html_fixed(value, (int)fmax(0, 2 - floor(log10(size / ROUNDS_UP))));
    html_label label;
    snprintf(label.text, sizeof label.text, "%s%.2e", value < 0 ? "−" : "", size);
    return label;
}

html_label html_duration(double seconds)
{
    html_label label;
    double whole_s = round(seconds);
    if (whole_s >= HOUR_S)
        snprintf(label.text, sizeof label.text, "%.0f h %.0f min", floor(whole_s / HOUR_S),
                 floor(fmod(whole_s, HOUR_S) / MINUTE_S));
    else if (whole_s >= MINUTE_S)
        snprintf(label.text, sizeof label.text, "%.0f min %.0f s", floor(whole_s / MINUTE_S),
                 fmod(whole_s, MINUTE_S));
    else
        snprintf(label.text, sizeof label.text, "%s s", html_number(seconds).text);
    return label;
}

html_label html_time(const char *iso)
{
    html_label label;
    size_t length = iso ? strlen(iso) : 0;
    bool utc = length > ISO_SECONDS && iso[length - 1] == 'Z';
    if ((utc || length == ISO_SECONDS) && iso[ISO_DATE] == 'T')
        snprintf(label.text, sizeof label.text, "%.*s %.*s%s", ISO_DATE, iso,
                 ISO_SECONDS - ISO_DATE - 1, iso + ISO_DATE + 1, utc ? " UTC" : "");
    else
        snprintf(label.text, sizeof label.text, "%s", iso ? iso : "");
    return label;
}

char *html_with_unit(const char *name, const char *unit)
{
    return unit && *unit ? bcg_format("%s (%s)", name, unit) : bcg_strdup(name);
}

void html_table_begin(FILE *out, const char *const *headings)
{
    fputs("<table><thead><tr>", out);
    for (; *headings; headings++) {
        bool numbers = **headings == '>';
        html_element(out, numbers ? "th class=number" : "th", *headings + numbers);
    }
    fputs("</thead><tbody>\n", out);
}

void html_table_end(FILE *out)
{
    fputs("</tbody></table>\n", out);
}

void html_number_cell(FILE *out, html_label number)
{
    html_element(out, "td class=number", number.text);
}

void html_number_cells(FILE *out, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        html_number_cell(out, html_number(values[i]));
}
