/* Any bytes give every decoder the same reports however they are split, in the order of their
 * offsets, with finite values of signals that exist. */
#include <math.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/recorder/protocol.h"
#include "fuzz.h"

typedef struct {
    bcg_layout *layout;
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

static void on_host_time(void *context, int64_t time_ns, int64_t error_ns)
{
    mix(context, (uint64_t)time_ns ^ (uint64_t)error_ns);
}

static size_t on_declare(void *context, const bcg_signal *signal)
{
    bcg_layout *layout = ((reports *)context)->layout;
    if (layout->signal_count == BCG_SIGNALS_MAX)
        return BCG_SIGNALS_MAX;
    layout->signals[layout->signal_count] = *signal;
    return layout->signal_count++;
}

/* Some bytes come after a long silence, whichever way they are split. */
static double quiet_s(void *context, uint64_t from, uint64_t to)
{
    (void)context;
    REQUIRE(from < to);
    return to % 3 == 0;
}

static uint64_t decode(const bcg_protocol *protocol, const bcg_layout *layout, const uint8_t *data,
                       size_t size, uint32_t longest_piece)
{
    bcg_layout growing = *layout;
    reports seen = {.layout = &growing};
    bcg_sink sink = {.context = &seen,
                     .frame = on_frame,
                     .value = on_value,
                     .missed = on_missed,
                     .check = on_check,
                     .pause = on_pause,
                     .condition = on_named,
                     .event = on_named,
                     .host_time = on_host_time,
                     .declare = on_declare,
                     .quiet_s = quiet_s};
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

static size_t find_key(const bcg_protocol *protocol, const char *name)
{
    size_t key = 0;
    while (key < protocol->setting_count && strcmp(protocol->settings[key].name, name) != 0)
        key++;
    return key;
}

/* Does nothing to a protocol that has no such list. */
static void give(const bcg_protocol *protocol, bcg_request *request, const char *name,
                 bcg_list list)
{
    size_t key = find_key(protocol, name);
    if (key < protocol->setting_count)
        request->lists[key] = list;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    for (const bcg_protocol *const *protocol = bcg_protocols; *protocol; protocol++) {
        bcg_request request = bcg_protocol_request(*protocol);
        give(*protocol, &request, "stream", (bcg_list){{{"s", 0}}, 1});
        check(*protocol, &request, data, size);
    }
    for (size_t i = 0; i < BCG_COUNT(variants); i++) {
        const bcg_protocol *protocol = bcg_protocol_find(variants[i].protocol);
        bcg_request request = bcg_protocol_request(protocol);
        size_t key = find_key(protocol, variants[i].setting);
        request.settings[key] = variants[i].number;
        if (protocol->settings[key].type == BCG_SETTING_NUMBERS)
            request.lists[key] = (bcg_list){{{NULL, variants[i].number}}, 1};
        check(protocol, &request, data, size);
    }
    const bcg_protocol *text = bcg_protocol_find("text");
    bcg_request counted = bcg_protocol_request(text);
    give(text, &counted, "signals", (bcg_list){{{"a", 0}, {"b", 0}}, 2});
    give(text, &counted, "counter", (bcg_list){{{"n", 0}}, 1});
    check(text, &counted, data, size);
    bcg_request timed = bcg_protocol_request(text);
    give(text, &timed, "signals", (bcg_list){{{"time", 0}, {"a", 0}, {"b", 0}, {"c", 0}}, 4});
    give(text, &timed, "time", (bcg_list){{{"time", 0}}, 1});
    give(text, &timed, "slow", (bcg_list){{{"c", 0}}, 1});
    timed.settings[find_key(text, "time_unit")] = 0;
    check(text, &timed, data, size);
    return 0;
}
