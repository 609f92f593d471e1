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
    MODEL(emg)                                                                                     \
    MODEL(bitalino)                                                                                \
    MODEL(cyton)                                                                                   \
    MODEL(contec)                                                                                  \
    MODEL(chords)                                                                                  \
    MODEL(olimex)                                                                                  \
    MODEL(nonin)                                                                                   \
    MODEL(witmotion)

#define DECLARE(name) extern const bcg_board_model bcg_board_##name;
#define ADDRESS(name) &bcg_board_##name,
MODELS(DECLARE)
static const bcg_board_model *const models[] = {MODELS(ADDRESS)};

/* Ten bits a byte, and room for an oscillator that runs as fast as the options allow. */
#define BAUD_A_BYTE 10.5

/* In mV of an ECG, or in J waves. The span is that of the BITalino's ECG sensor. */
#define INPUT_NOISE 0.01
#define INPUT_SWAY 0.5
#define INPUT_SPAN 3.0

const bcg_board_model *bcg_board_find(const bcg_device *device, bcg_error *error)
{
    char known[512] = "";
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

void bcg_board_reply(bcg_board *board, const char *text)
{
    for (; *text; text++)
        BCG_PUSH(board->reply, (uint8_t)*text);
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

static double wired_to(bcg_board *board, const char *kind)
{
    if (strcmp(kind, "ecg") == 0) {
        double mv[BCG_ELECTRODES];
        bcg_board_ecg(board, mv);
        return bcg_board_has(board, BCG_FAULT_LEAD_OFF) ? INFINITY : mv[BCG_LL] - mv[BCG_RA];
    }
    if (strcmp(kind, "bcg") == 0)
        return bcg_board_bcg(board);
    if (strcmp(kind, "pleth") == 0 && !board->wire)
        return bcg_body_pleth(board->body, board->body_s);
    return strcmp(kind, "resp") == 0 && !board->wire ? bcg_body_breath(board->body, board->body_s)
                                                     : 0;
}

double bcg_board_input(bcg_board *board, unsigned input)
{
    const bcg_layout *layout = &board->device->layout;
    double value = bcg_board_noise(board, INPUT_NOISE, INPUT_SWAY), tick_s = board->body_s;
    for (const bcg_signal *signal = layout->signals;
         signal < layout->signals + layout->signal_count; signal++) {
        if (!signal->paced || signal->input != input)
            continue;
        board->body_s += (layout->delay_ms - signal->delay_ms) / 1000;
        value += wired_to(board, signal->kind);
        board->body_s = tick_s;
    }
    return value;
}

int32_t bcg_board_convert(bcg_board *board, unsigned input, int32_t top)
{
    return bcg_board_count((top + 1) * (0.5 + bcg_board_input(board, input) / INPUT_SPAN), 0, top);
}

void bcg_board_state_inputs(const bcg_board *board, bcg_tick *tick, const int32_t *inputs,
                            unsigned count)
{
    const bcg_layout *layout = &board->device->layout;
    for (size_t i = 0; i < layout->signal_count; i++)
        if (layout->signals[i].paced && layout->signals[i].input < count)
            tick->raw[tick->raw_count++] = inputs[layout->signals[i].input];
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

void bcg_tick_put_number(bcg_tick *tick, int32_t number, int size)
{
    while (size-- > 0)
        bcg_tick_put(tick, (int32_t)((uint32_t)number >> 8 * size & 0xFF));
}

void bcg_tick_put_sample(bcg_tick *tick, int32_t raw)
{
    tick->raw[tick->raw_count++] = raw;
    bcg_tick_put(tick, raw);
}
