/* What the parts of an analysis share. First each track's beats or breaths are found throughout,
 * and kept. Then each part gives its figures for the whole session, storing its rows as it goes,
 * and again for each condition. Samples are only ever held for a piece of a few minutes. */
#ifndef BCG_ANALYSIS_SESSION_PARTS_H
#define BCG_ANALYSIS_SESSION_PARTS_H

#include "analysis/dsp/tally.h"
#include "analysis/hrv/beats.h"
#include "bcg/analysis/source.h"
#include "bcg/store/corrections.h"
#include "bcg/store/marks.h"
#include "figures.h"

#define OVERLAP_S 15.0 /* of pieces, in which a detector settles */

enum {
    FEWEST_INTERVALS = 2 /* between beats, in a usable channel */
};

typedef enum {
    TRACK_ECG,
    TRACK_PLETH,
    TRACK_RESP,
    TRACK_BCG
} track_kind;

extern const char *const track_kind_names[];

typedef struct {
    track_kind kind;
    const bcg_channel *channel; /* NULL: the session has none */
    const char *name;
    bcg_source *source;
    bcg_beats beats;
    stretches bridged; /* losses that its beats were found across */
    stretches pauses;  /* in breathing */
    bool usable;
    bool guessed; /* its kind is not known */
} track;

typedef struct {
    bcg_analysis_settings settings; /* with the range filled in */
    bcg_reader *reader;
    bcg_results *results;
    bcg_error *error;
    scope whole;
    BCG_ARRAY(scope) conditions;
    bcg_marks marks;
    bcg_corrections corrections;
    track ecg, pleth, resp;
    BCG_ARRAY(track) bcg;
    const track *trigger; /* NULL: each BCG is its own */
    double *arrivals_s;   /* for each of the ECG's beats, or NAN */
    bool pleth_inverted;  /* it seems so */
} analysis;

/* source.c */

void source_leave_out(bcg_source *source, double from_s, double to_s);

/* "lead-off" or "left-out" if either touches this range, loaded or not; else NULL. */
const char *source_off(const bcg_source *source, double from_s, double to_s);

/* The losses that the last load bridged. */
stretches source_bridged(const bcg_source *source);

/* corrections.c */

/* The whole range and each condition, less what the user has left out of all channels. */
void make_scopes(analysis *work);

/* Without the stretches that the user has left out. */
bcg_source *open_source(const analysis *work, const bcg_channel *channel);

/* Adds, removes and labels its beats. */
void correct_beats(const analysis *work, track *self);

/* From the trigger; NAN unless the user has chosen it. */
double chosen_j_s(const analysis *work, const track *bcg);

void note_unused_corrections(const analysis *work);

/* track.c */

/* The piece and `margin_s` on each side of it, within the analysed range. */
bool load_piece(const analysis *work, bcg_source *source, piece part, double margin_s);

bool track_open(const analysis *work, track *self, track_kind kind, const bcg_channel *channel);
void track_close(track *self);

/* Appends the beats of this time, which is after any before. */
bool track_detect(const analysis *work, track *self, stretches time);
void track_detect_in(track *self, const bcg_run *run, piece part);

/* A copy of those within this time, to be freed. No interval reaches outside it. */
bcg_beats beats_within(bcg_beats beats, stretches time);
tally interval_tally(bcg_beats beats);

evidence track_evidence(const track *self, double covered_s);

/* For a time from one track to another. */
evidence pair_evidence(const track *self, const track *other, double covered_s);

/* choose.c */

bool has_kind(const bcg_channel *channel, const char *kind);

/* Opens the tracks and fills in the range. */
bool choose_tracks(analysis *work);

/* breathing.c */

typedef enum {
    PHASE_UNKNOWN,
    PHASE_IN,
    PHASE_OUT,
    PHASES
} breath_phase;

extern const char *const phase_names[PHASES];

breath_phase breathing_phase(const analysis *work, double t_s);
bool breathing_find_pauses(const analysis *work, track *self);
void breathing_store(const analysis *work, const track *self);
bool breathing_give(const analysis *work, const scope *over);

/* The breathing that a BCG shows: in its baseline, and in the size of its beats. The better sign is
 * the first. Both are to be closed. */
bool breathing_from_bcg(const analysis *work, const track *bcg, track signs[2]);
void breathing_give_from_bcg(const scope *over, const track signs[2]);

/* heart.c */

extern const char *const label_names[];

#define PLETH_INVERTED "the pleth may be upside down"

bool pleth_seems_inverted(const analysis *work);
void heart_store_beats(const analysis *work, const track *self);
void heart_give_rates(const analysis *work, const scope *over, const track *self);
bool heart_give(const analysis *work, const scope *over);

/* intervals.c */

bool intervals_give(const analysis *work, const scope *over);

/* bcg.c: for every scope */

bcg_window ballisto_window(const analysis *work, const track *trigger);
bool ballisto_give(const analysis *work, const track *bcg);

/* muscles.c: likewise */

bool muscles_include(const analysis *work, const bcg_channel *channel);
bool muscles_give(const analysis *work);

/* spectra.c */

bool spectra_store(const analysis *work);
bool spectra_give_bandwidth(const analysis *work, const scope *over, const track *bcg,
                            const evidence *basis);

#endif
