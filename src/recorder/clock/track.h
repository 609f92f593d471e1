/* The evidence about one unbroken run of a board's oscillator, shared by the files of the clock.
 *
 * A frame's number counts received frames; its tick also counts the lost ones, or is the board's
 * own time in microseconds if it gives one. Times are in seconds from the track's origin. A
 * residual is a time less tick x period.
 *
 *   clock.c       a read becomes a point: an upper bound on the time of its newest frame
 *   settle.c      once enough has come after them, points go one of two ways:
 *     steps.c       a steady board's losses are found (rise.c, band.c, markers.c), its points
 *     curve.c       become bins, and a curve is fitted under minutes of them
 *     follow.c      an unsteady board's times follow the points; steadiness.c says which it is
 *   spans.c       the times and losses that are given out
 *
 * A frame waits for the adapter's latency timer. Where the two nearly keep step, that wait drifts
 * slowly and then wraps: the arrivals draw a sawtooth. Its height is the quantum, and a jump of it
 * is a slip. */
#ifndef BCG_RECORDER_CLOCK_TRACK_H
#define BCG_RECORDER_CLOCK_TRACK_H

#include <math.h>

#include "bcg/base/memory.h"
#include "clock.h"

/* USB hands over data once a millisecond, and latency timers count the same beat. */
#define USB_BEAT_S 1e-3
#define USUAL_TIMER_S 16e-3 /* FTDI's default */

/* From the adapter to a read, for the promptest reads: a USB microframe and a wake-up. */
#define HOST_DELAY_S 0.15e-3

#define LEVEL_S (2 * HOST_DELAY_S) /* between points of one level that all met a prompt host */

/* An Arduino's boot loader takes longer, so a board may have restarted in a silence this long. */
#define RESTART_S 0.75

/* Long enough to hold a prompt read, and short enough for the sawtooth to show. */
#define BIN_S 0.5

#define ROUGH_RATE                                                                                 \
    5e-3 /* how far off the rough period can be on a coarse link: a resonator's error */

#define EVEN_SLIPS_SHARE 0.03 /* slips are spaced alike to this: a warming resonator's change */

#define SLIP_SHARE 0.45 /* see track_slip_s */

#define BOARD_TICK_S 1e-6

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
    uint64_t offset; /* of the frame */
    uint32_t bytes;  /* whose time on the wire has been taken off the read's */
    read_end ended;
} point;

/* The earliest of about half a second of points. */
typedef struct {
    int64_t tick;
    double latest_s;
    /* How much later than that the earliest of each kind was; NAN when there were too few. */
    float plain_s, inside_s;
    float margin_s; /* what the times here may be off by, beside the curve's error */
    float late_s;   /* how long after the curve a sketch may have taken a frame */
    bool coarse;    /* see points_are_coarse */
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
    bool refuted; /* the board reported a loss here, which the arrivals contradict */
} loss;

/* The losses before frames `first` to `last` add up to `residue`, which is not 0. */
typedef struct {
    int64_t first, last;
    int64_t residue;
} marker_check;

/* What the reads show of the adapter's latency timer. */
typedef struct {
    double length_s; /* the longest that they allow */
    bool proven;     /* else the board's own pace may be all that looks like one */
} latency_timer;

/* Sums over the frames, which tell whether their bytes cross a wire. */
typedef struct {
    bcg_wire told;
    double byte_s; /* by the baud rate */
    double frames, bytes;
    double spread_s;  /* from the read of a frame's first byte to that of its last */
    double elapsed_s; /* and to that of the next frame's first */
} wire_evidence;

typedef struct {
    bcg_clock_spec spec;
    int64_t origin_ns;
    wire_evidence wire;
    double byte_s; /* what the points allow for a byte */
    double unseen_delay_s;
    latency_timer timer;
    double period_s;    /* of a tick; rough, for taking the trend out of some seconds of points */
    double frame_s;     /* the mean time from frame to frame, lost ones included */
    bool measured;      /* these two come from the points, */
    bool period_fitted; /* or even from a curve */
    bool lossy;         /* single losses are frequent, and cannot be slips */
    int64_t slips;      /* a running vote on the way that the beat's slips go: up less down */
    bool coarse_seen;   /* regular one-frame steps have shown a timer of one period */
    double tolerance_s; /* how far from a curve the bins may lie if the board is steady */

    BCG_ARRAY(int64_t) stamps; /* the ticks from `next_frame` on, if the board gives its time */
    double stamp_step, stamp_step_s; /* their resolution, in ticks and as measured */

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

typedef struct {
    BCG_ARRAY(bcg_clock_span) spans;
    BCG_ARRAY(bcg_clock_loss) losses;
    int64_t last_ns; /* of the last frame that has a time */
    bool has_last;
    bcg_clock_status status;
} output;

/* track.c */

static inline bool track_is_stamped(const track *run)
{
    return run->spec.board_tick_s > 0;
}

/* What to take off a step for the slip that may be in it: near half of one, so that the step is
 * rounded right with or without. */
static inline double track_slip_s(const track *run)
{
    return run->slips < 0 ? -SLIP_SHARE * USB_BEAT_S : SLIP_SHARE * USB_BEAT_S;
}

static inline bool track_infers_losses(const track *run)
{
    return !isnan(run->spec.rate_hz) && !run->spec.counter_modulus && !track_is_stamped(run);
}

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

/* The end of the group that starts at `from`, lasts `length_s` and has enough points for a bin. */
size_t points_group_end(const point *points, size_t count, size_t from, double length_s);
const point *points_earliest(const point *points, size_t count, double period_s);

/* Whether the reads come in step with the frames, several frames each: a frame's wait is then
 * unknown by a whole period. */
bool points_are_coarse(const point *points, size_t count);

enum {
    JUMP_POINTS = 3, /* one or two may be late by chance */
    LEVEL_POINTS = 8 /* enough for one of them to have met a prompt host */
};

/* How much later than the point before `at` all of the JUMP_POINTS from `at` on are. */
double points_jump_s(const point *at, double period_s);

/* Appends the points' bins, each at least `length_s` long. */
void points_bin(const point *points, size_t count, double period_s, double length_s,
                bin_array *bins);

/* period.c */

/* Each sets the track's periods: the first improves them, losses and stalls notwithstanding, and
 * the second takes them from nothing but the points, pauses notwithstanding. */
void period_measure_steady(track *run);
void period_measure_loop(track *run);

/* link.c */

/* The spacing of the phases that frames take against a timer when the two keep step, so that those
 * phases drift only slowly; 0 when they do not keep step. */
double link_quantum_s(double period_s, double timer_s);

/* Whether a latency timer may have this length. */
bool link_may_be_timer(double period_s);

/* Whether the bins rule out the slips of a timer of over a beat: they step by a beat, or their
 * reads end inside frames and so have not waited. */
bool link_timer_is_fine(const bin *bins, size_t count, double period_s);

void wire_observe(wire_evidence *wire, uint64_t bytes, double spread_s, double elapsed_s);

/* What to allow for a byte, if the frames' phases are known to vary or not. */
double wire_byte_s(const wire_evidence *wire, bool phases_vary);

/* Brings `timer` and `byte_s`, and with it the points, up to date. */
void link_measure(track *run);

/* What the link may add to every error, unseen. */
double link_margin_s(const track *run);

/* Fills in how long each point's frame may have waited in the board for a busy wire. Returns
 * whether the board's buffer has been full. */
bool link_queues(const track *run, double *queue_s);

/* settle.c */

/* Settles the points that have enough after them, and gives out the times that are final. */
void settle_when_due(track *run, output *out);

/* Gives times to all the frames. */
void settle_all(track *run, output *out);

/* steadiness.c */

typedef struct {
    bool steady;
    bool smooth;             /* or at least its pace changes little within a bin */
    double margin_s, late_s; /* if so, for its bins */
    double tolerance_s;      /* see the track's */
    double host_s;           /* the scatter of the host's delays */
    double jitter_s;         /* that of the board's intervals */
} steadiness;

/* Whether one pace explains all the points. */
steadiness steadiness_judge(const track *run);

/* follow.c */

/* Gives times to the frames of the unsettled points before `until`. */
void follow_points(track *run, size_t until, const steadiness *judged, output *out);

/* board_time.c */

/* Starts zeroed. */
typedef struct {
    double last;   /* as it was sent */
    double step_s; /* the resolution: the unit, or less if fractions have come */
    double time_s; /* since the run began, over all wraps */
} board_time;

/* How far the board's time has gone on, in its units, if no more than `most`; else negative. */
double board_time_advance(const board_time *known, double ticks, double most);
void board_time_take(board_time *known, double ticks, double unit_s);

/* steps.c */

/* Finds the losses among the unsettled points before `until`, and returns `until`. If the run ends
 * first, it returns the first point of the next, and sets `*gap` to the loss between: maybe of 0.
 */
size_t steps_find(track *run, size_t until, loss *gap);

/* markers.c */

/* The count that the markers allow near `frames`, for a loss that is `found` at the point `at`;
 * -1 if they do not say. `floors_s` are those of steps.c, and `old_s` the one before the step. */
int64_t markers_count(track *run, loss *found, double frames, const double *floors_s, size_t at,
                      double old_s);

/* Takes a loss that arrival times alone showed out of its marker's count. */
void markers_deduct(track *run, const loss *found);

/* Adds the losses that markers before `frame` showed and no step did. Returns whether it did. */
bool markers_take_overdue(track *run, int64_t frame);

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

curve curve_fit(const track *run, const bin *bins, size_t count);
double curve_at(const curve *fitted, int64_t tick);

/* From the earliest of the bins to the latest, against the curve; a lone late one is left out. */
double curve_spread_s(const curve *fitted, const bin *bins, size_t count);

/* spans.c */

/* A straight piece of time against tick. */
typedef struct {
    int64_t tick;
    double start_s, period_s, error_s;
} stretch;

/* Gives each frame before `end_frame` a span of its own. */
void spans_emit_each(track *run, const stretch *line, int64_t end_frame, output *out);

/* Gives times to the frames whose evidence is complete. */
void spans_emit_ready(track *run, output *out);

/* Gives times to all frames before `end_frame`, and empties the bins for a new run. */
void spans_emit_rest(track *run, int64_t end_frame, output *out);

#endif
