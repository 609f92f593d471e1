/* An EMG channel's sliding amplitudes at a screen's resolution: of each pixel, the steps with the
 * smallest and the largest RMS. */
#include <math.h>

#include "parts.h"

#define GAP_S 0.5

typedef struct {
    double t_s, rms, arv;
} step;

typedef struct {
    view_numbers t_s, rms, arv;
} amplitudes;

static void add_step(amplitudes *all, step next)
{
    BCG_PUSH(all->t_s, next.t_s);
    BCG_PUSH(all->rms, next.rms);
    BCG_PUSH(all->arv, next.arv);
}

static void add_pixel(amplitudes *all, step least, step most)
{
    add_step(all, least.t_s < most.t_s ? least : most);
    if (least.t_s != most.t_s)
        add_step(all, least.t_s < most.t_s ? most : least);
}

static void add_rows(amplitudes *all, bcg_select *select, double from_s, double pixel_s)
{
    const bcg_cell *row = bcg_select_next(select);
    while (row) {
        step least = {row[0].real, row[1].real, row[2].real}, most = least, last = least;
        double end_s = from_s + (floor((last.t_s - from_s) / pixel_s) + 1) * pixel_s;
        while ((row = bcg_select_next(select)) && row[0].real < end_s) {
            last = (step){row[0].real, row[1].real, row[2].real};
            least = last.rms < least.rms ? last : least;
            most = last.rms >= most.rms ? last : most;
        }
        add_pixel(all, least, most);
        if (row && row[0].real - last.t_s > GAP_S)
            add_step(all, (step){(last.t_s + row[0].real) / 2, NAN, NAN});
    }
}

struct MHD_Response *bcg_view_emg(view_request *request)
{
    view_query query;
    if (!bcg_view_query(request, &query))
        return NULL;
    double from_s = isfinite(query.from_s) ? query.from_s : query.first_s;
    double to_s = isfinite(query.to_s) ? query.to_s : query.last_s;
    bcg_select *select =
        BCG_SELECT(request->store,
                   "SELECT t, rms, arv FROM emg WHERE session_id = ?"
                   " AND channel = ? AND t BETWEEN ? AND ? ORDER BY t",
                   BCG_INTEGER(request->session_id), BCG_TEXT(query.channel->spec.name),
                   BCG_REAL(from_s), BCG_REAL(to_s));
    amplitudes all = {0};
    add_rows(&all, select, from_s, (to_s - from_s) / query.pixels);
    cJSON *answer = cJSON_CreateObject();
    bcg_view_add_times(answer, "t", &all.t_s);
    bcg_view_add_values(answer, "rms", &all.rms);
    bcg_view_add_values(answer, "arv", &all.arv);
    return bcg_view_finish(answer, bcg_select_close(select, &request->error));
}
