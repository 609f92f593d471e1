#include "decoding.h"

#include <check.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/recorder/adas1000.h"

BCG_PRINTF(2, 3) static void append(decoding *run, const char *format, ...)
{
    enum {
        LONGEST = 256
    };
    BCG_RESERVE(run->log, run->log.count + LONGEST);
    va_list values;
    va_start(values, format);
    run->log.count += (size_t)vsnprintf(run->log.items + run->log.count, LONGEST, format, values);
    va_end(values);
}

static void advance(decoding *run, uint64_t offset)
{
    if (offset < run->offset)
        ck_abort_msg("offset %llu is out of order", (unsigned long long)offset);
    run->offset = offset;
    run->offsets_hash = run->offsets_hash * 31 + offset;
}

static void on_frame(void *context, uint64_t offset, uint32_t present, const double *raw)
{
    decoding *run = context;
    advance(run, offset);
    decoded_item frame = {.offset = offset, .present = present};
    char separator = ' ';
    for (size_t i = 0; i < BCG_COUNT(frame.raw); i++) {
        if (present & 1U << i) {
            frame.raw[i] = raw[i];
            append(run, "%c%d", separator, (int)raw[i]);
            separator = ',';
        }
    }
    BCG_PUSH(run->frames, frame);
}

static void on_value(void *context, uint64_t offset, size_t signal, double raw)
{
    decoding *run = context;
    advance(run, offset);
    append(run, " %s=%d", run->layout.signals[signal].name, (int)raw);
    BCG_PUSH(run->values, (decoded_item){.offset = offset, .signal = signal, .raw = {raw}});
}

static void on_missed(void *context, uint32_t count, bool exact)
{
    append(context, " missed%s%u", exact ? "=" : ">=", count);
}

static void on_check(void *context, uint32_t residue, uint32_t modulus)
{
    if (residue >= modulus)
        ck_abort_msg("a residue of %u modulo %u", residue, modulus);
    append(context, " check=%u", residue);
}

static void on_pause(void *context)
{
    append(context, " pause");
}

static void on_condition(void *context, uint64_t offset, const char *name, const char *detail)
{
    advance(context, offset);
    if (detail)
        append(context, " +%s(%s)", name, detail);
    else
        append(context, " -%s", name);
}

static void on_event(void *context, uint64_t offset, const char *kind, const char *detail)
{
    advance(context, offset);
    if (strcmp(kind, BCG_DAMAGE) == 0)
        append(context, " !%s", kind);
    else
        append(context, " !%s(%s)", kind, detail);
}

decoding *decoding_new(const char *protocol)
{
    decoding *run = bcg_alloc(1, sizeof *run);
    run->protocol = bcg_protocol_find(protocol);
    ck_assert_ptr_nonnull(run->protocol);
    run->request = bcg_protocol_request(run->protocol);
    return run;
}

decoding *decoding_as(const bcg_protocol *protocol, const bcg_layout *layout)
{
    decoding *run = decoding_new(protocol->name);
    run->layout = *layout;
    return run;
}

void decoding_free(decoding *run)
{
    bcg_decoder_free(run->decoder);
    free(run->frames.items);
    free(run->values.items);
    free(run->log.items);
    free(run);
}

void decoding_set(decoding *run, const char *name, double value)
{
    for (size_t i = 0; i < run->protocol->setting_count; i++) {
        if (strcmp(run->protocol->settings[i].name, name) == 0) {
            run->request.settings[i] = value;
            return;
        }
    }
    ck_abort_msg("no setting %s", name);
}

const bcg_layout *decoding_layout(decoding *run)
{
    bcg_error error = {0};
    ck_assert_msg(bcg_protocol_describe(run->protocol, &run->request, &run->layout, &error), "%s",
                  error.message);
    return &run->layout;
}

void decoding_feed(decoding *run, const uint8_t *bytes, size_t size)
{
    bcg_sink sink = {.context = run,
                     .frame = on_frame,
                     .value = on_value,
                     .missed = on_missed,
                     .check = on_check,
                     .pause = on_pause,
                     .condition = on_condition,
                     .event = on_event};
    if (!run->decoder)
        run->decoder = bcg_decoder_new(
            run->protocol, run->layout.signal_count ? &run->layout : decoding_layout(run), &sink);
    bcg_decoder_feed(run->decoder, bytes, size);
}

const char *decoding_hex(decoding *run, const char *hex)
{
    byte_array bytes = {0};
    bytes_hex(&bytes, hex);
    decoding_feed(run, bytes.items, bytes.count);
    bcg_decoder_drain(run->decoder);
    free(bytes.items);
    return decoding_log(run);
}

decoding *decoding_of(const char *protocol, const byte_array *bytes, bcg_random *random)
{
    decoding *run = decoding_new(protocol);
    uint32_t longest = random ? 1U << (3 * bcg_random_below(random, 4)) : 0;
    for (size_t at = 0; at < bytes->count;) {
        size_t size = random ? 1 + bcg_random_below(random, longest) : bytes->count;
        if (size > bytes->count - at)
            size = bytes->count - at;
        decoding_feed(run, bytes->items + at, size);
        at += size;
    }
    decoding_hex(run, "");
    return run;
}

bcg_recognition decoding_recognise(const uint8_t *bytes, size_t size, double bytes_per_s)
{
    return bcg_recognise_hearing(
        &(bcg_hearing){.bytes = bytes, .size = size, .bytes_per_s = bytes_per_s});
}

const char *decoding_log(const decoding *run)
{
    return run->log.count ? run->log.items + 1 : "";
}

size_t decoding_count(const decoding *run, const char *text)
{
    size_t count = 0;
    for (const char *at = decoding_log(run); *at; at++)
        count += *at == *text && strncmp(at, text, strlen(text)) == 0;
    return count;
}

void bytes_hex(byte_array *bytes, const char *hex)
{
    for (hex += strspn(hex, " "); *hex; hex += strspn(hex, " ")) {
        char pair[] = {hex[0], hex[1], 0};
        BCG_PUSH(*bytes, (uint8_t)strtoul(pair, NULL, 16));
        hex += 2;
    }
}

void bytes_cut(byte_array *bytes, size_t at, size_t count)
{
    bytes->count -= count;
    memmove(bytes->items + at, bytes->items + at + count, bytes->count - at);
}

void bytes_insert(byte_array *bytes, size_t at, uint8_t byte)
{
    BCG_PUSH(*bytes, 0);
    memmove(bytes->items + at + 1, bytes->items + at, bytes->count - 1 - at);
    bytes->items[at] = byte;
}

static void push_big_endian(byte_array *bytes, uint32_t number, int size)
{
    while (size--)
        BCG_PUSH(*bytes, (uint8_t)(number >> (8 * size)));
}

void bytes_adas(byte_array *bytes, const uint32_t *words, size_t count, bool crc)
{
    size_t start = bytes->count;
    for (size_t i = 0; i < count; i++)
        push_big_endian(bytes, words[i], 4);
    if (crc) {
        BCG_PUSH(*bytes, BCG_ADAS_CRC);
        push_big_endian(bytes, ~bcg_adas1000_crc(bytes->items + start, bytes->count - start), 3);
    }
}

static void push_random_frame(byte_array *bytes, bcg_random *random)
{
    uint32_t words[6] = {BCG_ADAS_HEADER};
    for (uint32_t i = 1; i < BCG_COUNT(words); i++)
        words[i] = (BCG_ADAS_LA + i - 1) << 24 | bcg_random_below(random, BCG_ADAS_DATA + 1);
    bytes_adas(bytes, words, BCG_COUNT(words), true);
}

void bytes_board(byte_array *bytes, const char *protocol, size_t ticks, bcg_random *random)
{
    for (size_t tick = 1; tick <= ticks; tick++) {
        if (strcmp(protocol, "adas1000") == 0) {
            push_random_frame(bytes, random);
            continue;
        }
        bool nano = strncmp(protocol, "bcg-", 4) == 0;
        BCG_PUSH(*bytes, (uint8_t)bcg_random_below(random, nano ? 255 : 0xF8));
        if (strcmp(protocol, "bcg-chest") == 0 && tick % 50 == 0) {
            BCG_PUSH(*bytes, 255);
            BCG_PUSH(*bytes, (uint8_t)bcg_random_below(random, 255));
        }
        if (strcmp(protocol, "eg01000") == 0 && tick % 250 == 0)
            bytes_hex(bytes, "fa46 f8");
        if (strcmp(protocol, "eg00352") == 0 && tick % 50 == 0)
            bytes_hex(bytes, "f961 fa46 fc01 fb00 f8");
    }
}
