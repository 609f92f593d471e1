/* What a reader of one format is given: an input to read, and a sink to fill. A new format is one
 * file and one line in the table in src/import/import.c. Errors and warnings need not name the
 * file: "PATH: " is put before a reader's error. */
#ifndef BCG_IMPORT_FORMAT_H
#define BCG_IMPORT_FORMAT_H

#include "bcg/import/import.h"

enum {
    BCG_IMPORT_HEAD_SIZE = 4096,
    BCG_IMPORT_MOST_CHANNELS = 1024
};

/* About three years. Further from 0, a double no longer holds a time to some nanoseconds. */
#define BCG_IMPORT_MOST_TIME_S 1e8
#define BCG_IMPORT_MOST_RATE_HZ 1e7

/* A file or a block device that is not empty, open for reading only. */
typedef struct {
    int fd;
    int64_t size;
    const char *path; /* for the files beside it; what is gzipped has been unpacked */
    const bcg_import_options *options;
} bcg_input;

typedef struct bcg_import_sink bcg_import_sink;

typedef struct {
    const char *name; /* for --format */
    /* From the first BCG_IMPORT_HEAD_SIZE bytes, or fewer. The first format to agree reads the
     * file. NULL agrees to anything: tables, which come last. */
    bool (*recognise)(const uint8_t *head, size_t size);
    bool (*read)(const bcg_input *input, bcg_import_sink *sink, bcg_error *error);
    bool is_table; /* takes --rate and the table options */
} bcg_import_format;

extern const bcg_import_format bcg_import_edf, bcg_import_wfdb, bcg_import_xdf, bcg_import_mat,
    bcg_import_xlsx, bcg_import_sound, bcg_import_pico, bcg_import_card, bcg_import_table;

/* Reads `size` bytes at `offset`; `*got` is less only at the end of the input. */
bool bcg_input_read(const bcg_input *input, int64_t offset, void *bytes, size_t size, size_t *got,
                    bcg_error *error);

typedef struct {
    const char *label;       /* as in "Fp1 (uV)": gives the name, the kind and perhaps the unit */
    const char *unit;        /* NULL or empty: the label's, or else none */
    const char *kind;        /* NULL: the label's */
    double typical;          /* a value, which tells a pulse wave from a pulse rate; 0: unknown */
    int timeline;            /* from 0; channels that are sampled together share one */
    double scale, offset;    /* value = raw * scale + offset */
    double raw_low, raw_top; /* NAN: unknown */
    double rate_hz;          /* NAN: uneven */
} bcg_sink_channel;

/* The sink writes whenever it holds enough, so any call that takes an error can fail. Channels are
 * numbered from 0 in the order of their declaration, and all come before the first value. */
bool bcg_sink_declare(bcg_import_sink *sink, const bcg_sink_channel *channel, bcg_error *error);

/* Finite raw values from sample `first` of the channel's timeline on. Skipping numbers leaves a
 * hole, as for an empty cell. Cheap enough to call for each value. */
bool bcg_sink_values(bcg_import_sink *sink, int channel, int64_t first, const double *raw,
                     size_t count, bcg_error *error);

/* A timeline's spans come in order, before or after their values. Times that do not increase or
 * that pass BCG_IMPORT_MOST_TIME_S are refused. The session lasts until the end of the latest. */
bool bcg_sink_times(bcg_import_sink *sink, int timeline, const bcg_span *span, bcg_error *error);

/* In any order. The `count` of a `loss` event is added to every channel's lost samples. */
bool bcg_sink_event(bcg_import_sink *sink, const bcg_event *event, bcg_error *error);

/* The same for a loss of one timeline's samples alone. */
bool bcg_sink_loss(bcg_import_sink *sink, int timeline, const bcg_event *event, bcg_error *error);

/* A text at a time, in UTF-8 or else Windows-1252. `duration_s` may be NAN. */
bool bcg_sink_annotation(bcg_import_sink *sink, double t_s, double duration_s, const char *text,
                         bcg_error *error);

/* The same from a file of bcg export. A device's conditions become its events again, and what is no
 * event becomes a mark if `as_mark` is set. */
bool bcg_sink_own_note(bcg_import_sink *sink, double t_s, double duration_s, const char *text,
                       bool as_mark, bcg_error *error);

typedef struct {
    long double s; /* since 1970 */
    bool known;
    bool zoned; /* in UTC, and not on some local clock */
} bcg_import_start;

/* When t = 0 was, before the first value. Without it the session is dated at the import. */
void bcg_sink_start(bcg_import_sink *sink, bcg_import_start start);

/* The file's own start (ISO 8601), subject, note and metadata, before the first value. Each may be
 * NULL, and is copied. The user's subject and note win. */
void bcg_sink_describe(bcg_import_sink *sink, const bcg_session_spec *spec);

/* A session is left out if the database has one with its digest. The last one given counts, and
 * must stand for all its samples. */
void bcg_sink_identify(bcg_import_sink *sink, uint64_t digest);

/* Finishes the session, if anything was put into it, and begins an empty one: channels, timelines
 * and the description start anew. */
bool bcg_sink_next_session(bcg_import_sink *sink, bcg_error *error);

/* After the first twenty, warnings are only counted. */
void bcg_sink_warn(bcg_import_sink *sink, const char *format, ...) BCG_PRINTF(2, 3);

/* Call it for every chunk of input, in every pass: it fails when the user has interrupted. */
bool bcg_sink_progress(bcg_import_sink *sink, double share, bcg_error *error);

#endif
