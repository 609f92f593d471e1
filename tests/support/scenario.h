/* Drives one clock through a simulated board and link, and scores it against the truth. */
#ifndef TESTS_SUPPORT_SCENARIO_H
#define TESTS_SUPPORT_SCENARIO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* How a board's output looks to the clock. */
typedef struct {
    const char *name;
    double rate_hz;
    int baud;
    size_t frame_size;
    int extra_every; /* frames between markers or status groups; 0: none */
    size_t extra_size;
    bool checks;              /* its markers check the count */
    uint32_t counter_modulus; /* 0: it has no counter */
    bool sketch;              /* it may be unsteady */
    bool no_rate, own_usb;
    double board_tick_s; /* it prints its own time */
} board_shape;

enum {
    SHAPE_CHEST = 1,
    SHAPES = 5
};

/* The station's own boards, five that can be bought, and one sketch written in five ways. */
extern const board_shape board_shapes[SHAPES], bought_shapes[SHAPES], sketch_shapes[SHAPES];

typedef struct {
    const char *name;
    double limit_ms; /* on the worst board's 99th percentile, in any run */
    double seconds;
    int timer_ms; /* 0: none */
    double ppm;   /* the oscillator's error is drawn from within this */
    double warmup_ppm;
    double burst_ms, wander_ms, jitter_ms, stall_every_s;
    double pause_ms;           /* of a radio, about every 8 s */
    const board_shape *shapes; /* NULL: the station's own */
    /* What a sketch's loop takes beside its period. `chance` is uniform in 0 to 1. */
    double (*work_s)(int64_t tick, double t_s, double chance);
    int singles;     /* so many single losses, in place of `losses` */
    bool even;       /* the losses are evenly spaced */
    int losses[5];   /* lengths, spread over the run; ends with 0 */
    bool counted;    /* the board counts them */
    double silent_s; /* the board restarts in mid-run, after this long */
    bool unplugged;  /* and the port closes meanwhile */
    int miscount; /* by how many frames the count of lost ones may be off, since a slip looks alike
                   */
} scenario;

static inline const board_shape *scenario_shapes(const scenario *plan)
{
    return plan->shapes ? plan->shapes : board_shapes;
}

/* Ends with one that has no name. */
extern const scenario scenarios[];

typedef struct {
    double p99_ms, worst_ms;
    double covered; /* the share of frames whose estimated error covers the true one */
    double estimate_ms, most_estimate_ms; /* the mean estimate, and a channel's timing_error */
    double arrival_p99_ms, line_p99_ms;   /* stamping on arrival; a least-squares line */
    int64_t lost, found_lost;
    bool in_order; /* every frame has one time, later than the one before */
    bool locked;
    bool ended_late; /* in a stall, which nothing tells from a loss yet */
    double rate_error_ppm;
    uint64_t digest; /* of every time, from the run's start */
} score;

typedef struct {
    uint64_t seed;
    int64_t start_ns;
    double provisional_every_s; /* 0: only at the end */
} scenario_options;

score scenario_run(const scenario *plan, const board_shape *shape, scenario_options options);

/* Which of the clock's promises the run has broken, or NULL. */
const char *scenario_broken_promise(const scenario *plan, const board_shape *shape,
                                    const score *got);

#endif
