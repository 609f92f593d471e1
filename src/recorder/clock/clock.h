/* One board's clock: from the times at which its bytes were read, the time at which each frame's
 * first bit left it. No I/O; memory is bounded as long as bcg_clock_fit is called now and then.
 *
 * Frames are numbered from 0 as they are received, so lost ones have no number. Final results
 * depend only on the input, not on when or how often they are asked for, and adding a constant to
 * every input time adds exactly that to every output time. docs/timing.md explains the method. */
#ifndef BCG_RECORDER_CLOCK_CLOCK_H
#define BCG_RECORDER_CLOCK_CLOCK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct bcg_clock bcg_clock;

#define BCG_UNLIMITED_COUNTER UINT32_MAX

/* What Bluetooth serial is taken to delay every byte by, at most: a polling interval or two. */
#define BCG_RADIO_DELAY_S 0.02

/* What is known of a board before it sends. */
typedef struct {
    double rate_hz; /* nominal; NAN: none, and then no loss is inferred */
    int baud;
    bool may_be_unsteady;     /* as a sketch is: the clock finds out */
    uint32_t counter_modulus; /* the board counts its frames modulo this; 0: it does not */
    double board_tick_s;      /* the unit of bcg_clock_board_time; 0: the board gives none */
    double read_pause_s;      /* for which the host rests after a read; 0: it does not */
} bcg_clock_spec;

/* Whether bytes take the time that the baud rate says. */
typedef enum {
    BCG_WIRE_UNSURE,
    BCG_WIRE_PRESENT,
    BCG_WIRE_ABSENT
} bcg_wire;

/* Frames `first` to `first + count - 1` are evenly spaced, over at most 10 s. A board that is not
 * steady, or gives its own time, has a span for each frame, with its mean period. */
typedef struct {
    int64_t first, count;
    int64_t start_ns; /* of frame `first` */
    double period_s;
    double error_s; /* how far these times may be from the truth */
} bcg_clock_span;

typedef struct {
    int64_t before;   /* the first frame after the loss */
    int64_t count;    /* 0: the counter jumped by what no time fits, so the board began anew */
    int64_t start_ns; /* when the first lost frame was due */
    bool counted;     /* by the board, rather than inferred from arrival times */
} bcg_clock_loss;

/* Both lists are in order, and their first `final_` entries are final and are given only once.
 * The rest replace the provisional entries of the call before. Valid until the next fit. */
typedef struct {
    const bcg_clock_span *spans;
    size_t span_count, final_spans;
    const bcg_clock_loss *losses;
    size_t loss_count, final_losses;
} bcg_clock_result;

typedef struct {
    bool locked;
    bool steady;    /* false: the times follow the arrivals */
    double rate_hz; /* measured; NAN until it is */
    double error_s; /* of the latest times; NAN without frames */
} bcg_clock_status;

bcg_clock *bcg_clock_new(const bcg_clock_spec *spec);
void bcg_clock_free(bcg_clock *clock);

/* Says what is known of the link, and forgets what the reads have shown of the last one.
 * `unseen_delay_s` is how long it may delay every byte, which no arrival can show. */
void bcg_clock_set_link(bcg_clock *clock, bcg_wire wire, double unseen_delay_s);

/* A byte's time on the wire, by the evidence so far: 0 if there is none. */
double bcg_clock_byte_s(const bcg_clock *clock);

/* A read returned `size` more bytes. Call it before reporting the frames in them. */
void bcg_clock_read(bcg_clock *clock, int64_t now_ns, size_t size);

/* The next frame starts at this offset, counted over all the bytes read. */
void bcg_clock_frame(bcg_clock *clock, uint64_t offset);

/* What the board says; see `missed`, `board_time` and `check` in protocol.h. The first two return
 * false if the arrival times contradict it. The board has then begun anew, and the clock breaks. */
bool bcg_clock_missed(bcg_clock *clock, uint32_t count, bool exact);
bool bcg_clock_board_time(bcg_clock *clock, double ticks);
void bcg_clock_check(bcg_clock *clock, uint32_t residue, uint32_t modulus);

/* The next frame does not keep step with the last, and the gap is no loss: the port closed or the
 * board paused. */
void bcg_clock_break(bcg_clock *clock);

/* Collects the results that have become final. With `provisional`, which costs more, the spans go
 * on to the last frame: they are the best that the evidence so far gives, and a session that ends
 * keeps them. The times of a clock's frames strictly increase. */
bcg_clock_result bcg_clock_fit(bcg_clock *clock, bool provisional);

/* As of the last provisional fit. */
bcg_clock_status bcg_clock_get_status(const bcg_clock *clock);

#endif
