/*
 * What a host gets always runs without a gap up to the present. So frames wait while it is slow,
 * but once they are too old all of them go, even a packet that is ready: otherwise a program that
 * opens the port next day would take them for new.
 *
 * src/recorder/protocol/emg_readout.c describes the commands.
 */
#include "host.h"

#include "board.h"
#include "flash.h"
#include "log.h"
#include "samples.h"
#include "usb.h"

#define WORD_BYTES 8U
#define OPENING_SAMPLES (SAMPLES_PER_S / 10) /* a program drops what comes while it sets up */
#define STALLED_SAMPLES (10 * SAMPLES_PER_S)

static uint32_t next;      /* sample to be sent */
static uint32_t closed_at; /* the last sample at which the port was closed */
static bool streaming, reset_is_told;
static uint8_t heard[WORD_BYTES];
static uint32_t read_size; /* of the log, when all of it was last handed over */

static void send_frames(uint32_t now)
{
    uint8_t packet[USB_SEND_BYTES];
    uint32_t size = 0;
    if (!reset_is_told) {
        samples_reset_frame(next, (uint8_t)samples_at(next), packet);
        size = FRAME_BYTES;
        reset_is_told = true;
    }
    for (; next != now && size < sizeof packet; size += FRAME_BYTES)
        samples_frame(next++, packet + size);
    usb_send(packet, size);
}

void host_stream(void)
{
    usb_serve();
    uint32_t now = samples_count();
    if (!usb_is_open())
        closed_at = now;
    streaming = usb_is_open() && (streaming || now - closed_at > OPENING_SAMPLES);
    if (!streaming || now - next > SAMPLES_KEPT) {
        usb_cancel();
        next = now;
    }
    if (next != now && usb_can_send())
        send_frames(now);
}

/* False if the host has stopped listening. */
static bool await_host(void)
{
    uint32_t start = samples_count();
    while (usb_is_open() && !usb_can_send() && samples_count() - start < STALLED_SAMPLES) {
        usb_serve();
        board_feed_watchdog();
    }
    return usb_can_send();
}

static bool send(const void *bytes, uint32_t size)
{
    if (!await_host())
        return false;
    usb_send(bytes, size);
    return true;
}

static bool send_log(uint32_t size)
{
    uint32_t highest_first = __builtin_bswap32(size);
    if (!send("bcg:data", WORD_BYTES) || !send(&highest_first, sizeof highest_first))
        return false;
    for (uint32_t at = 0; at < size; at += USB_SEND_BYTES) {
        uint8_t packet[USB_SEND_BYTES];
        uint32_t count = size - at < sizeof packet ? size - at : sizeof packet;
        flash_read(FLASH_LOG_START + at, packet, count);
        if (!send(packet, count))
            return false;
    }
    return send("bcg:done", WORD_BYTES) && await_host();
}

static bool has_heard(const char *word)
{
    for (uint32_t i = 0; i < WORD_BYTES; i++)
        if (heard[i] != (uint8_t)word[i])
            return false;
    return true;
}

static void obey_word(void)
{
    if (has_heard("bcg:read")) {
        log_stop();
        read_size = send_log(log_size()) ? log_size() : 0;
        next = samples_count();
    } else if (has_heard("bcg:wipe")) {
        log_stop();
        bool is_read = read_size == log_size();
        if (is_read)
            log_erase();
        read_size = 0;
        if (send(is_read ? "bcg:done" : "bcg:kept", WORD_BYTES))
            await_host();
    }
}

void host_obey(void)
{
    uint8_t bytes[USB_RECEIVE_BYTES];
    uint32_t size = usb_receive(bytes);
    for (uint32_t at = 0; at < size; at++) {
        for (uint32_t i = 0; i < WORD_BYTES; i++)
            heard[i] = i + 1 < WORD_BYTES ? heard[i + 1] : bytes[at];
        obey_word();
    }
}
