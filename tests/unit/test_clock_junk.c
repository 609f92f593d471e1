/* Whatever the clock is told, every frame gets one time, later than the one before. */
#include <math.h>

#include "../support/unit.h"
#include "bcg/base/random.h"
#include "recorder/clock/clock.h"

typedef struct {
    int64_t next_frame, last_loss;
    double last_ns;
} progress;

static progress follow(progress from, bcg_clock_result fit, size_t spans, size_t losses)
{
    bool sound = true, in_order = true;
    for (size_t i = 0; i < spans; i++) {
        const bcg_clock_span *span = &fit.spans[i];
        double length_s = (double)(span->count - 1) * span->period_s;
        sound &= span->count > 0 && span->period_s >= 1e-8 && length_s <= 10 && span->error_s > 0 &&
                 isfinite(span->error_s);
        in_order &= span->first == from.next_frame && (double)span->start_ns > from.last_ns;
        from.next_frame += span->count;
        from.last_ns = (double)span->start_ns + length_s * 1e9;
    }
    for (size_t i = 0; i < losses; i++) {
        sound &= fit.losses[i].count >= 0;
        in_order &= fit.losses[i].before >= from.last_loss;
        from.last_loss = fit.losses[i].before;
    }
    ck_assert(sound);
    ck_assert(in_order);
    return from;
}

static double any_scale(bcg_random *random, double least, double most)
{
    return exp(bcg_random_uniform(random, log(least), log(most)));
}

static void disturb(bcg_clock *clock, bcg_random *random, uint32_t rarity)
{
    uint32_t what = bcg_random_below(random, rarity);
    if (what == 0 && bcg_random_below(random, 20) == 0)
        bcg_clock_break(clock);
    if (what == 1)
        bcg_clock_missed(clock, (uint32_t)any_scale(random, 1, 1e5), bcg_random_below(random, 2));
    if (what == 2 || what == 3)
        bcg_clock_check(clock, bcg_random_below(random, 2) * bcg_random_below(random, 4), 50);
}

static void play_junk(uint64_t seed)
{
    bcg_random random = {seed};
    double rate_hz = any_scale(&random, 1, 16000);
    bcg_clock_spec spec = {.rate_hz = seed % 7 ? rate_hz : NAN,
                           .baud = (int)any_scale(&random, 300, 12e6),
                           .may_be_unsteady = seed % 3 == 0,
                           .counter_modulus = seed % 4 ? 0 : 16,
                           .board_tick_s = seed % 5 ? 0 : any_scale(&random, 1e-6, 1)};
    bcg_clock *clock = bcg_clock_new(&spec);
    double stamp = 0;
    uint32_t rarity = (uint32_t)any_scale(&random, 5, 5000);
    progress done = {.last_ns = -INFINITY};
    int64_t now_ns = 0, frames = 0;
    uint64_t received = 0, offset = 0;
    for (int spell = 0; spell < 12; spell++) {
        double gap_ns = any_scale(&random, 1e3, 2e9), spread = any_scale(&random, 1.0001, 30);
        uint32_t most = (uint32_t)any_scale(&random, 1, 30);
        now_ns += (int64_t)any_scale(&random, 1, 1e12);
        for (int reads = (int)any_scale(&random, 1, 1500); reads > 0; reads--) {
            now_ns += (int64_t)any_scale(&random, gap_ns / spread, gap_ns);
            size_t size = 1 + bcg_random_below(&random, most);
            bcg_clock_read(clock, now_ns, size);
            for (received += size; offset < received; frames++) {
                stamp += bcg_random_below(&random, rarity)
                             ? gap_ns / 1e9 / spread / fmax(spec.board_tick_s, 1e-6)
                             : any_scale(&random, 1, 1e20) - stamp;
                if (spec.board_tick_s > 0)
                    bcg_clock_board_time(clock, stamp);
                bcg_clock_frame(clock, offset);
                offset += 1 + (bcg_random_below(&random, rarity) ? 0 : 90);
                disturb(clock, &random, rarity);
            }
        }
        bcg_clock_result fit = bcg_clock_fit(clock, true);
        ck_assert_int_eq(follow(done, fit, fit.span_count, fit.loss_count).next_frame, frames);
        done = follow(done, fit, fit.final_spans, fit.final_losses);
    }
    bcg_clock_free(clock);
}

/* Several seeds a test, since starting a process under ASan costs more than a seed does. */
START_TEST(any_input_gives_increasing_times)
{
    for (uint64_t seed = 0; seed < 20; seed++)
        play_junk(20 * (uint64_t)_i + seed);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, any_input_gives_increasing_times, 0, 30);
}
