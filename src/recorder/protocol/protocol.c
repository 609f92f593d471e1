/* The table of protocols, and the decoder that runs one of them. */
#include "bcg/recorder/protocol.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "boards.h"
#include "framer.h"

#define ENTRY(name) &bcg_protocol_##name,
const bcg_protocol *const bcg_protocols[BCG_PROTOCOLS_MAX] = {BCG_BOARDS(ENTRY) NULL};

struct bcg_decoder {
    const bcg_protocol *protocol;
    const bcg_layout *layout;
    bcg_sink sink;
    uint64_t offset;
    void *state;
};

const bcg_protocol *bcg_protocol_find(const char *name)
{
    for (const bcg_protocol *const *protocol = bcg_protocols; *protocol; protocol++)
        if (strcmp((*protocol)->name, name) == 0)
            return *protocol;
    return NULL;
}

bcg_request bcg_protocol_request(const bcg_protocol *protocol)
{
    bcg_request request = {.rate_hz = NAN, .delay_ms = NAN};
    for (size_t i = 0; i < protocol->setting_count; i++)
        request.settings[i] = protocol->settings[i].fallback;
    return request;
}

bool bcg_protocol_describe(const bcg_protocol *protocol, const bcg_request *request,
                           bcg_layout *layout, bcg_error *error)
{
    memset(layout, 0, sizeof *layout);
    memcpy(layout->settings, request->settings, sizeof layout->settings);
    return protocol->describe(request, layout, error);
}

bcg_layout bcg_protocol_usual(const bcg_protocol *protocol)
{
    bcg_request request = bcg_protocol_request(protocol);
    bcg_layout layout;
    bcg_error ignored;
    bcg_protocol_describe(protocol, &request, &layout, &ignored);
    return layout;
}

void bcg_layout_defaults(bcg_layout *layout, const bcg_request *request, double rate_hz, int baud,
                         double delay_ms)
{
    layout->rate_hz = isnan(request->rate_hz) ? rate_hz : request->rate_hz;
    layout->baud = request->baud ? request->baud : baud;
    layout->delay_ms = isnan(request->delay_ms) ? delay_ms : request->delay_ms;
}

size_t bcg_setting_place(const double *numbers, double number)
{
    size_t place = 0;
    while (!isnan(numbers[place]) && numbers[place] != number)
        place++;
    return place;
}

bcg_signal *bcg_layout_add_side(bcg_layout *layout, const char *name, const char *kind,
                                const char *unit)
{
    bcg_signal *signal = &layout->signals[layout->signal_count++];
    *signal = (bcg_signal){.scale = 1, .raw_low = NAN, .raw_top = NAN, .rate_hz = NAN};
    snprintf(signal->name, sizeof signal->name, "%s", name);
    snprintf(signal->kind, sizeof signal->kind, "%s", kind);
    snprintf(signal->unit, sizeof signal->unit, "%s", unit);
    return signal;
}

bcg_signal *bcg_layout_add_paced(bcg_layout *layout, const char *name, const char *kind,
                                 const char *unit)
{
    bcg_signal *signal = bcg_layout_add_side(layout, name, kind, unit);
    signal->paced = true;
    signal->rate_hz = layout->rate_hz;
    signal->delay_ms = layout->delay_ms;
    return signal;
}

bcg_decoder *bcg_decoder_new(const bcg_protocol *protocol, const bcg_layout *layout,
                             const bcg_sink *sink)
{
    bcg_decoder *decoder = bcg_alloc(1, sizeof *decoder);
    decoder->protocol = protocol;
    decoder->layout = layout;
    decoder->sink = *sink;
    decoder->state = bcg_alloc(1, protocol->state_size);
    return decoder;
}

void bcg_decoder_free(bcg_decoder *decoder)
{
    if (!decoder)
        return;
    free(decoder->state);
    free(decoder);
}

void bcg_decoder_restart(bcg_decoder *decoder)
{
    memset(decoder->state, 0, decoder->protocol->state_size);
}

void bcg_decoder_feed(bcg_decoder *decoder, const uint8_t *bytes, size_t size)
{
    const bcg_protocol *protocol = decoder->protocol;
    if (protocol->framing)
        bcg_framer_feed(decoder->state, protocol->framing, decoder->layout, &decoder->sink,
                        decoder->offset, bytes, size);
    else if (protocol->feed)
        protocol->feed(decoder->state, decoder->layout, &decoder->sink, decoder->offset, bytes,
                       size);
    else
        for (size_t i = 0; i < size; i++)
            protocol->take(decoder->state, decoder->layout, &decoder->sink, decoder->offset + i,
                           bytes[i]);
    decoder->offset += size;
}

void bcg_decoder_drain(bcg_decoder *decoder)
{
    if (decoder->protocol->framing)
        bcg_framer_drain(decoder->state);
    else
        decoder->protocol->drain(decoder->state, decoder->layout, &decoder->sink);
}
