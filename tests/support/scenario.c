#include "scenario.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/base/statistics.h"
#include "bcg/base/time.h"
#include "recorder/clock/clock.h"
#include "sim/link.h"

#define WARMUP_S 300
#define STALL_MS 500
#define PROMPT_MS 25 /* more than a timer and a wire */
#define PAUSE_EVERY_S 8
#define WRAP 0x1p32
#define WRAP_S 20
#define USB_BAUD 1e7

typedef struct {
    int64_t true_ns, arrival_ns, fitted_ns;
    uint64_t offset;
    double error_s, stamp;
    uint32_t missed; /* just before it */
    bool marker;
    uint32_t spell;
} frame;

typedef struct {
    const scenario *plan;
    const board_shape *shape;
    scenario_options options;
    bcg_random random;
    bcg_clock *clock;
    bcg_link *link;
    BCG_ARRAY(frame) frames;
    size_t reported, timed, last_marker;
    uint64_t sent, received;
    int64_t next_fit_ns;
    score result;
} trial;

static void collect(trial *run, bool provisional, bool last)
{
    bcg_clock_result fit = bcg_clock_fit(run->clock, provisional);
    for (size_t i = 0; i < (last ? fit.span_count : fit.final_spans); i++) {
        const bcg_clock_span *span = &fit.spans[i];
        run->result.in_order &= span->first == (int64_t)run->timed;
        for (int64_t k = 0; k < span->count && run->timed < run->reported; k++) {
            frame *at = &run->frames.items[run->timed++];
            at->fitted_ns = span->start_ns - run->options.start_ns +
                            llround((double)k * span->period_s * BCG_SECOND_NS);
            at->error_s = span->error_s;
        }
    }
    for (size_t i = 0; i < (last ? fit.loss_count : fit.final_losses); i++) {
        run->result.found_lost += fit.losses[i].count;
    }
}

static void report_frame(trial *run, int64_t now_ns)
{
    size_t number = run->reported++;
    frame *at = &run->frames.items[number];
    at->arrival_ns = now_ns;
    uint32_t modulus = run->plan->counted ? BCG_UNLIMITED_COUNTER : run->shape->counter_modulus;
    if (modulus && at->missed % modulus)
        bcg_clock_missed(run->clock, at->missed % modulus, true);
    if (run->shape->board_tick_s > 0)
        bcg_clock_board_time(run->clock, at->stamp);
    bcg_clock_frame(run->clock, at->offset);
    if (!at->marker || !run->shape->checks || run->plan->counted)
        return;
    uint32_t every = (uint32_t)run->shape->extra_every;
    if (run->last_marker)
        bcg_clock_check(run->clock, (every - (number + 1 - run->last_marker) % every) % every,
                        every);
    run->last_marker = number + 1;
}

static void read_until(trial *run, int64_t until_ns)
{
    for (bcg_link_reading read; bcg_link_read(run->link, until_ns, &read);) {
        bcg_clock_read(run->clock, run->options.start_ns + read.time_ns, read.size);
        run->received += read.size;
        while (run->reported < run->frames.count &&
               run->frames.items[run->reported].offset + run->shape->frame_size <= run->received)
            report_frame(run, read.time_ns);
        if (read.time_ns < run->next_fit_ns)
            continue;
        double every_s = run->options.provisional_every_s;
        collect(run, every_s > 0, false);
        run->next_fit_ns = read.time_ns + llround((every_s > 0 ? every_s : 30) * BCG_SECOND_NS);
    }
}

/* The board runs from `from_s` to `to_s`, and loses the plan's runs if `lossy`. */
static void play(trial *run, const bcg_oscillator *oscillator, double from_s, double to_s,
                 bool lossy)
{
    static const uint8_t bytes[64];
    const board_shape *shape = run->shape;
    size_t losses = lossy ? (size_t)run->plan->singles : 0;
    while (lossy && !run->plan->singles && run->plan->losses[losses])
        losses++;
    double scatter = run->plan->even ? 0.02 : 0.2;
    double slot = (to_s - from_s) * shape->rate_hz / (double)(losses + 1);
    double next_loss = slot * bcg_random_uniform(&run->random, 1 - scatter, 1 + scatter);
    from_s += bcg_random_uniform(&run->random, 0.005, 0.03);
    size_t done = 0;
    for (int64_t tick = 0; from_s + (double)tick / shape->rate_hz < to_s; tick++) {
        frame next = {.offset = run->sent, .spell = !lossy};
        if (done < losses && (double)tick >= next_loss) {
            next.missed = run->plan->singles ? 1 : (uint32_t)run->plan->losses[done];
            done++;
            tick += next.missed;
            run->result.lost += next.missed;
            next_loss =
                slot * ((double)done + bcg_random_uniform(&run->random, 1 - scatter, 1 + scatter));
        }
        if (run->plan->work_s)
            from_s += run->plan->work_s(tick, (double)tick / shape->rate_hz,
                                        bcg_random_uniform(&run->random, 0, 1));
        double board_s = from_s + (double)tick / shape->rate_hz;
        next.true_ns = bcg_oscillator_time_ns(oscillator, board_s);
        if (shape->board_tick_s > 0) /* wraps in mid-run */
            next.stamp = fmod(floor((board_s - WRAP_S) / shape->board_tick_s) + WRAP, WRAP);
        next.marker = shape->extra_every && tick % shape->extra_every == 0;
        size_t size = shape->frame_size + (next.marker ? shape->extra_size : 0);
        read_until(run, next.true_ns);
        bcg_link_send(run->link, next.true_ns, bytes, size);
        run->sent += size;
        BCG_PUSH(run->frames, next);
    }
}

static double p99_ms(double *errors_ns, size_t count)
{
    return bcg_quantile(errors_ns, count, 0.99) / BCG_MILLISECOND_NS;
}

/* The usual remedy for jitter: a least-squares line through the arrivals of each spell. */
static void line_errors(const frame *frames, size_t count, double *errors_ns)
{
    double middle = (double)(count - 1) / 2, mean_ns = 0, moment = 0, spread = 0;
    for (size_t i = 0; i < count; i++) {
        mean_ns += (double)frames[i].arrival_ns / (double)count;
        moment += ((double)i - middle) * (double)frames[i].arrival_ns;
        spread += ((double)i - middle) * ((double)i - middle);
    }
    for (size_t i = 0; i < count; i++)
        errors_ns[i] =
            fabs(mean_ns + moment / spread * ((double)i - middle) - (double)frames[i].true_ns);
}

static void mark(trial *run)
{
    const frame *frames = run->frames.items;
    size_t count = run->frames.count, first_spell = 0;
    score *result = &run->result;
    double *errors_ns = bcg_alloc(count, sizeof *errors_ns);
    result->in_order &= run->timed == count;
    for (size_t i = 0; i < count; i++) {
        errors_ns[i] = fabs((double)(frames[i].fitted_ns - frames[i].true_ns));
        result->worst_ms = fmax(result->worst_ms, errors_ns[i] / BCG_MILLISECOND_NS);
        result->covered += errors_ns[i] <= frames[i].error_s * BCG_SECOND_NS;
        result->estimate_ms += frames[i].error_s * 1e3 / (double)count;
        result->most_estimate_ms = fmax(result->most_estimate_ms, frames[i].error_s * 1e3);
        result->in_order &= !i || frames[i].fitted_ns > frames[i - 1].fitted_ns;
        result->digest = result->digest * 31 + (uint64_t)frames[i].fitted_ns;
        first_spell += !frames[i].spell;
    }
    result->covered /= (double)count;
    result->p99_ms = p99_ms(errors_ns, count);
    for (size_t i = 0; i < count; i++)
        errors_ns[i] = (double)(frames[i].arrival_ns - frames[i].true_ns);
    result->arrival_p99_ms = p99_ms(errors_ns, count);
    line_errors(frames, first_spell, errors_ns);
    line_errors(frames + first_spell, count - first_spell, errors_ns + first_spell);
    result->line_p99_ms = p99_ms(errors_ns, count);
    free(errors_ns);

    bcg_clock_status status = bcg_clock_get_status(run->clock);
    double true_hz =
        100.0 * BCG_SECOND_NS / (double)(frames[count - 1].true_ns - frames[count - 101].true_ns);
    result->locked = status.locked;
    result->ended_late =
        frames[count - 1].arrival_ns - frames[count - 1].true_ns > PROMPT_MS * BCG_MILLISECOND_NS;
    result->rate_error_ppm = fabs(status.rate_hz / true_hz - 1) * 1e6;
}

static bcg_link *make_link(trial *run)
{
    const scenario *plan = run->plan;
    bcg_link_settings settings = bcg_link_quiet(run->shape->own_usb ? USB_BAUD : run->shape->baud,
                                                bcg_random_next(&run->random));
    settings.latency_ms = plan->timer_ms;
    settings.burst_ms = plan->burst_ms;
    settings.wander_ms = plan->wander_ms;
    settings.jitter_ms = fmax(settings.jitter_ms, plan->jitter_ms);
    settings.stall_every_s = plan->stall_every_s;
    settings.pause_every_s = PAUSE_EVERY_S;
    settings.pause_ms = plan->pause_ms;
    settings.stall_ms = STALL_MS;
    settings.host_seed = run->options.seed;
    return bcg_link_new(&settings, bcg_random_next(&run->random));
}

score scenario_run(const scenario *plan, const board_shape *shape, scenario_options options)
{
    trial run = {plan, shape, options, .result.in_order = true};
    run.random.state = options.seed * 1000003 + (uint64_t)shape->rate_hz * 101 +
                       shape->frame_size * 7 + shape->extra_size;
    run.clock = bcg_clock_new(&(bcg_clock_spec){
        .rate_hz = shape->no_rate ? NAN : shape->rate_hz,
        .may_be_unsteady = shape->sketch,
        .board_tick_s = shape->board_tick_s,
        .baud = shape->baud,
        .counter_modulus = plan->counted ? BCG_UNLIMITED_COUNTER : shape->counter_modulus});
    run.link = make_link(&run);
    if (plan->pause_ms > 0)
        bcg_clock_set_link(run.clock, BCG_WIRE_UNSURE, BCG_RADIO_DELAY_S);
    bcg_oscillator oscillator = {
        bcg_random_uniform(&run.random, -plan->ppm, plan->ppm),
        bcg_random_below(&run.random, 2) ? plan->warmup_ppm : -plan->warmup_ppm, WARMUP_S};

    double until_s = plan->seconds;
    if (plan->silent_s > 0)
        until_s *= bcg_random_uniform(&run.random, 0.4, 0.6);
    play(&run, &oscillator, 0, until_s, true);
    if (plan->silent_s > 0) {
        read_until(&run, bcg_oscillator_time_ns(&oscillator, until_s + plan->silent_s));
        if (plan->unplugged) {
            bcg_clock_break(run.clock);
            run.last_marker = 0;
        }
        play(&run, &oscillator, until_s + plan->silent_s, plan->seconds, false);
    }
    read_until(&run, BCG_LINK_END);
    collect(&run, true, true);
    mark(&run);

    free(run.frames.items);
    bcg_link_free(run.link);
    bcg_clock_free(run.clock);
    return run.result;
}

const char *scenario_broken_promise(const scenario *plan, const board_shape *shape,
                                    const score *got)
{
    /* A counter tells a halt from a loss, unless it wraps too soon for that. */
    bool silence_is_loss =
        plan->silent_s > 0 && !plan->unplugged && shape->counter_modulus < 0.1 * shape->rate_hz;
    double miscount = fabs((double)(got->found_lost - got->lost) -
                           (silence_is_loss ? plan->silent_s * shape->rate_hz : 0));
    bool plain = plan->burst_ms == 0 && !shape->sketch;
    if (!got->in_order)
        return "every frame has one time, after the last";
    if (got->p99_ms > plan->limit_ms + (silence_is_loss || !miscount ? 0 : 1e3 / shape->rate_hz))
        return "99 % of the frames are within the limit, or after a miscount a period more";
    if (got->worst_ms > got->most_estimate_ms)
        return "the timing_error covers every frame";
    if (got->covered < 0.9)
        return "nine frames in ten are covered by their own span's error";
    if (plain && got->estimate_ms > fmax(3 * plan->limit_ms, 5))
        return "the mean estimate is within three limits, or 5 ms";
    /* Without a counter, a loss within a radio's backlog may be taken in part for the backlog. */
    bool countable = shape->counter_modulus || plan->pause_ms == 0 || !got->lost;
    if (countable && miscount > (silence_is_loss ? 0.1 * shape->rate_hz : plan->miscount))
        return "lost frames are counted";
    if (plain && !miscount && !plan->singles && plan->wander_ms == 0 &&
        ((!got->locked && !got->ended_late) || got->rate_error_ppm > 100))
        return "the clock locks unless it ends in a stall, and has the rate to 100 ppm";
    return NULL;
}
