/* The stages of the R peak detector, which peaks.c runs in this order. */
#ifndef BCG_ANALYSIS_ECG_STAGES_H
#define BCG_ANALYSIS_ECG_STAGES_H

#include "bcg/analysis/wave.h"

enum {
    BCG_QRS_POINTS = 32
};

/* A burst of energy that may be a QRS complex. */
typedef struct {
    size_t at;
    double time_s;
    double size;      /* its energy in the QRS band, as an amplitude */
    double steepness; /* its largest slope, per second */
    double rise_s;    /* how long its height would take at that slope */
    double floor;     /* the size of the quieter moments around it */
    double level;     /* the size of the largest complexes around it */
    bool plausible;   /* not a step, a converter's last bit or the remains of a filtered tone */
    float shapes[2][BCG_QRS_POINTS]; /* of length 1, about its highest and its lowest point */
    bool chosen, continues;
} bcg_qrs;

typedef BCG_ARRAY(bcg_qrs) bcg_qrs_list;

/* `clean` is `raw` without hum, drift and what is too fast for a heart. */
bcg_qrs_list bcg_qrs_find_candidates(bcg_wave raw, bcg_wave clean);

/* The correlation of two shapes; 0 when the sizes are too far apart for one kind of beat. */
double bcg_qrs_likeness(const bcg_qrs *one, const bcg_qrs *other);

/* Sets `chosen` for the beats. */
void bcg_qrs_choose_beats(bcg_qrs_list *list);

/* Mends that choice, and leaves in the list only the beats. */
void bcg_qrs_search_back(bcg_wave clean, bcg_qrs_list *list);

/* Leaves in the list only the stretches that are an ECG, and sets `continues`. */
void bcg_qrs_keep_usable(bcg_qrs_list *list, double length_s);

void bcg_qrs_place(bcg_wave clean, const bcg_qrs_list *beats, bcg_peaks *found);

/* Sets the unlikeness of two or more peaks, and settles which are spoiled. */
void bcg_qrs_compare(bcg_wave clean, bcg_peak *peaks, size_t count);

/* Drops those that are not `chosen`. */
void bcg_qrs_keep_chosen(bcg_qrs_list *list);

#endif
