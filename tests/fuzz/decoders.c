/* Any bytes give every decoder the same reports however they are split, in the order of their
 * offsets, with finite values of signals that exist. */
#include <math.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/recorder/protocol.h"
#include "fuzz.h"

typedef struct {
    const bcg_layout *layout;
    uint64_t digest, offset;
} reports;

static void mix(reports *seen, uint64_t number)
{
    seen->digest = (seen->digest ^ number) * 0x100000001B3;
}

static void mix_report(reports *seen, uint64_t offset, const char *name, const char *detail)
{
    REQUIRE(offset >= seen->offset);
    seen->offset = offset;
    mix(seen, offset);
    for (; *name; name++)
        mix(seen, (uint8_t)*name);
    for (; detail && *detail; detail++)
        mix(seen, (uint8_t)*detail);
}

static void mix_value(reports *seen, size_t signal, double raw, bool paced)
{
    REQUIRE(signal < seen->layout->signal_count && seen->layout->signals[signal].paced == paced);
    REQUIRE(isfinite(raw));
    uint64_t bits;
    memcpy(&bits, &raw, sizeof bits);
    mix(seen, signal);
    mix(seen, bits);
}

static void on_frame(void *context, uint64_t offset, uint32_t present, const double *raw)
{
    mix_report(context, offset, "frame", NULL);
    for (size_t signal = 0; signal < BCG_SIGNALS_MAX; signal++)
        if (present >> signal & 1)
            mix_value(context, signal, raw[signal], true);
}

static void on_value(void *context, uint64_t offset, size_t signal, double raw)
{
    mix_report(context, offset, "value", NULL);
    mix_value(context, signal, raw, false);
}

static void on_missed(void *context, uint32_t count, bool exact)
{
    mix(context, (uint64_t)count << 1 | exact);
}

static void on_check(void *context, uint32_t residue, uint32_t modulus)
{
    REQUIRE(residue < modulus);
    mix(context, residue);
}

static void on_pause(void *context)
{
    mix(context, UINT64_MAX);
}

static void on_named(void *context, uint64_t offset, const char *name, const char *detail)
{
    mix_report(context, offset, name, detail);
}

static uint64_t decode(const bcg_protocol *protocol, const bcg_layout *layout, const uint8_t *data,
                       size_t size, uint32_t longest_piece)
{
    reports seen = {.layout = layout};
    bcg_sink sink = {.context = &seen,
                     .frame = on_frame,
                     .value = on_value,
                     .missed = on_missed,
                     .check = on_check,
                     .pause = on_pause,
                     .condition = on_named,
                     .event = on_named};
    bcg_decoder *decoder = bcg_decoder_new(protocol, layout, &sink);
    bcg_random random = {size};
    for (size_t at = 0, piece; at < size; at += piece) {
        piece = longest_piece ? 1 + bcg_random_below(&random, longest_piece) : size;
        piece = piece < size - at ? piece : size - at;
        bcg_decoder_feed(decoder, data + at, piece);
    }
    bcg_decoder_drain(decoder);
    bcg_decoder_free(decoder);
    return seen.digest;
}

static void check(const bcg_protocol *protocol, const bcg_request *request, const uint8_t *data,
                  size_t size)
{
    bcg_layout layout;
    bcg_error error;
    REQUIRE(bcg_protocol_describe(protocol, request, &layout, &error));
    REQUIRE(decode(protocol, &layout, data, size, 0) ==
            decode(protocol, &layout, data, size, 1 + size % 40));
}

/* Settings that change how bytes are read. */
static const struct {
    const char *protocol, *setting;
    double number;
} variants[] = {{"cyton", "daisy", 1}, {"cyton", "analog", 3}, {"bitalino", "channels", 2}};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    for (const bcg_protocol *const *protocol = bcg_protocols; *protocol; protocol++) {
        bcg_request request = bcg_protocol_request(*protocol);
        check(*protocol, &request, data, size);
    }
    for (size_t i = 0; i < BCG_COUNT(variants); i++) {
        const bcg_protocol *protocol = bcg_protocol_find(variants[i].protocol);
        bcg_request request = bcg_protocol_request(protocol);
        size_t key = 0;
        while (strcmp(protocol->settings[key].name, variants[i].setting) != 0)
            key++;
        request.settings[key] = variants[i].number;
        if (protocol->settings[key].type == BCG_SETTING_NUMBERS)
            request.lists[key] = (bcg_list){{{NULL, variants[i].number}}, 1};
        check(protocol, &request, data, size);
    }
    const bcg_protocol *text = bcg_protocol_find("text");
    bcg_request counted = bcg_protocol_request(text);
    for (size_t i = 0; i < text->setting_count; i++) {
        if (strcmp(text->settings[i].name, "signals") == 0)
            counted.lists[i] = (bcg_list){{{"a", 0}, {"b", 0}}, 2};
        if (strcmp(text->settings[i].name, "counter") == 0)
            counted.lists[i] = (bcg_list){{{"n", 0}}, 1};
    }
    check(text, &counted, data, size);
    return 0;
}
