/* An EMG channel's sliding amplitudes at a screen's resolution: of each pixel, the steps with the
 * smallest and the largest RMS. */
#include <math.h>
#include <stdlib.h>

#include "bcg/results/analysed.h"
#include "parts.h"
#include "ui/decimator.h"

typedef struct {
    view_numbers t_s, rms, arv;
} amplitudes;

static void add_step(amplitudes *all, decimator_point step)
{
    BCG_PUSH(all->t_s, step.x);
    BCG_PUSH(all->rms, step.y);
    BCG_PUSH(all->arv, step.companion);
}

static void add_pixel(amplitudes *all, const decimator_column *pixel)
{
    decimator_point steps[2];
    size_t count = decimator_points(pixel, steps);
    if (pixel->after_gap && all->t_s.count)
        add_step(all, (decimator_point){(all->t_s.items[all->t_s.count - 1] + steps[0].x) / 2, NAN,
                                        NAN});
    for (size_t i = 0; i < count; i++)
        add_step(all, steps[i]);
}

struct MHD_Response *bcg_view_emg(view_request *request)
{
    view_query query;
    if (!bcg_view_query(request, &query))
        return NULL;
    double from_s = isfinite(query.from_s) ? query.from_s : query.first_s;
    double to_s = isfinite(query.to_s) ? query.to_s : query.last_s;
    bcg_select *select =
        bcg_select_series(request->of, BCG_AMPLITUDES, query.channel->spec.name, from_s, to_s, -1);
    decimator pixels = {.from = from_s, .width = (to_s - from_s) / query.pixels};
    for (double last_s = NAN; bcg_select_next(select);) {
        decimator_point step = {bcg_select_number(select, "t"), bcg_select_number(select, "rms"),
                                bcg_select_number(select, "arv")};
        decimator_add(&pixels, step, step.x - last_s > BCG_EMG_GAP_S);
        last_s = step.x;
    }
    amplitudes all = {0};
    for (size_t i = 0; i < pixels.columns.count; i++)
        add_pixel(&all, &pixels.columns.items[i]);
    free(pixels.columns.items);
    cJSON *answer = cJSON_CreateObject();
    bcg_view_add_times(answer, "t", &all.t_s);
    bcg_view_add_values(answer, "rms", &all.rms);
    bcg_view_add_values(answer, "arv", &all.arv);
    return bcg_view_finish(answer, bcg_select_close(select, &request->error));
}
