#include "bcg/store/coding.h"

#include <float.h>
#include <math.h>

#define SECOND_NS 1e9
#define LARGEST_WHOLE 0x1p53
#define LARGEST_DIVISOR 1e22 /* the last power of ten that a double holds exactly */

enum {
    POWER_STEP = 9,
    LEAST_EXPONENT = DBL_MIN_EXP - DBL_MANT_DIG
};

static void put_number(uint8_t *bytes, int width, uint64_t number)
{
    for (int i = 0; i < width; i++)
        bytes[i] = (uint8_t)(number >> 8 * i);
}

static uint64_t get_number(const uint8_t *bytes, int width)
{
    uint64_t number = 0;
    for (int i = 0; i < width; i++)
        number |= (uint64_t)bytes[i] << 8 * i;
    return number;
}

/* SQL's round(). */
static double round_half_away(double number)
{
    return fabs(number) > 0x1p52 ? number : (double)(int64_t)(number + (number < 0 ? -0.5 : 0.5));
}

static int width_of(uint64_t number)
{
    int width = 0;
    for (; number; number >>= 8)
        width++;
    return width;
}

/* Fills `numbers` with raw * divisor, and returns how many of them give their raw value back. */
static size_t scale_exactly(const double *raw, size_t count, double divisor, int64_t *numbers)
{
    for (size_t i = 0; i < count; i++) {
        double scaled = raw[i] * divisor;
        if (!(fabs(scaled) <= LARGEST_WHOLE))
            return i;
        numbers[i] = (int64_t)scaled;
        if (divisor == 1 && (double)numbers[i] == scaled)
            continue;
        numbers[i] = (int64_t)round_half_away(scaled);
        if ((double)numbers[i] / divisor != raw[i])
            return i;
    }
    return count;
}

double bcg_block_power(int index)
{
    return ldexp(1, POWER_STEP * index + LEAST_EXPONENT);
}

static void encode_double(double raw, uint8_t *bytes)
{
    int exponent;
    frexp(raw, &exponent);
    int last_bit = exponent - DBL_MANT_DIG - LEAST_EXPONENT;
    int index = last_bit > 0 ? last_bit / POWER_STEP : 0;
    put_number(bytes, 8, (uint64_t)(int64_t)(raw / bcg_block_power(index)));
    bytes[8] = (uint8_t)index;
}

stored_block bcg_block_encode(int64_t first, const double *raw, size_t count, uint8_t *data)
{
    stored_block block = {.first = first, .count = (int64_t)count, .data = data};
    int64_t numbers[BLOCK_MOST_VALUES] = {0};
    double divisor = 1;
    while (divisor <= LARGEST_DIVISOR && scale_exactly(raw, count, divisor, numbers) < count)
        divisor *= 10;
    if (divisor > LARGEST_DIVISOR) {
        block.width = BLOCK_DOUBLE_WIDTH;
        for (size_t i = 0; i < count; i++)
            encode_double(raw[i], data + i * BLOCK_DOUBLE_WIDTH);
        return block;
    }
    int64_t least = INT64_MAX, most = INT64_MIN;
    for (size_t i = 0; i < count; i++) {
        least = numbers[i] < least ? numbers[i] : least;
        most = numbers[i] > most ? numbers[i] : most;
    }
    block.divisor = divisor == 1 ? 0 : divisor;
    block.base = least;
    block.width = width_of((uint64_t)most - (uint64_t)least);
    for (size_t i = 0; i < count; i++)
        put_number(data + i * (size_t)block.width, block.width, (uint64_t)(numbers[i] - least));
    return block;
}

void bcg_block_decode(const stored_block *block, size_t from, size_t count, double *raw)
{
    size_t width = (size_t)block->width;
    for (size_t i = 0; i < count; i++) {
        uint64_t number = 0;
        if (width == BLOCK_DOUBLE_WIDTH) {
            const uint8_t *bytes = block->data + (from + i) * width;
            raw[i] = (double)(int64_t)get_number(bytes, 8) * bcg_block_power(bytes[8]);
            continue;
        }
        if (width)
            number = get_number(block->data + (from + i) * width, block->width);
        raw[i] = (double)(int64_t)((uint64_t)block->base + number);
    }
    for (size_t i = 0; block->divisor != 0 && i < count; i++)
        raw[i] /= block->divisor;
}

double bcg_span_round(double t_s)
{
    return round_half_away(t_s * SECOND_NS) / SECOND_NS;
}

static double even_time_ns(const stored_span *span, size_t index)
{
    return round_half_away((span->start_s + (double)index * span->period_s) * SECOND_NS);
}

static int64_t half_range(int width)
{
    return (INT64_C(1) << 8 * width) / 2;
}

stored_span bcg_span_encode(int64_t first, const double *times_s, size_t count, uint8_t *offsets)
{
    stored_span span = {
        .first = first,
        .count = (int64_t)count,
        .start_s = bcg_span_round(times_s[0]),
        .period_s = count > 1 ? (times_s[count - 1] - times_s[0]) / (double)(count - 1) : 0,
        .offsets = offsets,
    };
    double furthest_ns = 0;
    for (size_t i = 0; i < count; i++)
        furthest_ns = fmax(furthest_ns, fabs(times_s[i] * SECOND_NS - even_time_ns(&span, i)));
    if (furthest_ns <= 1)
        return span;
    span.width = width_of(2 * ((uint64_t)furthest_ns + 1));
    for (size_t i = 0; i < count; i++) {
        double offset_ns = round_half_away(times_s[i] * SECOND_NS) - even_time_ns(&span, i);
        put_number(offsets + i * (size_t)span.width, span.width,
                   (uint64_t)((int64_t)offset_ns + half_range(span.width)));
    }
    return span;
}

void bcg_span_decode(const stored_span *span, size_t from, size_t count, double *times_s)
{
    for (size_t i = 0; i < count; i++) {
        double t_ns = even_time_ns(span, from + i);
        if (span->width) {
            const uint8_t *bytes = span->offsets + (from + i) * (size_t)span->width;
            t_ns += (double)((int64_t)get_number(bytes, span->width) - half_range(span->width));
        }
        times_s[i] = t_ns / SECOND_NS;
    }
}

double bcg_span_time(const stored_span *span, int64_t index)
{
    double t_s;
    bcg_span_decode(span, (size_t)index, 1, &t_s);
    return t_s;
}
