/* A figure as inline SVG, with its title and legend above it. Sizes are in pixels of the printed
 * page; the figure stretches to the place that it is given.
 *
 * Points come in the order of x. On a fixed x axis a line keeps only the lowest and the highest in
 * each column, and a band its outline, so any number of them takes the same memory and space.
 * A band needs a fixed x axis. Dots are all kept, and may come in any order. */
#ifndef BCG_UI_REPORT_PLOT_H
#define BCG_UI_REPORT_PLOT_H

#include "axis.h"

enum {
    PLOT_FULL_WIDTH = 720,
    PLOT_HALF_WIDTH = 352,
    PLOT_THIRD_WIDTH = 232
};

/* The style sheet has a class for each. */
typedef enum {
    PLOT_BLUE,
    PLOT_ORANGE,
    PLOT_GREEN,
    PLOT_PURPLE,
    PLOT_GREY,
    PLOT_COLOURS,
    PLOT_BLACK = PLOT_COLOURS /* for the whole, beside its parts */
} plot_colour;

typedef enum {
    PLOT_LINE,
    PLOT_BAND,
    PLOT_DOTS,
    PLOT_TICKS /* along the top edge; y is not used */
} plot_style;

/* The texts must last until the plot is written; any but the title may be NULL. */
typedef struct {
    const char *title, *remark;
    const char *warning;
    const char *if_empty; /* shown if there is no point */
    int width, height;    /* the height is that of the area within the axes */
    axis x, y;
} plot_spec;

typedef struct plot plot;

plot *plot_new(const plot_spec *spec);

/* Starts a series, which is drawn over the earlier ones, and gives its number. `legend` is copied
 * and may be NULL. */
size_t plot_series(plot *self, plot_style style, plot_colour colour, const char *legend);

/* A value that is not finite is a gap. */
void plot_point(plot *self, size_t series, double x, double y);
void plot_range(plot *self, size_t series, double x, double low, double high);
void plot_gap(plot *self, size_t series);

/* A dot with a short text, which is copied, above or below it. */
void plot_label(plot *self, double x, double y, const char *text, bool below);

/* Shades a stretch of a fixed x axis from top to bottom, or with equal ends draws a line there.
 * `text` may be NULL; it stands above the plot, as far as there is room before `room_to`. */
void plot_stretch(plot *self, double from, double to, double room_to, plot_colour colour,
                  const char *text);

/* Writes the figure and frees the plot. */
void plot_finish(plot *self, FILE *out);

#endif
