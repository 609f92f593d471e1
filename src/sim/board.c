#include "board.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "bcg/base/text.h"

/* Each is the bcg_board_NAME of a file in this folder. */
#define MODELS(MODEL)                                                                              \
    MODEL(chair)                                                                                   \
    MODEL(chest)                                                                                   \
    MODEL(eg01000)                                                                                 \
    MODEL(eg00352)                                                                                 \
    MODEL(adas1000)                                                                                \
    MODEL(calibrator)                                                                              \
    MODEL(emg)

#define DECLARE(name) extern const bcg_board_model bcg_board_##name;
#define ADDRESS(name) &bcg_board_##name,
MODELS(DECLARE)
static const bcg_board_model *const models[] = {MODELS(ADDRESS)};

/* Ten bits a byte, and room for an oscillator that runs as fast as the options allow. */
#define BAUD_A_BYTE 10.5

const bcg_board_model *bcg_board_find(const bcg_device *device, bcg_error *error)
{
    char known[256] = "";
    for (size_t i = 0; i < BCG_COUNT(models); i++) {
        bcg_text_list(known, sizeof known, models[i]->protocol);
        if (strcmp(models[i]->protocol, device->protocol->name) != 0)
            continue;
        double needed = ceil(models[i]->bytes_a_tick * device->layout.rate_hz * BAUD_A_BYTE);
        if (device->layout.baud >= needed)
            return models[i];
        bcg_error_set(error, "%s: %d baud is too slow for %g Hz; set \"baud\" to %.0f or more",
                      device->name, device->layout.baud, device->layout.rate_hz, needed);
        return NULL;
    }
    bcg_error_set(error, "%s: no simulated board speaks %s; the choices are %s", device->name,
                  device->protocol->name, known);
    return NULL;
}

bool bcg_board_has(const bcg_board *board, bcg_fault_kind fault)
{
    return board->faults >> fault & 1;
}

void bcg_board_reply(bcg_board *board, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        BCG_PUSH(board->reply, ((const uint8_t *)bytes)[i]);
}

static size_t setting_index(const bcg_protocol *protocol, const char *name)
{
    size_t index = 0;
    while (index < protocol->setting_count && strcmp(protocol->settings[index].name, name) != 0)
        index++;
    assert(index < protocol->setting_count);
    return index;
}

double bcg_board_setting(const bcg_board *board, const char *name)
{
    return board->device->layout.settings[setting_index(board->device->protocol, name)];
}

const char *bcg_board_word(const bcg_board *board, const char *name)
{
    const bcg_protocol *protocol = board->device->protocol;
    size_t word = (size_t)bcg_board_setting(board, name);
    return protocol->settings[setting_index(protocol, name)].words[word];
}

void bcg_board_ecg(bcg_board *board, double mv[BCG_ELECTRODES])
{
    if (!board->wire) {
        bcg_body_ecg(board->body, board->body_s, mv);
        return;
    }
    double signal_mv = bcg_wire_mv(board->wire, board->body_s);
    for (int i = 0; i < BCG_ELECTRODES; i++)
        mv[i] = i == BCG_RA ? 0 : signal_mv;
}

double bcg_board_bcg(bcg_board *board)
{
    return board->wire ? bcg_wire_mv(board->wire, board->body_s)
                       : bcg_body_bcg(board->body, board->body_s);
}

double bcg_board_noise(bcg_board *board, double deviation, double sway)
{
    /* The sum of four 16-bit uniform numbers: normal enough, at a tenth of the cost. */
    uint64_t bits = bcg_random_next(&board->random);
    uint64_t sum = (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48);
    double noise = board->noise * deviation * ((double)sum / 0xFFFF - 2) * sqrt(3);
    if (!bcg_board_has(board, BCG_FAULT_MOVEMENT))
        return noise;
    double angle = 2 * M_PI * board->body_s;
    return noise + sway * (sin(1.3 * angle) + sin(3.7 * angle) + sin(8.9 * angle)) / 2;
}

int32_t bcg_board_count(double value, int32_t least, int32_t most)
{
    return value < least ? least : value > most ? most : (int32_t)lrint(value);
}

void bcg_tick_put(bcg_tick *tick, int32_t byte)
{
    tick->bytes[tick->size++] = (uint8_t)byte;
}

void bcg_tick_put_sample(bcg_tick *tick, int32_t raw)
{
    tick->raw[tick->raw_count++] = raw;
    bcg_tick_put(tick, raw);
}
