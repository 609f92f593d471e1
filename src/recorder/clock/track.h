/* The evidence about one unbroken run of a board's oscillator, shared by the files of the clock.
 *
 * A frame's number counts received frames; its tick also counts the lost ones. Times are in
 * seconds from the track's origin. A residual is a time less tick x period. */
#ifndef BCG_RECORDER_CLOCK_TRACK_H
#define BCG_RECORDER_CLOCK_TRACK_H

#include "bcg/base/memory.h"
#include "clock.h"

/* USB hands over data once a millisecond, and latency timers count the same beat. */
#define USB_BEAT_S 1e-3

/* With a longer period than this, the sawtooth of a coarse link is slow at any rate error. */
#define SLOW_PERIOD_S 4e-3

/* Where in the board's output a read ended. */
typedef enum {
    ENDED_PLAIN,  /* after a frame of the usual size */
    ENDED_INSIDE, /* with more bytes on their way */
    ENDED_EXTRA   /* after a frame and its markers or status */
} read_end;

/* One read's evidence: the frame left the board at `latest_s` or before. */
typedef struct {
    int64_t frame, tick;
    double latest_s;
    read_end ended;
} point;

/* The earliest of about half a second of points. */
typedef struct {
    int64_t tick;
    double latest_s;
    /* How much later than that the earliest of each kind was; NAN when there were too few. */
    float plain_s, inside_s;
    bool coarse; /* see points_are_coarse */
} bin;

typedef BCG_ARRAY(bin) bin_array;

typedef enum {
    LOSS_INFERRED,  /* from arrival times alone */
    LOSS_CONFIRMED, /* the board showed that something is missing */
    LOSS_COUNTED
} loss_evidence;

typedef struct {
    int64_t before, count;
    int64_t earliest, latest; /* what else `before` might be */
    int64_t tick;             /* of the first lost frame */
    loss_evidence evidence;
} loss;

/* The losses before frames `first` to `last` add up to `residue`, which is not 0. */
typedef struct {
    int64_t first, last;
    int64_t residue;
} marker_check;

typedef struct {
    int64_t origin_ns;
    double byte_s;
    double period_s;  /* rough, for taking the trend out of some seconds of points */
    bool coarse_seen; /* regular one-frame steps have shown a timer of one period */

    BCG_ARRAY(point) points; /* the recent ones; the first `settled` are in the bins */
    size_t settled;
    bin_array bins;
    BCG_ARRAY(loss) losses; /* in order, and not yet given out as final */

    BCG_ARRAY(marker_check) checks;
    int64_t modulus, checked_from, checked_to; /* the frames that markers vouch for */

    int64_t next_frame, next_tick; /* the first without a final time */
    double next_s;                 /* the time of that tick; NAN at the start of a run */
    int64_t end_frame, end_tick;   /* the next to come */
    int64_t ambiguous_until;       /* frames before this may belong before the last final loss, */
    double ambiguity_s;            /* which was this long */
} track;

/* track.c */

void track_free(track *run);
void track_copy(track *to, const track *from);

/* Adds a loss, or adds to the one in the same place, and moves the later ticks. */
void track_add_loss(track *run, loss added);
void track_remove_loss(track *run, size_t index);
int64_t track_tick_of(const track *run, int64_t frame);

/* points.c */

static inline double residual_of(int64_t tick, double time_s, double period_s)
{
    return time_s - (double)tick * period_s;
}

/* The period that the points suggest, losses and stalls notwithstanding; else `guess_s`. */
double points_period(const point *points, size_t count, double guess_s);

/* Whether the reads come in step with the frames, several frames each: a frame's wait is then
 * unknown by a whole period. */
bool points_are_coarse(const point *points, size_t count);

enum {
    JUMP_POINTS = 3
};

/* How much later than the point before `at` all of the JUMP_POINTS from `at` on are. */
double points_jump_s(const point *at, double period_s);

/* Appends the points' bins, each at least `length_s` long. */
void points_bin(const point *points, size_t count, double period_s, double length_s,
                bin_array *bins);

/* The spacing of the phases that frames take against the USB beat when the two keep step, so that
 * those phases drift only slowly; 0 when they do not keep step. */
double beat_spacing(double period_s);

/* steps.c */

/* Finds the losses among the unsettled points before `until`. Returns `until`, or the first point
 * that does not keep step with those before it; `*gap` is then its loss, of 0 frames if none. */
size_t steps_find(track *run, size_t until, loss *gap);

/* band.c */

/* How many frames, near `guess`, are missing between points `at - 1` and `at`; 0 for none. */
int64_t band_count_missing(const track *run, size_t at, int64_t guess);

/* curve.c */

/* time = start_s + period_s x + bend_s x^2, where x = tick - centre */
typedef struct {
    int64_t centre;
    double start_s, period_s, bend_s;
    double error_s;
    double sawtooth_s; /* bins may be this late and still agree with the curve */
} curve;

curve curve_fit(const bin *bins, size_t count, double rough_period_s, double byte_s);
double curve_at(const curve *fitted, int64_t tick);

/* spans.c */

typedef struct {
    BCG_ARRAY(bcg_clock_span) spans;
    BCG_ARRAY(bcg_clock_loss) losses;
    int64_t last_ns; /* of the last frame that has a time */
    bool has_last;
    bcg_clock_status status;
} output;

/* Gives times to the frames whose evidence is complete. */
void spans_emit_ready(track *run, output *out);

/* Gives times to all frames before `end_frame`, and empties the bins for a new run. */
void spans_emit_rest(track *run, int64_t end_frame, output *out);

#endif
