/* The few figures that a first look at a session or a study shows. */
#ifndef BCG_UI_MAIN_FIGURES_H
#define BCG_UI_MAIN_FIGURES_H

#include "bcg/results/study_table.h"

/* Whether each column is one of them. To be freed. */
bool *ui_main_figures(const bcg_study_table *table);

#endif
