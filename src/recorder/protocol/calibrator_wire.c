/* Writes and reads the calibrator's frames, commands and event details. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/recorder/calibrator.h"
#include "crc8.h"

enum {
    COMMAND_MARK = 0x5A,
    FLAG_WAVEFORM = 0x03,
    FLAG_ON = 0x04,
    FLAG_BURST = 0x08,
    FLAG_SWEEP = 0x10,
    FLAGS_TOP = 0x1F,

    BURST_TICKS = 90, /* before it is rounded to whole cycles */
    PAUSE_LEAST_TICKS = 90,
    PAUSE_CHOICES = 53,
    PAUSE_STRIDE = 33
};

const char *const bcg_waveform_names[BCG_WAVEFORMS] = {"sine", "triangle", "square"};

static void put_number(uint8_t *bytes, uint32_t number)
{
    bytes[0] = (uint8_t)(number >> 16);
    bytes[1] = (uint8_t)(number >> 8);
    bytes[2] = (uint8_t)number;
}

static uint32_t number_at(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
}

void bcg_calibrator_put_frame(uint8_t *frame, uint8_t counter, bcg_calibrator_output output)
{
    frame[0] = BCG_CALIBRATOR_FRAME_MARK;
    frame[1] = counter;
    frame[2] = (uint8_t)(output.waveform | (output.on ? FLAG_ON : 0) |
                         (output.burst ? FLAG_BURST : 0) | (output.sweep ? FLAG_SWEEP : 0));
    put_number(frame + 3, output.word);
    frame[6] = output.step;
    frame[7] = bcg_crc8(BCG_CRC8_START, frame, 7);
}

bool bcg_calibrator_is_frame(const uint8_t *frame)
{
    return frame[0] == BCG_CALIBRATOR_FRAME_MARK && frame[2] <= FLAGS_TOP &&
           (frame[2] & FLAG_WAVEFORM) < BCG_WAVEFORMS && frame[6] <= BCG_CALIBRATOR_STEP_TOP &&
           frame[7] == bcg_crc8(BCG_CRC8_START, frame, 7);
}

bcg_calibrator_output bcg_calibrator_frame_output(const uint8_t *frame)
{
    return (bcg_calibrator_output){.waveform = frame[2] & FLAG_WAVEFORM,
                                   .word = number_at(frame + 3),
                                   .step = frame[6],
                                   .on = frame[2] & (FLAG_ON | FLAG_BURST),
                                   .burst = frame[2] & FLAG_BURST,
                                   .sweep = frame[2] & FLAG_SWEEP};
}

void bcg_calibrator_put_command(uint8_t *command, bcg_calibrator_operation operation,
                                uint32_t argument)
{
    command[0] = COMMAND_MARK;
    command[1] = (uint8_t)operation;
    put_number(command + 2, argument);
    command[5] = bcg_crc8(BCG_CRC8_START, command, 5);
}

bool bcg_calibrator_read_command(const uint8_t *command, uint8_t *operation, uint32_t *argument)
{
    *operation = command[1];
    *argument = number_at(command + 2);
    return command[0] == COMMAND_MARK && command[5] == bcg_crc8(BCG_CRC8_START, command, 5);
}

bool bcg_calibrator_sounds_alike(bcg_calibrator_output a, bcg_calibrator_output b)
{
    return a.on == b.on && (!a.on || (a.burst == b.burst && a.waveform == b.waveform &&
                                      a.word == b.word && a.step == b.step));
}

void bcg_calibrator_detail(bcg_calibrator_output output, char *text, size_t size)
{
    snprintf(text, size, "%s %.4f Hz, amplitude step %d", bcg_waveform_names[output.waveform],
             output.word * BCG_CALIBRATOR_WORD_HZ, output.step);
}

bcg_calibrator_burst bcg_calibrator_series(size_t index)
{
    /* Within the band of every board, and below half of the slowest one's rate. */
    static const double frequencies_hz[] = {19, 11.5, 22, 14, 8.5, 17};
    double hz = frequencies_hz[index % BCG_COUNT(frequencies_hz)];
    double cycles = round(hz * BURST_TICKS / BCG_CALIBRATOR_RATE_HZ);
    return (bcg_calibrator_burst){
        .word = (uint32_t)lround(hz / BCG_CALIBRATOR_WORD_HZ),
        .ticks = (uint32_t)lround(cycles / hz * BCG_CALIBRATOR_RATE_HZ),
        .pause_ticks = (uint32_t)(PAUSE_LEAST_TICKS + index * PAUSE_STRIDE % PAUSE_CHOICES)};
}
