#include "main_figures.h"

#include <math.h>
#include <string.h>

/* With how many of a session's channels show it. The analysis stores the best channel first. */
static const struct {
    const char *name;
    int channels;
} figures[] = {
    {"heart_rate_mean", 1}, {"rmssd_ms", 1},     {"sdnn_ms", 1},  {"breathing_rate", 1},
    {"r_to_j_ms", 3},       {"ij_amplitude", 3}, {"pat_r_ms", 1}, {"ejection_ms", 3},
    {"systolic_mmhg", 1},   {"contractions", 3}, {"strength", 3},
};

bool *ui_main_figures(const bcg_study_table *table)
{
    bool *chosen = bcg_alloc(table->columns.count + 1, sizeof *chosen);
    for (size_t r = 0; r < table->rows.count; r++) {
        const bcg_study_row *row = &table->rows.items[r];
        for (size_t k = 0; !row->condition && k < BCG_COUNT(figures); k++) {
            int left = figures[k].channels;
            for (size_t i = 0; left > 0 && i < table->columns.count; i++) {
                if (isnan(row->figures[i].value) ||
                    strcmp(table->columns.items[i].name, figures[k].name) != 0)
                    continue;
                chosen[i] = true;
                left--;
            }
        }
    }
    return chosen;
}
