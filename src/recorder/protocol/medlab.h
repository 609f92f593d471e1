/* The framing that Medlab's boards share. Bytes from 0xF8 up are markers. One marker announces
 * wave samples, any number of them; each of the others announces a single value, after which the
 * wave goes on with or without its marker.
 *
 * So every byte below 0xF8 that follows another is a wave sample, and only the very first byte of
 * a stream is in doubt. It is dropped.
 *
 * A value whose marker was lost would pass for a sample. But a board keeps to its habits: some
 * markers only ever come straight after a value. So each sample waits for the next byte, and is
 * dropped if that is such a marker and the sample resembles the value that last came before it. */
#ifndef BCG_RECORDER_PROTOCOL_MEDLAB_H
#define BCG_RECORDER_PROTOCOL_MEDLAB_H

#include "sniffer.h"

enum {
    MEDLAB_TOP = 0xF7,
    MEDLAB_BAUD = 9600,
    MEDLAB_MARKERS_MAX = 8,
    MEDLAB_WAVE = 0 /* the index of the wave's marker in the settings, and of its signal */
};

#define MEDLAB_MARKER_SETTING(name, marker)                                                        \
    {                                                                                              \
        name, BCG_SETTING_INTEGER, marker, MEDLAB_TOP + 1, UINT8_MAX, NULL, NULL                   \
    }

#define MEDLAB_VALUE_SETTING(name, value)                                                          \
    {                                                                                              \
        name, BCG_SETTING_INTEGER, value, 0, MEDLAB_TOP, NULL, NULL                                \
    }

/* What has come straight before one marker. */
typedef struct {
    bool after_wave;
    unsigned after_values; /* how often, up to what makes a habit */
    uint8_t value;         /* the latest */
} bcg_medlab_habit;

/* Starts zeroed, and is the first member of a protocol's state. */
typedef struct {
    bcg_sniffer sniffer;
    enum {
        MEDLAB_AWAITS_UNKNOWN,
        MEDLAB_AWAITS_WAVE,
        MEDLAB_AWAITS_VALUE
    } awaits;
    size_t marker; /* the last one's index in the settings */
    bcg_medlab_habit habits[MEDLAB_MARKERS_MAX];
    enum {
        MEDLAB_LAST_OTHER,
        MEDLAB_LAST_VALUE,
        MEDLAB_LAST_HELD /* a sample that is not reported yet */
    } last;
    uint8_t last_byte;
    uint64_t last_offset;
    bool sampled; /* set at each sample, for the protocol to clear */
} bcg_medlab;

typedef struct {
    size_t marker_count; /* the protocol's first settings are its markers */
    const bcg_protocol *protocol;
} bcg_medlab_board;

/* Refuses markers that are not all different. */
bool bcg_medlab_check(const bcg_medlab_board *board, const bcg_setting *settings,
                      const bcg_layout *layout, bcg_error *error);

/* Takes a byte and reports the wave. Returns whether the byte is a single value, which belongs to
 * `medlab->marker`. */
bool bcg_medlab_take(bcg_medlab *medlab, const bcg_medlab_board *board, const bcg_layout *layout,
                     const bcg_sink *sink, uint64_t offset, uint8_t byte);

void bcg_medlab_drain(void *state, const bcg_layout *layout, const bcg_sink *sink);

#endif
