#include "plot.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "ui/decimator.h"

enum {
    RIGHT = 12,
    TOP = 6,
    BOTTOM = 17,
    LEAST_LEFT = 44,
    FULL_WIDTH_LEFT = 62, /* so that the time axes of a stack of plots line up */
    LINE_HEIGHT = 14,
    CHARACTER_WIDTH = 6,
    X_TICK_SPACE = 40,
    Y_TICK_SPACE = 16,
    TICK_LENGTH = 6,
    LABEL_MOST = 12,
    TITLE_MOST = 80
};

typedef struct {
    plot_style style;
    plot_colour colour;
    char *legend;
    decimator line;
    bool in_gap;
} series_data;

typedef struct {
    double x, y;
    char *text;
    bool below;
} label;

typedef struct {
    double from, to, room_to;
    plot_colour colour;
    char *text;
} stretch;

struct plot {
    plot_spec spec;
    BCG_ARRAY(series_data) series;
    BCG_ARRAY(label) labels;
    BCG_ARRAY(stretch) stretches;
    int left, top;
};

plot *plot_new(const plot_spec *spec)
{
    plot *self = bcg_alloc(1, sizeof *self);
    self->spec = *spec;
    self->top = TOP;
    return self;
}

size_t plot_series(plot *self, plot_style style, plot_colour colour, const char *legend)
{
    const axis *x = &self->spec.x;
    decimator line = {.width = axis_is_fixed(x) && style != PLOT_DOTS ? 1.0 / self->spec.width : 0};
    BCG_PUSH(self->series, (series_data){style, colour, bcg_strdup(legend), line, true});
    return self->series.count - 1;
}

void plot_gap(plot *self, size_t series)
{
    self->series.items[series].in_gap = true;
}

/* On a fixed axis the decimator's x is the share of the axis, and the true x goes with it. */
void plot_point(plot *self, size_t series, double x, double y)
{
    series_data *data = &self->series.items[series];
    bool known = isfinite(x) && isfinite(y);
    double place = data->line.width > 0 ? axis_share(&self->spec.x, x) : x;
    if (known)
        decimator_add(&data->line, (decimator_point){place, y, x}, data->in_gap);
    data->in_gap = !known;
}

void plot_range(plot *self, size_t series, double x, double low, double high)
{
    plot_point(self, series, x, isfinite(high) ? low : NAN);
    plot_point(self, series, x, isfinite(low) ? high : NAN);
}

void plot_label(plot *self, double x, double y, const char *text, bool below)
{
    if (isfinite(x) && isfinite(y))
        BCG_PUSH(self->labels, (label){x, y, bcg_strdup(text), below});
}

void plot_stretch(plot *self, double from, double to, double room_to, plot_colour colour,
                  const char *text)
{
    BCG_PUSH(self->stretches, (stretch){from, to, room_to, colour, bcg_strdup(text)});
    self->top = text ? TOP + LINE_HEIGHT - 4 : self->top;
}

/* False if there is nothing to fit them to. */
static bool fit_axes(plot *self)
{
    double first = NAN, last = NAN, least = NAN, most = NAN;
    for (size_t i = 0; i < self->series.count; i++) {
        const series_data *data = &self->series.items[i];
        for (size_t j = 0; data->style != PLOT_TICKS && j < data->line.columns.count; j++) {
            const decimator_column *column = &data->line.columns.items[j];
            first = fmin(first, column->least.companion);
            last = fmax(last, column->least.companion);
            least = fmin(least, column->least.y);
            most = fmax(most, column->most.y);
        }
    }
    axis_fit(&self->spec.x, first, last);
    axis_fit(&self->spec.y, least, most);
    return !isnan(first);
}

static double x_pixel(const plot *self, double x)
{
    return self->left + axis_share(&self->spec.x, x) * (self->spec.width - self->left - RIGHT);
}

static double y_pixel(const plot *self, double y)
{
    return self->top + (1 - axis_share(&self->spec.y, y)) * self->spec.height;
}

static void write_text(FILE *out, const char *class, double x, double y, const char *text,
                       size_t most)
{
    fprintf(out, "<text class='%s' x='%.1f' y='%.1f'>", class, x, y);
    html_text_cut(out, text, most);
    fputs("</text>", out);
}

static void write_y_axis(plot *self, FILE *out)
{
    const plot_spec *spec = &self->spec;
    axis_ticks ticks = axis_find_ticks(&spec->y, fmin(7, (double)spec->height / Y_TICK_SPACE + 1));
    self->left = spec->width == PLOT_FULL_WIDTH ? FULL_WIDTH_LEFT : LEAST_LEFT;
    for (size_t i = 0; i < ticks.count; i++) {
        const char *text = ticks.labels[i].text;
        int characters = (int)strlen(text) - (ticks.values[i] < 0 ? (int)strlen("−") - 1 : 0);
        int needed = LINE_HEIGHT + CHARACTER_WIDTH * (characters + 1);
        self->left = needed > self->left ? needed : self->left;
    }
    for (size_t i = 0; i < ticks.count; i++) {
        double y = y_pixel(self, ticks.values[i]);
        fprintf(out, "<path class='grid' d='M%d %.1fH%d'/>", self->left, y, spec->width - RIGHT);
        write_text(out, "end", self->left - 4, y + 3.5, ticks.labels[i].text, SIZE_MAX);
    }
    /* On its side, a V reads as a sign. */
    if (spec->y.label && strlen(spec->y.label) == 1) {
        write_text(out, "name", LINE_HEIGHT / 2.0, self->top + spec->height / 2.0 + 3.5,
                   spec->y.label, 1);
        return;
    }
    fputs("<g transform='rotate(-90)'>", out);
    write_text(out, "name", -self->top - spec->height / 2.0, LINE_HEIGHT - 4, spec->y.label,
               (size_t)spec->height / CHARACTER_WIDTH + 1);
    fputs("</g>", out);
}

static void write_x_axis(const plot *self, FILE *out)
{
    const plot_spec *spec = &self->spec;
    int inner = spec->width - self->left - RIGHT, bottom = self->top + spec->height;
    axis_ticks ticks = axis_find_ticks(&spec->x, (double)inner / X_TICK_SPACE + 1);
    for (size_t i = 0; i < ticks.count; i++) {
        double x = x_pixel(self, ticks.values[i]);
        double half = (double)strlen(ticks.labels[i].text) * CHARACTER_WIDTH / 2;
        fprintf(out, "<path class='grid' d='M%.1f %dV%d'/>", x, self->top, bottom);
        write_text(out, "tick", fmin(x, spec->width - half), bottom + LINE_HEIGHT - 1,
                   ticks.labels[i].text, SIZE_MAX);
    }
    fprintf(out, "<path class='axes' d='M%d %dV%dh%d'/>", self->left, self->top, bottom, inner);
    write_text(out, "name", self->left + inner / 2.0, bottom + 2 * LINE_HEIGHT - 1, spec->x.label,
               TITLE_MOST);
}

/* Goes back along the lower edge of the part of a band that ends at `last`. */
static void close_band(const plot *self, const decimator_column *last, FILE *out)
{
    for (;; last--) {
        fprintf(out, " %.1f %.1f", x_pixel(self, last->most.companion),
                y_pixel(self, last->least.y));
        if (last->after_gap)
            break;
    }
    fputc('z', out);
}

static void write_series(const plot *self, const series_data *data, FILE *out)
{
    static const char *const classes[] = {
        [PLOT_LINE] = "line", [PLOT_BAND] = "band", [PLOT_DOTS] = "dots", [PLOT_TICKS] = "ticks"};
    bool joined = data->style == PLOT_LINE || data->style == PLOT_BAND;
    fprintf(out, "\n<path class='%s c%d' d='", classes[data->style], (int)data->colour);
    for (size_t i = 0; i < data->line.columns.count; i++) {
        const decimator_column *column = &data->line.columns.items[i];
        bool ends = i + 1 == data->line.columns.count || column[1].after_gap;
        decimator_point points[2] = {column->most};
        size_t count = data->style == PLOT_BAND ? 1 : decimator_points(column, points);
        for (size_t j = 0; j < count; j++) {
            bool first = !joined || (column->after_gap && j == 0);
            bool last = !joined || (ends && j + 1 == count);
            fprintf(out, "%c%.1f %.1f", first ? 'M' : ' ', x_pixel(self, points[j].companion),
                    data->style == PLOT_TICKS ? self->top - TOP : y_pixel(self, points[j].y));
            if (data->style == PLOT_TICKS)
                fprintf(out, "v%d", TICK_LENGTH);
            else if (data->style == PLOT_BAND && last)
                close_band(self, column, out);
            else if (data->style != PLOT_BAND && first && last)
                fputs("h0", out); /* its round cap makes it a dot */
        }
    }
    fputs("'/>", out);
}

/* A point's name stands inside the plot, under those of the stretches. */
static void write_stretch(const plot *self, const stretch *item, FILE *out)
{
    double left = x_pixel(self, item->from), right = x_pixel(self, item->to);
    bool point = item->from == item->to;
    if (!point)
        fprintf(out, "<path class='stretch c%d' d='M%.1f %dH%.1fv%dH%.1fz'/>", (int)item->colour,
                left, self->top, right, self->spec.height, left);
    fprintf(out, "<path class='edge c%d' d='M%.1f %dv%d'/>", (int)item->colour, left, self->top,
            self->spec.height);
    double letters = (x_pixel(self, item->room_to) - left) / CHARACTER_WIDTH - 2;
    if (item->text && letters >= 2)
        write_text(out, "start", left + 2, self->top + (point ? LINE_HEIGHT - 4 : -3), item->text,
                   (size_t)letters);
}

static void write_label(const plot *self, const label *item, FILE *out)
{
    double x = x_pixel(self, item->x), y = y_pixel(self, item->y);
    fprintf(out, "<circle cx='%.1f' cy='%.1f' r='1.8'/>", x, y);
    write_text(out, "label", x, item->below ? y + LINE_HEIGHT - 1 : fmax(y - 6, LINE_HEIGHT - 4),
               item->text, LABEL_MOST);
}

static void write_caption(const plot *self, FILE *out)
{
    static const char *const keys[] = {[PLOT_LINE] = "key",
                                       [PLOT_BAND] = "key area",
                                       [PLOT_DOTS] = "key dot",
                                       [PLOT_TICKS] = "key upright"};
    fputs("<figcaption>", out);
    html_element(out, "b", self->spec.title);
    if (self->spec.remark && self->spec.remark[0])
        html_element(out, "span", self->spec.remark);
    for (size_t i = 0; i < self->series.count; i++) {
        const series_data *data = &self->series.items[i];
        if (!data->legend || !data->line.columns.count)
            continue;
        fprintf(out, "<span><i class='%s c%d'></i>", keys[data->style], (int)data->colour);
        html_text_cut(out, data->legend, TITLE_MOST);
        fputs("</span>", out);
    }
    if (self->spec.warning)
        html_elementf(out, "span class=flawed", "⚠ %s", self->spec.warning);
    fputs("</figcaption>", out);
}

static void write_drawing(plot *self, FILE *out)
{
    const plot_spec *spec = &self->spec;
    fprintf(out, "<svg viewBox='0 0 %d %d' role='img' aria-label='", spec->width,
            self->top + spec->height + BOTTOM + (spec->x.label ? LINE_HEIGHT : 0));
    html_text(out, spec->title);
    fputs("'>", out);
    write_y_axis(self, out);
    write_x_axis(self, out);
    for (size_t i = 0; i < self->stretches.count; i++)
        write_stretch(self, &self->stretches.items[i], out);
    for (size_t i = 0; i < self->series.count; i++)
        if (self->series.items[i].line.columns.count)
            write_series(self, &self->series.items[i], out);
    for (size_t i = 0; i < self->labels.count; i++)
        write_label(self, &self->labels.items[i], out);
    fputs("</svg>", out);
}

void plot_finish(plot *self, FILE *out)
{
    fputs("<figure>", out);
    write_caption(self, out);
    if (fit_axes(self))
        write_drawing(self, out);
    else
        html_element(out, "p class=empty", self->spec.if_empty);
    fputs("</figure>\n", out);
    for (size_t i = 0; i < self->series.count; i++) {
        free(self->series.items[i].legend);
        free(self->series.items[i].line.columns.items);
    }
    for (size_t i = 0; i < self->labels.count; i++)
        free(self->labels.items[i].text);
    for (size_t i = 0; i < self->stretches.count; i++)
        free(self->stretches.items[i].text);
    free(self->stretches.items);
    free(self->series.items);
    free(self->labels.items);
    free(self);
}
