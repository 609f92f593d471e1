/* Each device runs only as far as its next output, which it holds until the other devices' earlier
 * ones are taken. So memory is bounded, and the result does not depend on how it is asked for.
 *
 * A board starts again after an unplug or a reset, at a new phase; its oscillator stays as warm. */
#include "player.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/time.h"

#define WARMUP_S 600.0
#define NEVER INT64_MAX

typedef struct {
    const bcg_board_model *model;
    bcg_board board;
    bcg_link *link;
    bcg_board_truth truth;
    int64_t delay_ns;

    /* The oscillator had counted `base_s` at the tick `base_tick`, and has kept `rate_hz` since. */
    double base_s, rate_hz;
    int64_t base_tick;
    int64_t tick_ns;           /* when the next tick is due */
    int64_t ticks, ticking_ns; /* at the present rate, for the truth */
    int64_t change_ns;         /* when the faults in force next change */
    bool plugged;

    bool holding;
    bcg_output held;
} unit;

struct bcg_player {
    const bcg_scenario *scenario;
    bcg_truth *truth;
    unit *units;
    size_t unit_count;
    unit *generator; /* the first that drives a wire, which leads to the others; may be NULL */
};

static double given_or(double given, double fallback)
{
    return isnan(given) ? fallback : given;
}

/* The board's own delay, which the station file's "delay_ms" only claims to know. */
static double usual_delay_ms(const bcg_device *device)
{
    bcg_request request = bcg_protocol_request(device->protocol);
    request.rate_hz = device->layout.rate_hz;
    request.baud = device->layout.baud;
    memcpy(request.settings, device->layout.settings, sizeof request.settings);
    bcg_layout layout = {0};
    bcg_error ignored;
    bool described = bcg_protocol_describe(device->protocol, &request, &layout, &ignored);
    return described ? layout.delay_ms : device->layout.delay_ms;
}

static void set_up_unit(unit *self, const bcg_scenario *scenario, size_t index, bcg_random *seeds)
{
    const bcg_device *device = &scenario->station->devices[index];
    const bcg_flaws *flaws = &scenario->flaws[index];
    bcg_error ignored; /* the scenario has been checked */
    const bcg_board_model *model = self->model = bcg_board_find(device, &ignored);

    self->board = (bcg_board){.device = device,
                              .body = bcg_body_new(&scenario->body),
                              .body_seed = scenario->body.seed,
                              .random = {bcg_random_next(seeds)},
                              .noise = scenario->noise,
                              .state = bcg_alloc(1, model->state_size + 1),
                              .faults = 1U << BCG_FAULT_UNPLUG};
    self->truth.oscillator = (bcg_oscillator){.warmup_s = WARMUP_S};
    self->truth.oscillator.error_ppm =
        given_or(flaws->error_ppm, model->tolerance_ppm * bcg_random_uniform(seeds, -1, 1));
    self->truth.oscillator.warmup_ppm =
        given_or(flaws->warmup_ppm, model->warmup_ppm * bcg_random_uniform(seeds, -1, 1));
    self->truth.delay_ms = given_or(flaws->delay_ms, usual_delay_ms(device));
    self->delay_ns = llround(self->truth.delay_ms * BCG_MILLISECOND_NS);

    bcg_link_settings link = scenario->link;
    link.baud = device->layout.baud;
    link.tick_ppm = bcg_link_quiet(link.baud, bcg_random_next(seeds)).tick_ppm;
    self->link = bcg_link_new(&link, bcg_random_next(seeds));
    self->tick_ns = NEVER;
    self->held.device = index;
}

static void lay_wires(bcg_player *player)
{
    for (unit *self = player->units; self < player->units + player->unit_count; self++) {
        if (!self->model->drives_wire)
            continue;
        self->board.wire = bcg_alloc(1, sizeof *self->board.wire);
        if (!player->generator)
            player->generator = self;
    }
    for (size_t i = 0; player->generator && i < player->unit_count; i++)
        if (!player->units[i].board.wire)
            player->units[i].board.wire = player->generator->board.wire;
}

bcg_player *bcg_player_new(const bcg_scenario *scenario, bcg_truth *truth)
{
    bcg_player *player = bcg_alloc(1, sizeof *player);
    size_t count = scenario->station->device_count;
    *player = (bcg_player){scenario, truth, bcg_alloc(count, sizeof(unit)), count, NULL};
    bcg_random seeds = {~scenario->body.seed};
    for (size_t i = 0; i < count; i++)
        set_up_unit(&player->units[i], scenario, i, &seeds);
    lay_wires(player);
    return player;
}

void bcg_player_leave_unattended(bcg_player *player)
{
    for (size_t i = 0; i < player->unit_count; i++)
        player->units[i].board.unattended = true;
}

void bcg_player_free(bcg_player *player)
{
    for (unit *self = player->units; self < player->units + player->unit_count; self++) {
        if (self->ticking_ns > 0)
            self->truth.rate_hz = (double)self->ticks * BCG_SECOND_NS / (double)self->ticking_ns;
        bcg_truth_board(player->truth, self->board.device, &self->truth);
        bcg_link_free(self->link);
        if (self->model->drives_wire)
            free(self->board.wire);
        free(self->board.state);
        free(self->board.reply.items);
        bcg_body_free(self->board.body);
    }
    free(player->units);
    free(player);
}

static double counted_s(const unit *self)
{
    return self->base_s + (double)(self->board.tick - self->base_tick) / self->rate_hz;
}

static void power_up(unit *self, int64_t now_ns)
{
    bcg_board *board = &self->board;
    const bcg_oscillator *oscillator = &self->truth.oscillator;
    memset(board->state, 0, self->model->state_size);
    board->rate_hz = board->device->layout.rate_hz;
    board->tick = board->lost = self->base_tick = 0;
    board->reply.count = 0;
    board->body_s = (double)now_ns / BCG_SECOND_NS;
    if (self->model->power_up)
        self->model->power_up(board);
    self->rate_hz = board->rate_hz;

    /* Finds what the oscillator has counted by the first tick; each round gains two digits. */
    double first_s = board->body_s + bcg_random_uniform(&board->random, 0.5, 1.5) / self->rate_hz;
    self->base_s = first_s;
    for (int round = 0; round < 8; round++)
        self->base_s +=
            first_s - (double)bcg_oscillator_time_ns(oscillator, self->base_s) / BCG_SECOND_NS;
    self->tick_ns = bcg_oscillator_time_ns(oscillator, self->base_s);
}

static void run_tick(bcg_player *player, unit *self)
{
    bcg_board *board = &self->board;
    int64_t body_ns = self->tick_ns - self->delay_ns;
    board->body_s = (double)body_ns / BCG_SECOND_NS;
    bcg_tick tick;
    tick.size = tick.raw_count = 0;
    self->model->tick(board, &tick);

    bool lost = bcg_board_has(board, BCG_FAULT_LOSS);
    board->lost = lost ? board->lost + 1 : 0;
    if (!lost) {
        bcg_link_send(self->link, self->tick_ns, tick.bytes, tick.size);
        bcg_link_send(self->link, self->tick_ns, board->reply.items, board->reply.count);
    }
    board->reply.count = 0;
    if (tick.raw_count > 0) {
        self->truth.lost += lost;
        self->truth.samples += !lost;
        bcg_truth_sample(player->truth, board->device, body_ns, &tick, lost);
    }

    if (board->rate_hz != self->rate_hz) {
        self->base_s = counted_s(self);
        self->base_tick = board->tick;
        self->rate_hz = board->rate_hz;
        self->ticks = self->ticking_ns = 0;
    }
    board->tick++;
    int64_t next_ns = bcg_oscillator_time_ns(&self->truth.oscillator, counted_s(self));
    self->ticks++;
    self->ticking_ns += next_ns - self->tick_ns;
    self->tick_ns = next_ns;
}

/* Puts the faults of `change_ns` in force. True if the host sees it as a plug or an unplug. */
static bool change_faults(const bcg_scenario *scenario, unit *self)
{
    const unsigned stopping = 1U << BCG_FAULT_UNPLUG | 1U << BCG_FAULT_RESET;
    int64_t now_ns = self->change_ns;
    bool was_stopped = self->board.faults & stopping, was_plugged = self->plugged;
    self->board.faults = 0;
    self->change_ns = NEVER;
    for (size_t i = 0; i < scenario->faults.count; i++) {
        const bcg_fault *fault = &scenario->faults.items[i];
        int64_t start_ns = llround(fault->start_s * BCG_SECOND_NS);
        int64_t end_ns = llround(fault->end_s * BCG_SECOND_NS);
        if (end_ns <= now_ns || (fault->device && fault->device != self->board.device))
            continue;
        if (start_ns <= now_ns)
            self->board.faults |= 1U << fault->kind;
        int64_t edge_ns = start_ns <= now_ns ? end_ns : start_ns;
        if (edge_ns < self->change_ns)
            self->change_ns = edge_ns;
    }

    if (self->board.faults & stopping)
        self->tick_ns = NEVER;
    else if (was_stopped)
        power_up(self, now_ns);
    if (self->board.faults & stopping && self->model->drives_wire)
        bcg_wire_change(self->board.wire, (double)now_ns / BCG_SECOND_NS,
                        (bcg_calibrator_output){0});
    self->plugged = !bcg_board_has(&self->board, BCG_FAULT_UNPLUG);
    if (self->plugged == was_plugged)
        return false;
    bcg_link_clear(self->link);
    self->held.kind = self->plugged ? BCG_OUTPUT_PLUG : BCG_OUTPUT_UNPLUG;
    self->held.reading = (bcg_link_reading){.time_ns = now_ns};
    return true;
}

/* The wire must be known up to the time at which another board samples it. */
static void run_generator(bcg_player *player, const unit *sampler)
{
    unit *self = player->generator;
    while (self && self != sampler && self->tick_ns <= sampler->tick_ns &&
           self->tick_ns < self->change_ns)
        run_tick(player, self);
}

static bool run_to_output(bcg_player *player, unit *self, int64_t until_ns)
{
    for (;;) {
        int64_t next_ns = self->change_ns <= self->tick_ns ? self->change_ns : self->tick_ns;
        self->held.kind = BCG_OUTPUT_BYTES;
        if (bcg_link_read(self->link, next_ns < until_ns ? next_ns : until_ns, &self->held.reading))
            return true;
        if (next_ns > until_ns)
            return false;
        if (next_ns != self->change_ns) {
            run_generator(player, self);
            run_tick(player, self);
        } else if (change_faults(player->scenario, self)) {
            return true;
        }
    }
}

bool bcg_player_next(bcg_player *player, int64_t until_ns, bcg_output *output)
{
    unit *first = NULL;
    for (size_t i = 0; i < player->unit_count; i++) {
        unit *self = &player->units[i];
        self->holding = self->holding || run_to_output(player, self, until_ns);
        if (self->holding && (!first || self->held.reading.time_ns < first->held.reading.time_ns))
            first = self;
    }
    if (!first) {
        bcg_truth_advance(player->truth, until_ns);
        return false;
    }
    first->holding = false;
    *output = first->held;
    return true;
}

void bcg_player_command(bcg_player *player, size_t device, const uint8_t *bytes, size_t size)
{
    unit *self = &player->units[device];
    for (size_t i = 0; self->model->command && i < size; i++)
        self->model->command(&self->board, bytes[i]);
}
