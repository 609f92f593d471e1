/* Takes a session through the parts of the analysis, piece by piece. */
#include <cjson/cJSON.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/base/time.h"
#include "bcg/results/analyses.h"
#include "parts.h"

static const char *const tables[] = {"analyses", "results",  "analysis_notes", "beats",
                                     "breaths",  "triggers", "averages",       "waves",
                                     "spectra",  "emg",      "contractions",   NULL};

static char *describe_settings(const analysis *work)
{
    bcg_analysis_settings made = work->settings;
    made.ecg = work->ecg.name;
    made.pleth = work->pleth.name;
    made.resp = work->resp.name;
    made.trigger = isnan(work->usual_interval_s) ? NULL : work->on_r ? "ecg" : "pleth";
    made.bcg = made.emg = (bcg_names){0};
    for (size_t i = 0; i < work->bcg.count; i++)
        BCG_PUSH(made.bcg, work->bcg.items[i].name);
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)); i++)
        if (muscles_include(work, channel))
            BCG_PUSH(made.emg, channel->spec.name);
    char *text = bcg_analysis_write_json(&made);
    bcg_analysis_settings_free(&made);
    return text;
}

typedef struct {
    heart_part heart;
    breathing_part breathing;
    BCG_ARRAY(ballisto_part *) ballistos;
} parts;

static bool take_piece(analysis *work, parts *all, const piece *part, bcg_error *error)
{
    if (!track_load(&work->resp, part, error) || !track_load(&work->ecg, part, error) ||
        !track_load(&work->pleth, part, error))
        return false;
    breathing_take(work, &all->breathing, part);
    heart_take(work, &all->heart);
    for (size_t i = 0; i < all->ballistos.count; i++) {
        if (!track_load(&work->bcg.items[i], part, error))
            return false;
        ballisto_take(work, all->ballistos.items[i], part);
    }
    return true;
}

static bool run_parts(analysis *work, bcg_error *error)
{
    parts all = {0};
    for (size_t i = 0; i < work->bcg.count; i++)
        BCG_PUSH(all.ballistos, ballisto_new(work, &work->bcg.items[i]));
    bool good = true;
    for (size_t index = 0; good && index < piece_count(&work->settings); index++) {
        piece part = piece_at(&work->settings, index);
        good = take_piece(work, &all, &part, error);
    }
    heart_finish(work, &all.heart);
    breathing_finish(work, &all.breathing);
    for (size_t i = 0; i < all.ballistos.count; i++) {
        ballisto_finish(work, all.ballistos.items[i]);
        ballisto_free(all.ballistos.items[i]);
    }
    free(all.ballistos.items);
    if (all.heart.median)
        bcg_median_beat_free(all.heart.median);
    return good;
}

static void store_record(analysis *work)
{
    if (!work->summary->figures.count)
        add_note(work, NULL, "no usable signal in this session");
    store_summary(work);
    work->summary->settings = describe_settings(work);
    bcg_time_label now = bcg_time_iso(bcg_time_wall_ns());
    BCG_RESULTS_ADD(work->results, "analyses", BCG_TEXT(now.text), BCG_TEXT(BCG_VERSION),
                    BCG_REAL(bcg_reader_session(work->reader)->duration_s),
                    BCG_TEXT(work->summary->settings));
}

bool bcg_analysis_run(bcg_store *store, int64_t session_id, const bcg_analysis_settings *settings,
                      bcg_summary *summary, bcg_error *error)
{
    analysis work = {.settings = *settings, .summary = summary};
    work.results = bcg_results_begin(store, session_id, tables, error);
    work.reader = work.results ? bcg_reader_open(store, session_id, error) : NULL;
    bool good = work.reader && choose_tracks(&work, error) && run_parts(&work, error) &&
                muscles_store(&work, error) && spectra_store(&work, error);
    if (good)
        store_record(&work);
    for (size_t i = 0; i < work.bcg.count; i++)
        track_close(&work.bcg.items[i]);
    free(work.bcg.items);
    track_close(&work.resp);
    track_close(&work.pleth);
    track_close(&work.ecg);
    if (work.reader)
        bcg_reader_close(work.reader);
    good = good && bcg_results_commit(work.results, error);
    bcg_results_free(work.results);
    return good;
}

static bool run_again(bcg_store *store, int64_t session_id, bcg_analysis_settings settings,
                      bool always, bcg_summary *summary, bcg_error *error)
{
    bcg_analysis_record record;
    bool good = bcg_analysis_record_read(store, session_id, &record, error);
    cJSON *earlier = cJSON_Parse(record.settings);
    /* These were fitted to a shorter session. */
    static const char *const fitted[] = {"to_s", "trigger", "before_s", "after_s"};
    for (size_t i = 0; i < BCG_COUNT(fitted) && !record.current; i++)
        cJSON_DeleteItemFromObject(earlier, fitted[i]);
    bcg_analysis_settings lists = bcg_analysis_defaults();
    bcg_analysis_read_json(earlier, &lists);
    settings.bcg = settings.bcg.count ? settings.bcg : lists.bcg;
    settings.emg = settings.emg.count ? settings.emg : lists.emg;
    bcg_analysis_read_json(earlier, &settings);
    if (good && (always || !record.current))
        good = bcg_analysis_run(store, session_id, &settings, summary, error);
    bcg_analysis_settings_free(&lists);
    cJSON_Delete(earlier);
    free(record.settings);
    return good;
}

bool bcg_analysis_run_again(bcg_store *store, int64_t session_id,
                            const bcg_analysis_settings *settings, bcg_summary *summary,
                            bcg_error *error)
{
    return run_again(store, session_id, *settings, true, summary, error);
}

bool bcg_analysis_update(bcg_store *store, int64_t session_id, bcg_error *error)
{
    bcg_summary summary = {0};
    bool good = run_again(store, session_id, bcg_analysis_defaults(), false, &summary, error);
    bcg_summary_free(&summary);
    return good;
}
