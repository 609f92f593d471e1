/* A WitMotion accelerometer on a seated chest, with y towards the head. Unless the station file
 * leaves its set-up alone, it wakes as from the factory: 10 Hz, and four types of frame. */
#include <string.h>

#include "board.h"

enum {
    AXES = 3,
    COMMAND_BYTES = 5,
    FACTORY_CONTENT = 0x1E,
    TYPES = 5,
    TIME = 0,
    ACCELERATION = 1
};

#define COUNTS_A_MG 2.048
#define NOISE_MG 0.6
#define SWAY_MG 30.0

static const double j_mg[AXES] = {2, 8, 4}, gravity_mg[AXES] = {0, 985, 174};

typedef struct {
    uint8_t command[COMMAND_BYTES], content;
    bool unlocked;
    double time_ms;
} witmotion;

static void power_up(bcg_board *board)
{
    bool untouched = bcg_board_setting(board, "setup") == 0;
    ((witmotion *)board->state)->content = untouched ? 1 << ACCELERATION : FACTORY_CONTENT;
    board->rate_hz = untouched ? board->rate_hz : 10;
}

static void obey(bcg_board *board, uint8_t byte)
{
    static const double rates_hz[] = {0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 125, 200};
    witmotion *state = board->state;
    memmove(state->command, state->command + 1, COMMAND_BYTES - 1);
    state->command[COMMAND_BYTES - 1] = byte;
    if (memcmp(state->command, "\xFF\xAA", 2) != 0)
        return;
    uint8_t address = state->command[2], value = state->command[3];
    if (state->unlocked && address == 0x02)
        state->content = value;
    if (state->unlocked && address == 0x03 && value >= 1 && value <= BCG_COUNT(rates_hz))
        board->rate_hz = rates_hz[value - 1];
    state->unlocked = memcmp(state->command + 2, "\x69\x88\xB5", 3) == 0;
}

static void put_frame(bcg_tick *tick, int type, const int32_t words[4])
{
    size_t start = tick->size;
    bcg_tick_put_number(tick, 0x5550 + type, 2);
    for (int i = 0; i < 8; i++)
        bcg_tick_put(tick, (int32_t)((uint32_t)words[i / 2] >> i % 2 * 8));
    int32_t sum = 0;
    for (size_t i = start; i < tick->size; i++)
        sum += tick->bytes[i];
    bcg_tick_put(tick, sum);
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    witmotion *state = board->state;
    int32_t seconds = (int32_t)(state->time_ms / 1000), hours = seconds / 3600;
    int32_t words[TYPES][4] = {{0, hours % 24 << 8 | hours / 24,
                                seconds % 60 << 8 | seconds / 60 % 60,
                                (int32_t)(state->time_ms - 1000.0 * seconds)}};
    state->time_ms += 1000 / board->rate_hz;
    for (int i = 0; i < AXES; i++) {
        double mg = gravity_mg[i] + j_mg[i] * bcg_board_bcg(board) +
                    bcg_board_noise(board, NOISE_MG, SWAY_MG);
        words[ACCELERATION][i] = bcg_board_count(mg * COUNTS_A_MG, INT16_MIN, INT16_MAX);
        tick->raw[tick->raw_count++] = words[ACCELERATION][i];
    }
    for (int type = TIME; type < TYPES; type++)
        if (state->content >> type & 1)
            put_frame(tick, type, words[type]);
}

const bcg_board_model bcg_board_witmotion = {.protocol = "witmotion",
                                             .state_size = sizeof(witmotion),
                                             .tolerance_ppm = 3000,
                                             .warmup_ppm = 60,
                                             .bytes_a_tick = 11,
                                             .tick = make_tick,
                                             .power_up = power_up,
                                             .command = obey};
