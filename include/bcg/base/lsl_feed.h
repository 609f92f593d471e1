/* What `bcg lsl` sends to the daemon for one stream, and a capture keeps. It is lines of cells with
 * tabs between them, so that a reader can begin anywhere:
 *
 *   H rate name kind unit name kind unit ...   the columns; first, and again each second
 *   S time error value value ...               a sample, in nanoseconds of CLOCK_BOOTTIME; nan:
 * none R detail                                   the sender began anew F detail, M detail a fault
 * or a mismatch begins; with no detail, ends
 *
 * A stream of markers has no columns. Its marks go through the control socket. */
#ifndef BCG_BASE_LSL_FEED_H
#define BCG_BASE_LSL_FEED_H

#define BCG_LSL_PROTOCOL "lsl"

enum {
    BCG_LSL_HEADER = 'H',
    BCG_LSL_SAMPLE = 'S',
    BCG_LSL_RESTART = 'R',
    BCG_LSL_FAULT = 'F',
    BCG_LSL_MISMATCH = 'M'
};

enum {
    BCG_LSL_COLUMNS_MAX = 32,    /* of one device */
    BCG_LSL_CHANNELS_MAX = 1024, /* of one stream */
    BCG_LSL_LINE_BYTES_MAX = 4096
};

#endif
