/* What a trace is made of: a channel's samples, through a display filter if one is asked for, or
 * the values of a trend, beat by beat. Memory does not grow with the length of a channel's range.
 */
#ifndef BCG_UI_VIEW_SAMPLES_H
#define BCG_UI_VIEW_SAMPLES_H

#include "parts.h"

typedef struct {
    view_request *request;
    view_query query;
    double gap_s; /* samples further apart than this have a gap between them */
    double high_pass_hz, low_pass_hz, notch;
    bcg_trend trend; /* or BCG_TRENDS */
    bcg_cursor *cursor;
    double at_s, to_s; /* what is left of the range */
    view_numbers t_s, values;
} view_samples;

/* Reads the request's parameters. Close `self` whatever the outcome. */
bool bcg_view_samples_open(view_samples *self, view_request *request);
void bcg_view_samples_close(view_samples *self);

/* As with a cursor. A chunk has no raw values. */
void bcg_view_samples_seek(view_samples *self, double from_s, double to_s);
bool bcg_view_samples_next(view_samples *self, bcg_chunk *chunk);

#endif
