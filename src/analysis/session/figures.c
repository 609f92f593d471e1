#include "figures.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "bcg/base/control.h"

#define LEAST_COVERAGE 0.5 /* below it, what was left out could outweigh what was used */

const char *const half_names[2] = {"the first half", "the second half"};

double *evidence_add(evidence *basis, const char *source)
{
    estimate *next = basis->estimates;
    while (next->source)
        next++;
    next->source = source;
    for (int i = 0; i < FAMILY_MAX; i++)
        next->values[i] = NAN;
    return next->values;
}

/* Takes the reason over. */
static void warn(bcg_figure *figure, char *reason)
{
    char *before = figure->warning;
    figure->warning = bcg_format("%s%s%s", before ? before : "", before ? ". Also, " : "", reason);
    free(before);
    free(reason);
}

static void compare(bcg_figure *figure, const evidence *basis, const figure_kind *kind, size_t at)
{
    const estimate *furthest = NULL;
    double most = fmax(kind->tolerance, kind->share * fabs(figure->value));
    for (const estimate *one = basis->estimates; most > 0 && one < basis->estimates + ESTIMATES_MAX;
         one++) {
        if (one->source && fabs(one->values[at] - figure->value) > most) {
            most = fabs(one->values[at] - figure->value);
            furthest = one;
        }
    }
    if (furthest)
        warn(figure, bcg_format(fabs(furthest->values[at]) < 100 ? "%s gives %.3g%s%s"
                                                                 : "%s gives %.0f%s%s",
                                furthest->source, furthest->values[at], figure->unit[0] ? " " : "",
                                figure->unit));
}

static void judge(bcg_figure *figure, const evidence *basis, const figure_kind *kind, size_t at)
{
    if (figure->coverage < LEAST_COVERAGE)
        warn(figure,
             bcg_format("it rests on only %.0f %% of the time", floor(100 * figure->coverage)));
    if (basis->covered_s < kind->shortest_s)
        warn(figure, bcg_format("it needs %.0f s of signal and has %.0f", kind->shortest_s,
                                floor(basis->covered_s)));
    compare(figure, basis, kind, at);
    if (kind->timed && basis->timing_error_s > BCG_TIMING_WARNING_S)
        warn(figure, bcg_format("the timing of the samples may be %.0f ms off",
                                ceil(1e3 * basis->timing_error_s)));
    if (basis->caveat)
        warn(figure, bcg_strdup(basis->caveat));
    if (basis->caveats[at])
        warn(figure, bcg_strdup(basis->caveats[at]));
}

void give_figures(const scope *over, const evidence *basis, const figure_kind *kinds, size_t count,
                  const double *values)
{
    double coverage =
        fmin(1, basis->covered_s / stretches_within_s(over->time, -INFINITY, INFINITY));
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(values[i]))
            continue;
        const char *unit = kinds[i].unit ? kinds[i].unit : basis->unit;
        bcg_figure figure = {.condition = bcg_strdup(over->condition),
                             .channel = bcg_strdup(basis->channel),
                             .unit = bcg_strdup(unit ? unit : ""),
                             .name = kinds[i].name,
                             .label = kinds[i].label,
                             .value = values[i],
                             .coverage = coverage};
        judge(&figure, basis, &kinds[i], i);
        BCG_PUSH(over->summary->figures, figure);
    }
}

void give_note(const scope *over, const char *channel, const char *format, ...)
{
    char text[512];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    if (!over->condition)
        BCG_PUSH(over->summary->notes, (bcg_note){bcg_strdup(channel), bcg_strdup(text)});
}

void store_summary(const bcg_summary *summary, bcg_results *results)
{
    for (size_t i = 0; i < summary->figures.count; i++) {
        const bcg_figure *figure = &summary->figures.items[i];
        STORE_SCOPED(results, figure->condition, "results", BCG_TEXT(figure->channel),
                     BCG_TEXT(figure->name), BCG_REAL(figure->value), BCG_TEXT(figure->unit),
                     BCG_TEXT(figure->label), BCG_INTEGER(i), BCG_TEXT(figure->warning),
                     BCG_REAL(figure->coverage));
    }
    for (size_t i = 0; i < summary->notes.count; i++)
        BCG_RESULTS_ADD(results, "analysis_notes", BCG_TEXT(summary->notes.items[i].channel),
                        BCG_TEXT(summary->notes.items[i].text), BCG_INTEGER(i));
}

void bcg_summary_free(bcg_summary *summary)
{
    for (size_t i = 0; i < summary->figures.count; i++) {
        free(summary->figures.items[i].condition);
        free(summary->figures.items[i].channel);
        free(summary->figures.items[i].unit);
        free(summary->figures.items[i].warning);
    }
    for (size_t i = 0; i < summary->notes.count; i++) {
        free(summary->notes.items[i].channel);
        free(summary->notes.items[i].text);
    }
    free(summary->figures.items);
    free(summary->notes.items);
    free(summary->settings);
}
