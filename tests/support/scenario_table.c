#include <math.h>

#include "scenario.h"

const board_shape board_shapes[SHAPES] = {
    {"chair", 500, 115200, .frame_size = 1},
    {"chest", 500, 115200, 1, 50, 2, .checks = true},
    {"eg01000", 300, 9600, 1, 251, .extra_size = 3},
    {"adas1000", 500, 230400, .frame_size = 28},
    {"oximeter", 50, 9600, 1, 47, .extra_size = 9},
};

const board_shape bought_shapes[SHAPES] = {
    {"cyton", 250, 115200, 33, .counter_modulus = 256},
    {"bitalino", 1000, 115200, 8, .counter_modulus = 16},
    {"chords", 500, 230400, 10, .counter_modulus = 256},
    {"contec", 60, 115200, .frame_size = 9},
    {"nonin", 75, 9600, 5, 25, .checks = true},
};

const board_shape sketch_shapes[SHAPES] = {
    {"rate", 100, 115200, 5, .sketch = true},
    {"no rate", 100, 9600, 5, .sketch = true, .no_rate = true},
    {"counter", 100, 115200, 10, .sketch = true, .counter_modulus = 65536},
    {"own USB", 100, 9600, 22, .sketch = true, .own_usb = true},
    {"micros", 100, 115200, 16, .sketch = true, .no_rate = true, .board_tick_s = 1e-6},
};

static double jitter_s(int64_t tick, double t_s, double chance)
{
    (void)tick, (void)t_s;
    return 1e-3 * chance;
}

static double wander_s(int64_t tick, double t_s, double chance)
{
    (void)tick, (void)chance;
    return 50e-6 * sin(2 * M_PI * t_s / 30) + (t_s > 40 ? 44e-6 : 0);
}

static double display_s(int64_t tick, double t_s, double chance)
{
    (void)t_s, (void)chance;
    return tick % 100 == 99 ? 25e-3 : 0;
}

#define RADIO                                                                                      \
    .shapes = bought_shapes, .ppm = 10000, .burst_ms = 30, .jitter_ms = 3, .pause_ms = 2000
#define SKETCH .shapes = sketch_shapes, .ppm = 3000

const scenario scenarios[] = {
    {"quiet", 1.0, 110, 1, .ppm = 50},
    {"16 ms timer", 2.0, 110, 16, .ppm = 50},
    {"4 ms timer", 1.0, 110, 4, .ppm = 3000},
    {"2 ms timer", 2.0, 110, 2, .ppm = 3000, .miscount = 2},
    {"no timer", 0.5, 110, 0, .ppm = 50},
    {"warming resonator", 1.0, 900, 1, .ppm = 5000, .warmup_ppm = 150},
    {"busy host", 1.0, 110, 1, .ppm = 3000, .jitter_ms = 0.8, .stall_every_s = 8},
    {"lost runs", 1.0, 180, 1, .ppm = 3000, .losses = {1, 250, 2, 25}, .miscount = 1},
    {"lost runs, crystal", 1.0, 180, 1, .ppm = 50, .losses = {1, 250, 2, 25}, .miscount = 1},
    {"lost runs, counted", 2.0, 180, 16, .ppm = 50, .losses = {1, 250, 2, 25}, .counted = true},
    {"unplugged", 1.0, 110, 1, .ppm = 3000, .silent_s = 3, .unplugged = true},
    {"board resets", 1.0, 110, 1, .ppm = 3000, .silent_s = 1.7},
    {"half-second bursts", 10.0, 110, 1, .ppm = 3000, .burst_ms = 500},
    {"wandering link", 2.0, 300, 1, .ppm = 3000, .wander_ms = 3},
    {"all at once", 3.0, 600, 16, .ppm = 5000, .warmup_ppm = 150, .wander_ms = 2, .jitter_ms = 0.8,
     .stall_every_s = 8, .losses = {3, 250, 25}, .silent_s = 3, .unplugged = true, .miscount = 2},
    {"4 ms timer, crystal", 2.0, 110, 4, .ppm = 50},
    {"2 ms timer, crystal", 2.0, 110, 2, .ppm = 50, .miscount = 3},
    {"lost runs, 16 ms timer", 2.0, 180, 16, .ppm = 3000, .losses = {1, 250, 2, 25}, .miscount = 2},
    {"4 evenly spaced losses", 2.5, 110, 1, .ppm = 50, .singles = 4, .even = true, .miscount = 4},
    {"150 single losses", 2.0, 110, 1, .ppm = 3000, .singles = 150, .miscount = 1},
    {"bought, 16 ms timer", 1.7, 60, 16, .shapes = bought_shapes, .ppm = 10000},
    {"bought, 4 % off, lost runs", 1.0, 60, 1, .shapes = bought_shapes, .ppm = 40000,
     .losses = {1, 256, 2, 300}},
    {"bought, halts", 1.0, 60, 1, .shapes = bought_shapes, .ppm = 10000, .silent_s = 1.1},
    {"bought, radio", 6.0, 60, 1, RADIO},
    /* Where a loss lies in a pause cannot be known, so only its error is promised. */
    {"bought, radio, lost runs", INFINITY, 110, 1, RADIO, .losses = {16, 256, 5, 300},
     .miscount = 16},
    {"sketch, steady", 1.0, 60, 1, SKETCH},
    {"sketch, busy host", 1.5, 60, 1, SKETCH, .jitter_ms = 0.8, .stall_every_s = 8},
    {"sketch, wandering", 1.5, 60, 1, SKETCH, .work_s = wander_s},
    {"sketch, jitter", 1.5, 60, 1, SKETCH, .work_s = jitter_s},
    {"sketch, jitter, 16 ms timer", 5.0, 60, 16, SKETCH, .work_s = jitter_s},
    {"sketch, display", 1.5, 60, 1, SKETCH, .work_s = display_s},
    {0},
};
