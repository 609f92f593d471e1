/* Joins each device's decoder and clock, and turns what they find into batches for the store. The
 * daemon and `bcg replay` feed it alike. It does no I/O: time is an argument, `now_ns`, which never
 * decreases. Devices are numbered as in the station.
 *
 * A session holds the frames that were read between its start and its stop. */
#ifndef BCG_RECORDER_ACQUIRE_H
#define BCG_RECORDER_ACQUIRE_H

#include "bcg/recorder/station.h"
#include "bcg/store/batch.h"
#include "bcg/store/writer.h"

typedef struct bcg_acquire bcg_acquire;

enum {
    BCG_CONDITIONS_MAX = 8
};

#define BCG_NO_DEVICE SIZE_MAX
#define BCG_OFF_RATE                                                                               \
    "off_rate" /* a condition and an event: the rate is not quite the declared one */

/* What a port's driver says of the way from the board. */
typedef enum {
    BCG_TRANSPORT_UNKNOWN,
    BCG_TRANSPORT_UART,       /* bytes take the time that the baud rate says */
    BCG_TRANSPORT_NATIVE_USB, /* on the board's own chip, so they take none */
    BCG_TRANSPORT_RADIO,
    BCG_TRANSPORTS
} bcg_transport;

typedef struct {
    const char *name, *detail;
} bcg_device_condition;

/* Its texts are valid until the next call that feeds the bcg_acquire. */
typedef struct {
    bool connected;
    bool silent;  /* connected, but no bytes are coming */
    bool stalled; /* none has come for much longer than usual */
    bool locked;  /* the times of a sketch need no lock, and count as having one */
    bool steady;  /* false: the board keeps no one pace, and its times follow the arrivals */
    double rate_hz, timing_error_s; /* NAN: not known yet */
    int64_t all_frames;             /* changes whenever a frame comes */
    int64_t frames, lost;           /* in the session, or between sessions since the last one */
    int64_t stalls, skipped_lines;  /* likewise */
    double missing_s, lead_off_s;   /* in the session; else 0 */
    double worst_error_s;           /* its channels' timing_error so far; else NAN */
    double last[BCG_SIGNALS_MAX];   /* each signal's value in its unit; NAN: none */
    /* The decoder's conditions; BCG_MISMATCH also for a wrong rate, or bytes without frames. */
    bcg_device_condition conditions[BCG_CONDITIONS_MAX];
    size_t condition_count;
} bcg_device_status;

/* Either function may be NULL. */
typedef struct {
    void *context;
    /* A device's state changed in a way that belongs in the log. */
    void (*notice)(void *context, size_t device, const char *message);
    /* The next text of the capture file, during a session that has one. */
    void (*capture)(void *context, const char *text, size_t size);
} bcg_acquire_hooks;

/* `station` must outlive it. A device whose stream names its own signals has them added. */
bcg_acquire *bcg_acquire_new(const bcg_station *station, const bcg_acquire_hooks *hooks);
void bcg_acquire_free(bcg_acquire *acquire);

void bcg_acquire_open(bcg_acquire *acquire, size_t device, int64_t now_ns);
/* Right after the open, if it is known. */
void bcg_acquire_transport(bcg_acquire *acquire, size_t device, bcg_transport transport);
void bcg_acquire_bytes(bcg_acquire *acquire, size_t device, int64_t now_ns, const uint8_t *bytes,
                       size_t size);
void bcg_acquire_close(bcg_acquire *acquire, size_t device, int64_t now_ns);

/* Starts a session whose t = 0 is `now_ns`. With `capture`, replaying what the capture hook is
 * given makes the same session, and `spec` goes into its head. */
void bcg_acquire_start(bcg_acquire *acquire, int64_t now_ns, const bcg_session_spec *spec,
                       bool capture);

/* An event from the host ("mark", "clock_step", ...) that happened at `at_ns`, which may be before
 * `now_ns`. Its texts are UTF-8, `device` may be BCG_NO_DEVICE and `duration_s` NAN. Ignored
 * between sessions. */
void bcg_acquire_host_event(bcg_acquire *acquire, int64_t now_ns, int64_t at_ns, size_t device,
                            const char *kind, const char *detail, double duration_s);

/* Call it about twice a second, between sessions too (`batch` is then NULL). Brings the status up
 * to date, and fills the empty `batch` with what is new and with the best times so far. When and
 * how often it is called changes nothing in the finished session. */
void bcg_acquire_flush(bcg_acquire *acquire, int64_t now_ns, bcg_batch *batch);

/* The same without provisional times, which is cheaper and leaves the status as it was. */
void bcg_acquire_flush_final(bcg_acquire *acquire, int64_t now_ns, bcg_batch *batch);

/* Ends the session, and fills the empty `batch` with the rest of it. */
void bcg_acquire_stop(bcg_acquire *acquire, int64_t now_ns, bcg_batch *batch);

bcg_device_status bcg_acquire_status(const bcg_acquire *acquire, size_t device, int64_t now_ns);

#endif
