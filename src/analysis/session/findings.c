/* Running statistics, and the figures and notes of the summary. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "parts.h"

void tally_add(tally *sum, double value)
{
    if (isnan(value))
        return;
    sum->least = sum->count > 0 ? fmin(sum->least, value) : value;
    sum->most = sum->count > 0 ? fmax(sum->most, value) : value;
    double before = value - sum->mean;
    sum->mean += before / ++sum->count;
    sum->squares += before * (value - sum->mean);
}

double tally_mean(const tally *sum)
{
    return sum->count > 0 ? sum->mean : NAN;
}

double tally_deviation(const tally *sum)
{
    return sum->count > 1 ? sqrt(sum->squares / (sum->count - 1)) : NAN;
}

void add_figure(analysis *work, const char *channel, const char *name, const char *label,
                double value, const char *unit)
{
    if (isfinite(value))
        BCG_PUSH(
            work->summary->figures,
            (bcg_figure){bcg_strdup(channel), bcg_strdup(unit ? unit : ""), name, label, value});
}

void add_note(analysis *work, const char *channel, const char *format, ...)
{
    char text[512];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    BCG_PUSH(work->summary->notes, (bcg_note){bcg_strdup(channel), bcg_strdup(text)});
}

void store_summary(analysis *work)
{
    const bcg_summary *summary = work->summary;
    for (size_t i = 0; i < summary->figures.count; i++) {
        const bcg_figure *figure = &summary->figures.items[i];
        BCG_RESULTS_ADD(work->results, "results", BCG_TEXT(figure->channel), BCG_TEXT(figure->name),
                        BCG_REAL(figure->value), BCG_TEXT(figure->unit), BCG_TEXT(figure->label),
                        BCG_INTEGER(i));
    }
    for (size_t i = 0; i < summary->notes.count; i++)
        BCG_RESULTS_ADD(work->results, "analysis_notes", BCG_TEXT(summary->notes.items[i].channel),
                        BCG_TEXT(summary->notes.items[i].text), BCG_INTEGER(i));
}

void forget_notes(bcg_summary *summary)
{
    for (size_t i = 0; i < summary->notes.count; i++) {
        free(summary->notes.items[i].channel);
        free(summary->notes.items[i].text);
    }
    summary->notes.count = 0;
}

void bcg_summary_free(bcg_summary *summary)
{
    for (size_t i = 0; i < summary->figures.count; i++) {
        free(summary->figures.items[i].channel);
        free(summary->figures.items[i].unit);
    }
    forget_notes(summary);
    free(summary->figures.items);
    free(summary->notes.items);
    free(summary->settings);
}
