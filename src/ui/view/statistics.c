/* What a trace holds between two times, from every sample. */
#include <math.h>

#include "samples.h"

typedef struct {
    double t_s, value;
} sample;

typedef struct {
    double count, mean, squares; /* of the distances from the mean, by Welford's method */
    sample least, most;
    sample ends[2]; /* the nearest to the range's two ends */
} statistics;

static void add_sample(statistics *sums, const view_query *query, sample next)
{
    const double ends_s[] = {fmax(query->from_s, query->first_s), fmin(query->to_s, query->last_s)};
    for (size_t i = 0; i < BCG_COUNT(ends_s); i++)
        if (!(fabs(sums->ends[i].t_s - ends_s[i]) <= fabs(next.t_s - ends_s[i])))
            sums->ends[i] = next;
    double step = next.value - sums->mean;
    sums->mean += step / ++sums->count;
    sums->squares += step * (next.value - sums->mean);
    sums->least = next.value >= sums->least.value ? sums->least : next;
    sums->most = next.value <= sums->most.value ? sums->most : next;
}

static void describe_sample(cJSON *answer, const char *name, sample at)
{
    cJSON *object = cJSON_AddObjectToObject(answer, name);
    cJSON_AddNumberToObject(object, "t", at.t_s);
    cJSON_AddNumberToObject(object, "value", at.value);
}

struct MHD_Response *bcg_view_statistics(view_request *request)
{
    const sample none = {NAN, NAN};
    statistics sums = {.least = none, .most = none, .ends = {none, none}};
    view_samples samples;
    const view_query *query = &samples.query;
    bool good = bcg_view_samples_open(&samples, request);
    /* A range of no length stands for the nearest sample. */
    double reach_s = query->from_s == query->to_s ? samples.gap_s / 2 : 0;
    if (good)
        bcg_view_samples_seek(&samples, query->from_s - reach_s,
                              nextafter(query->to_s + reach_s, INFINITY));
    for (bcg_chunk chunk; good && (good = bcg_view_samples_next(&samples, &chunk)) && chunk.count;)
        for (size_t i = 0; i < chunk.count; i++)
            add_sample(&sums, query, (sample){chunk.t_s[i], chunk.value[i]});
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddNumberToObject(answer, "samples", sums.count);
    cJSON_AddNumberToObject(answer, "mean", sums.count > 0 ? sums.mean : NAN);
    cJSON_AddNumberToObject(answer, "sd",
                            sums.count > 1 ? sqrt(sums.squares / (sums.count - 1)) : NAN);
    describe_sample(answer, "min", sums.least);
    describe_sample(answer, "max", sums.most);
    /* An end that lies in a gap has no value. */
    describe_sample(answer, "start",
                    sums.ends[0].t_s - fmax(query->from_s, query->first_s) <= samples.gap_s
                        ? sums.ends[0]
                        : none);
    describe_sample(
        answer, "end",
        fmin(query->to_s, query->last_s) - sums.ends[1].t_s <= samples.gap_s ? sums.ends[1] : none);
    bcg_view_samples_close(&samples);
    return bcg_view_finish(answer, good);
}
