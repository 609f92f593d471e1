/* What the sections of a report share. A section is a function, and a line in report.c's table. */
#ifndef BCG_UI_REPORT_PAGE_H
#define BCG_UI_REPORT_PAGE_H

#include "bcg/base/memory.h"
#include "bcg/results/analysed.h"
#include "bcg/results/study_table.h"
#include "bcg/store/reader.h"
#include "plot.h"

#define STRETCH_S 15.0

/* A stretch of a condition. */
typedef struct {
    char *name;
    double from_s, to_s;
    int place;  /* of its name among the session's */
    bool first; /* of that name */
} page_condition;

typedef struct {
    FILE *out;
    bcg_session_ref of;
    bcg_reader *reader;
    const bcg_session *session;
    BCG_ARRAY(const bcg_channel *) channels; /* with an ECG's leads for its electrodes */
    BCG_ARRAY(page_condition) conditions;
    bcg_study_table table;
    bool *is_main;          /* for each of its columns */
    double first_s, last_s; /* of all samples; NAN if there are none */
    double analyzed_s;      /* the duration when it was analysed; NAN if never */
    const char *failure;    /* why the analysis failed, or NULL */
    const char *heading;    /* of the present section, until it is written */
    bool calibration;       /* the session has been judged as a sweep */
    bool failed;
    bcg_error *error;
} page;

/* A loop over the rows of a read, which must run to its end. A failure fails the page, so a section
 * need not look. */
#define PAGE_ROWS(self, row, select) for (bcg_select * (row) = (select); page_next((self), (row));)
bool page_next(page *self, bcg_select *select);

/* A cell of the present row, by its column's name. */
#define NUMBER(row, column) bcg_select_number((row), #column)
#define TEXT(row, column) bcg_select_text((row), #column)

/* The first column of the first row, or NAN. Closes the read. */
double page_number(page *self, bcg_select *select);

/* Writes the section's heading and `introduction`, which may be NULL, and is true the first time.
 * A section that has nothing to show never calls it, and leaves no trace. */
bool page_begin(page *self, const char *introduction);

/* The measured rate, or the nominal, or the mean; NAN or infinite if there is none. */
double page_rate_hz(const page *self, const bcg_channel *channel);

/* An axis over the whole session, in a unit of `*unit_s` seconds that suits its length. */
axis page_time_axis(const page *self, double *unit_s);

/* One of a channel's figures, or NAN. */
double page_figure(page *self, const char *channel, const char *name);

/* The kind of a channel's beats; empty if it has none. */
html_label page_beat_kind(page *self, const char *channel);

plot_colour page_colour(const page_condition *condition);

/* Draws the conditions and the marks behind a plot over page_time_axis. */
void page_draw_marks(page *self, plot *figure, double unit_s, bool named);

/* The start of the STRETCH_S that show the most of the signals with the fewest flaws. */
double stretch_choose(page *self);

/* Under the title: when it was recorded, and what was analysed. */
void write_introduction(page *self);

void section_verdict(page *self);
void section_key_figures(page *self);
void section_conditions_averaged(page *self);
void section_main_trends(page *self);
void section_beats(page *self);
void section_details(page *self);
void section_corrections(page *self);
void section_notes(page *self);
void section_quality(page *self);
void section_events(page *self);
void section_marks(page *self);
void section_signals(page *self);
void section_trends(page *self);
void section_averages(page *self);
void section_muscles(page *self);
void section_spectra(page *self);
void section_figures(page *self);

void section_qc_verdict(page *self);
void section_response(page *self);
void section_amplifier_channels(page *self);
void section_steps(page *self);
void section_limits(page *self);

#endif
