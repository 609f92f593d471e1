/* What the parts of an analysis share. A session goes by in pieces of a few minutes that overlap.
 * For each, every track is loaded and its marks are found; each part then takes the marks that the
 * piece owns, and at the end gives its figures. */
#ifndef BCG_ANALYSIS_SESSION_PARTS_H
#define BCG_ANALYSIS_SESSION_PARTS_H

#include "bcg/analysis/analysis.h"
#include "bcg/analysis/source.h"
#include "bcg/results/results.h"

#define PIECE_S 150.0
#define OVERLAP_S 15.0

typedef struct {
    double from_s, to_s; /* what it owns */
    double load_from_s, load_to_s;
} piece;

/* A beat or a breath. */
typedef struct {
    double t_s, height;
    double interval_s;           /* since the one before; NAN when one may be missing */
    double start_s, start_value; /* of a breath; `start_s` also of a pulse */
    bool owned;
} mark;

typedef struct {
    double count, mean, squares, least, most; /* `squares` are about the mean */
} tally;

typedef enum {
    TRACK_ECG,
    TRACK_PLETH,
    TRACK_RESP,
    TRACK_BCG
} track_kind;

typedef struct {
    track_kind kind;
    bcg_source *source; /* NULL: the session has none */
    const char *name, *unit;
    BCG_ARRAY(mark) marks; /* of the piece */
    double last_owned_s;
    tally heights, intervals, normal_intervals, changes;
    tally rises; /* from a mark's start to it, as a share of its interval */
} track;

typedef struct ballisto_part ballisto_part;

typedef struct {
    bcg_analysis_settings settings; /* once chosen, with the trigger, window and range filled in */
    bcg_reader *reader;
    bcg_results *results;
    bcg_summary *summary;
    track ecg, pleth, resp;
    BCG_ARRAY(track) bcg;
    bool on_r;               /* else the pleth is the trigger */
    double usual_interval_s; /* of the trigger; NAN when there is none */
} analysis;

/* findings.c */

void tally_add(tally *sum, double value); /* passes over NAN */
double tally_mean(const tally *sum);
double tally_deviation(const tally *sum);

/* A value that is not finite is left out. */
void add_figure(analysis *work, const char *channel, const char *name, const char *label,
                double value, const char *unit);
void add_note(analysis *work, const char *channel, const char *format, ...) BCG_PRINTF(3, 4);
void forget_notes(bcg_summary *summary);
void store_summary(analysis *work);

/* track.c */

bool track_open(track *self, track_kind kind, bcg_reader *reader, const bcg_channel *channel,
                bcg_error *error);
void track_close(track *self);
bool track_load(track *self, const piece *part, bcg_error *error);
bool track_is_usable(const track *self);

/* The first mark at or after this time, and the last before it; or NULL. */
const mark *track_next(const track *self, double t_s);
const mark *track_last(const track *self, double t_s);

/* choose.c */

size_t piece_count(const bcg_analysis_settings *settings);
piece piece_at(const bcg_analysis_settings *settings, size_t index);

/* Opens the tracks and fills in the settings. */
bool choose_tracks(analysis *work, bcg_error *error);

/* breathing.c */

#define PHASE_IN "inspiration"
#define PHASE_OUT "expiration"

typedef struct {
    tally values, tops;
} breathing_part;

const char *breathing_phase(const analysis *work, double t_s); /* NULL when it is not known */
void breathing_take(analysis *work, breathing_part *self, const piece *part);
void breathing_finish(analysis *work, const breathing_part *self);

/* heart.c */

typedef struct {
    bcg_median_beat *median;
    tally arrivals, pressures, times, trends;
    double trend_moment; /* of the times and trends about their means */
} heart_part;

/* The pulse that this R peak sent to the finger, or NULL. */
const mark *heart_pulse_of(const analysis *work, const mark *beat);
void heart_store_beats(analysis *work, const track *self, heart_part *arrivals);
void heart_take(analysis *work, heart_part *self);
void heart_give_rates(analysis *work, const track *self);
void heart_finish(analysis *work, heart_part *self);

/* bcg.c: one for each BCG track */

ballisto_part *ballisto_new(const analysis *work, const track *bcg);
void ballisto_free(ballisto_part *self);
void ballisto_take(analysis *work, ballisto_part *self, const piece *part);
void ballisto_finish(analysis *work, ballisto_part *self);

/* muscles.c */

bool muscles_include(const analysis *work, const bcg_channel *channel);
bool muscles_store(analysis *work, bcg_error *error);

/* spectra.c */

bool spectra_store(analysis *work, bcg_error *error);

#endif
