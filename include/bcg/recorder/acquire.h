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

typedef struct {
    const char *name, *detail;
} bcg_condition;

/* Its texts are valid until the next call that feeds the bcg_acquire. */
typedef struct {
    bool connected;
    bool silent; /* connected, but no bytes are coming */
    bool locked; /* frames that are stamped on arrival need no lock, and count as having one */
    double rate_hz, timing_error_s; /* NAN: not known yet */
    int64_t frames, lost;           /* in the session, or between sessions since the last one */
    int64_t skipped_lines;          /* likewise */
    double last[BCG_SIGNALS_MAX];   /* each signal's value in its unit; NAN: none */
    /* The decoder's conditions; BCG_MISMATCH also for a wrong rate, or bytes without frames. */
    bcg_condition conditions[BCG_CONDITIONS_MAX];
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

/* `station` must outlive it. */
bcg_acquire *bcg_acquire_new(const bcg_station *station, const bcg_acquire_hooks *hooks);
void bcg_acquire_free(bcg_acquire *acquire);

void bcg_acquire_open(bcg_acquire *acquire, size_t device, int64_t now_ns);
void bcg_acquire_bytes(bcg_acquire *acquire, size_t device, int64_t now_ns, const uint8_t *bytes,
                       size_t size);
void bcg_acquire_close(bcg_acquire *acquire, size_t device, int64_t now_ns);

/* Starts a session whose t = 0 is `now_ns`. With `capture`, replaying what the capture hook is
 * given makes the same session, and `spec` goes into its head. */
void bcg_acquire_start(bcg_acquire *acquire, int64_t now_ns, const bcg_session_spec *spec,
                       bool capture);

/* An event from the host ("mark", "clock_step", ...) that happened at `at_ns`, which may be before
 * `now_ns`. Its texts are UTF-8. Ignored between sessions. */
void bcg_acquire_event(bcg_acquire *acquire, int64_t now_ns, int64_t at_ns, const char *kind,
                       const char *detail);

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
