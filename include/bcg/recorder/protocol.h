/* A protocol turns one board's bytes into samples and events. It does no I/O and allocates
 * nothing. It knows no time but the sink's `quiet_s`, and given that, it reports the same things
 * however the bytes are split across calls.
 *
 * An `offset` counts the bytes fed since the decoder was made. Reports come in the order of their
 * offsets, but may lag behind the bytes while the decoder waits to be sure. */
#ifndef BCG_RECORDER_PROTOCOL_H
#define BCG_RECORDER_PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

#include "bcg/base/error.h"
#include "bcg/store/batch.h"

struct cJSON;

enum {
    BCG_SIGNALS_MAX = 32,
    BCG_SETTINGS_MAX = 16,
    BCG_LISTS_MAX = 8, /* lists come first among a protocol's settings */
    BCG_SETUP_MAX = 64,
    BCG_STEPS_MAX = 28,
    BCG_STEP_BYTES_MAX = 32,
    BCG_SIGNATURE_BYTES = 128,
    BCG_BAUDS_MAX = 4,
    BCG_PROTOCOLS_MAX = 32
};

typedef enum {
    BCG_SETTING_NUMBER,
    BCG_SETTING_INTEGER,
    BCG_SETTING_BOOLEAN, /* 0 or 1 */
    BCG_SETTING_WORD,    /* the index of one of `words` */
    BCG_SETTING_TEXTS,   /* a list, or one alone; the same for */
    BCG_SETTING_NUMBERS
} bcg_setting_type;

/* A key that a device of this protocol may have in the station file. */
typedef struct {
    const char *name;
    bcg_setting_type type;
    double fallback; /* NAN: none */
    double least, most;
    const double *numbers;    /* if not NULL, the only valid ones; ends with NAN */
    const char *const *words; /* ends with NULL */
} bcg_setting;

typedef struct {
    const char *text;
    double number;
} bcg_list_item;

typedef struct {
    bcg_list_item items[BCG_SIGNALS_MAX];
    size_t count; /* 0: not given */
} bcg_list;

/* What the station file says of a device. */
typedef struct {
    double rate_hz;                    /* NAN: not given */
    int baud;                          /* 0: not given */
    double delay_ms;                   /* NAN: not given */
    double settings[BCG_SETTINGS_MAX]; /* in the order of the protocol's table, with fallbacks */
    bcg_list lists[BCG_LISTS_MAX];     /* in the same order */
} bcg_request;

typedef struct {
    char name[32]; /* the channel is <device>.<name> */
    char kind[16]; /* bcg, resp, ecg, pleth, spo2, pulse, quality, ... */
    char unit[16];
    double scale, offset;    /* value = raw * scale + offset */
    double raw_low, raw_top; /* a raw value at either end is clipped; NAN: unknown */
    double rate_hz;          /* nominal; NAN for a number that comes now and then */
    double delay_ms;         /* subtracted from its times */
    bool paced;              /* comes in frames; otherwise as side values */
    bool optional;           /* becomes a channel only once it appears */
    unsigned input;          /* which of the board's inputs it is, from 0 */
} bcg_signal;

/* Something that the host says to a board. */
typedef struct {
    uint8_t bytes[BCG_STEP_BYTES_MAX];
    size_t size;
    int baud;          /* at which to send it; 0: the layout's */
    int wait_ms;       /* before the next step; or at most, for the reply */
    int retries;       /* how often it is said again before the answer counts as missing */
    bool stale;        /* what comes meanwhile has old settings; any retries are until it stops */
    const char *reply; /* a text that must come back, or NULL */
    const char *cause; /* if it does not, or the board stays silent: the likely cause and cure */
} bcg_utterance;

/* For a board that sends only when told to; dialogue.h runs it. `start` runs at each open, and
 * again from its first step when a reply fails to come or the frames stop. The last step's answer
 * is a frame. The decoder sees the replies too, but a replay may lack them. */
typedef struct {
    bcg_utterance start[BCG_STEPS_MAX];
    size_t start_count;
    int silence_ms;           /* without a frame, after which it starts again; 0: the usual 4 s */
    bool cures_mismatch;      /* it does not interrupt the board, so a mismatch repeats it too */
    bcg_utterance keep_alive; /* once started, every `wait_ms`; no bytes: none */
    bcg_utterance stop;       /* before the port is closed */
} bcg_dialogue;

/* A device with every default filled in. */
typedef struct {
    double rate_hz;       /* of frames; NAN: they are stamped on arrival */
    bool may_be_unsteady; /* no crystal is known to pace them */
    int baud;
    double delay_ms;
    double settings[BCG_SETTINGS_MAX];
    bcg_signal signals[BCG_SIGNALS_MAX];
    size_t signal_count;
    uint32_t counter_modulus; /* `missed` is exact but for whole multiples of this; 0: none */
    int read_pause_ms; /* after a prompt read, the port may be left alone this long; then it is
                        * emptied, and the next read is prompt again */
    char counter[32];  /* the name of the column that counts lines, or empty */
    char time[32];     /* and of the one that holds the board's clock */
    size_t counter_place, time_place;
    uint8_t setup[BCG_SETUP_MAX]; /* to send at each open, and again during a mismatch */
    size_t setup_size;
    bcg_dialogue dialogue;
    double board_tick_s; /* the unit of `board_time`; 0: the board gives none */
    bool host_timed;     /* every frame comes with a `host_time` */
} bcg_layout;

/* Where a decoder reports. Every member is set but the last four, which may be NULL. */
typedef struct {
    void *context;

    /* One tick of the board's sample clock, whose first byte is at `offset`. Bit i of `present`
     * says that raw[i] holds signal i. */
    void (*frame)(void *context, uint64_t offset, uint32_t present, const double *raw);

    /* A value of a signal that is not paced. It has the time of the last frame plus the wire time
     * from that frame to `offset`, so the frame's own offset gives it the frame's time. With no
     * frame since the open or a pause, it has the time of its own byte. */
    void (*value)(void *context, uint64_t offset, size_t signal, double raw);

    /* `count` ticks passed before the next frame, or if not `exact` at least so many. */
    void (*missed)(void *context, uint32_t count, bool exact);

    /* A marker shows that the ticks missed between the last such check and the last frame number
     * `residue` modulo `modulus`. It comes at every marker but the first, mostly with 0. */
    void (*check)(void *context, uint32_t residue, uint32_t modulus);

    /* The frames stop for now, and nothing is being lost (an oximeter without a finger). */
    void (*pause)(void *context);

    /* A condition began or its detail changed; NULL `detail`: it ended. Conditions start ended,
     * and only changes are reported. */
    void (*condition)(void *context, uint64_t offset, const char *name, const char *detail);

    /* Something happened once: "pace", "damage". */
    void (*event)(void *context, uint64_t offset, const char *kind, const char *detail);

    /* The board's own clock at the next frame, as it was sent. It may wrap, or begin anew. */
    void (*board_time)(void *context, double ticks);

    /* The next frame was sampled at this time of the clock that stamps the reads, give or take. */
    void (*host_time)(void *context, int64_t time_ns, int64_t error_ns);

    /* For a board that names its own signals, and whose layout therefore starts with none. Returns
     * the index of the signal of that name, which joins the layout if it is new; BCG_SIGNALS_MAX if
     * there is no room, or if the session has that name with another unit. */
    size_t (*declare)(void *context, const bcg_signal *signal);

    /* For how long the wire seemed idle between two recent bytes. A late host looks the same. */
    double (*quiet_s)(void *context, uint64_t from, uint64_t to);
} bcg_sink;

/* Conditions with one meaning across protocols. Each name is a string literal. */
#define BCG_LEAD_OFF "lead_off"   /* detail: the electrodes, as in "la,v1"; "" when unknown */
#define BCG_NO_FINGER "no_finger" /* detail: "" */
#define BCG_FAULT "fault"         /* detail: what the board reports */
#define BCG_MISMATCH "mismatch"   /* the bytes are not this protocol; detail: cause and cure */
#define BCG_OUT_OF_RANGE "out_of_range" /* a converter is saturated; detail: "" */
#define BCG_WEAK_PULSE "weak_pulse"     /* detail: "" */
#define BCG_SWITCHED_OFF "switched_off" /* so the board, or its radio, says; detail: the cure */
#define BCG_TEST_TONE "test_tone"       /* the samples are not the body's; detail: cause and cure */

/* Events with one meaning across protocols. */
#define BCG_DAMAGE "damage"             /* a run of bytes was not usable; detail: why */
#define BCG_SKIPPED_LINE "skipped_line" /* detail: why, and how it began */
#define BCG_PACE "pace"                 /* a pacemaker pulse; detail: the detectors, as in "1,3" */
#define BCG_RESTART "restart" /* the board began anew; detail: what that leaves in doubt */

/* The last bytes of a stream. Up to BCG_SIGNATURE_BYTES from their end may be read. */
typedef struct {
    const uint8_t *bytes; /* the signature's `size` of them */
    uint64_t position;    /* how many have come */
    uint64_t *memo;       /* the signature's own, 0 at first */
} bcg_glimpse;

#define BCG_REFUTED (-1)

/* What a board sends that a signal, or another board, is very unlikely to. */
typedef struct {
    const char *looks_like; /* the detail of the mismatch on another board's port */
    bool framed;            /* its bytes are useless as one-byte samples */
    unsigned sightings;     /* so many in a row are sure, */
    unsigned gap_bytes;     /* each at most this far from the last */

    /* Is called whenever the first of the last `size` bytes, under `mask`, is `mark`. Returns how
     * many sightings they are worth, or BCG_REFUTED. NULL: the board has no signature. */
    int (*sight)(const bcg_glimpse *glimpse);
    size_t size;
    uint8_t mask, mark;
} bcg_signature;

/* All that a probe has heard at one baud rate. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
    double bytes_per_s; /* NAN until it has been measured */
    bool has_signature; /* that of the protocol that is asked */
    size_t after_pause; /* the place of a byte that came after a pause, early on */
} bcg_hearing;

typedef enum {
    BCG_UNKNOWN,
    BCG_GUESSED, /* counts only at its usual baud rate, and if nothing is sure at any */
    BCG_LIKELY,  /* counts at any baud rate, but more bytes would tell more */
    BCG_SURE
} bcg_certainty;

/* How a probe finds a board that nobody has configured. */
typedef struct {
    const char *device;       /* a good name for it */
    int bauds[BCG_BAUDS_MAX]; /* at which it is met, beside its usual one */

    /* Put to a port that stays silent at those rates. Questions are put in the table's order, so it
     * must be harmless to every device but those that have an earlier one. */
    bcg_utterance question;

    /* NULL: its signature is sure, and says all. Otherwise this decides, with or without one. It
     * adds the keys that the station file needs to `device`, and may say what is left open. */
    bcg_certainty (*recognise)(const bcg_hearing *heard, struct cJSON *device, const char **caveat);
} bcg_discovery;

/* Everything about one board. */
typedef struct {
    const char *name;
    bcg_signature signature;
    bcg_discovery discovery;
    const struct bcg_board_command *command; /* see request.h; may be NULL */
    const bcg_setting *settings;
    size_t setting_count;
    size_t state_size; /* the state starts zeroed */

    /* Fills in a zeroed layout, whose settings are already the request's, or refuses. */
    bool (*describe)(const bcg_request *request, bcg_layout *layout, bcg_error *error);
    void (*feed)(void *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size);
    /* In place of `feed`, for a decoder that goes byte by byte. */
    void (*take)(void *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 uint8_t byte);
    /* The port closed or fell silent: reports what was held back and is whole. More may follow. */
    void (*drain)(void *state, const bcg_layout *layout, const bcg_sink *sink);
    const struct bcg_framing *framing; /* if not NULL, the framer does all that; see framer.h */
} bcg_protocol;

/* Every protocol; ends with NULL. */
extern const bcg_protocol *const bcg_protocols[];

const bcg_protocol *bcg_protocol_find(const char *name);

/* A request that gives nothing. */
bcg_request bcg_protocol_request(const bcg_protocol *protocol);

bool bcg_protocol_describe(const bcg_protocol *protocol, const bcg_request *request,
                           bcg_layout *layout, bcg_error *error);

/* The layout for a request that gives nothing. */
bcg_layout bcg_protocol_usual(const bcg_protocol *protocol);

/* A protocol at work on one stream. `layout` must outlive it. */
typedef struct bcg_decoder bcg_decoder;

bcg_decoder *bcg_decoder_new(const bcg_protocol *protocol, const bcg_layout *layout,
                             const bcg_sink *sink);
void bcg_decoder_free(bcg_decoder *decoder);

/* Forgets the stream, as when the port opens again. Offsets keep counting. */
void bcg_decoder_restart(bcg_decoder *decoder);
void bcg_decoder_feed(bcg_decoder *decoder, const uint8_t *bytes, size_t size);
void bcg_decoder_drain(bcg_decoder *decoder);

#endif
