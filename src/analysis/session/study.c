/* Takes a session through the parts of the analysis, piece by piece. */
#include <cjson/cJSON.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/base/time.h"
#include "parts.h"

static const char *const tables[] = {"analyses", "results",  "analysis_notes", "beats",
                                     "breaths",  "triggers", "averages",       "waves",
                                     "spectra",  "emg",      "contractions",   NULL};

bcg_study_settings bcg_study_defaults(void)
{
    return (bcg_study_settings){.window = {NAN, NAN},
                                .from_s = NAN,
                                .to_s = NAN,
                                .slope = NAN,
                                .arm_m = NAN,
                                .offset_mmhg = NAN};
}

static void add_name(cJSON *object, const char *key, const char *name)
{
    cJSON_AddItemToObject(object, key, name ? cJSON_CreateString(name) : cJSON_CreateNull());
}

static char *describe_settings(const study *work)
{
    const bcg_study_settings *settings = &work->settings;
    cJSON *all = cJSON_CreateObject();
    add_name(all, "ecg", work->ecg.name);
    add_name(all, "pleth", work->pleth.name);
    add_name(all, "resp", work->resp.name);
    cJSON *bcg = cJSON_AddArrayToObject(all, "bcg");
    for (size_t i = 0; i < work->bcg.count; i++)
        cJSON_AddItemToArray(bcg, cJSON_CreateString(work->bcg.items[i].name));
    cJSON *emg = cJSON_AddArrayToObject(all, "emg");
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)); i++)
        if (muscles_include(work, channel))
            cJSON_AddItemToArray(emg, cJSON_CreateString(channel->spec.name));
    add_name(all, "trigger",
             isnan(work->usual_interval_s)          ? NULL
             : settings->trigger == BCG_TRIGGER_ECG ? "ecg"
                                                    : "pleth");
    cJSON_AddNumberToObject(all, "before_s", settings->window.before_s);
    cJSON_AddNumberToObject(all, "after_s", settings->window.after_s);
    cJSON_AddNumberToObject(all, "from_s", settings->from_s);
    cJSON_AddNumberToObject(all, "to_s", settings->to_s);
    cJSON_AddNumberToObject(all, "pressure_slope", settings->slope);
    cJSON_AddNumberToObject(all, "arm_length_m", settings->arm_m);
    cJSON_AddNumberToObject(all, "pressure_offset_mmhg", settings->offset_mmhg);
    char *text = cJSON_PrintUnformatted(all);
    cJSON_Delete(all);
    return text;
}

typedef struct {
    heart_part heart;
    breathing_part breathing;
    BCG_ARRAY(recoil_part *) recoils;
} parts;

static bool take_piece(study *work, parts *all, const piece *part, bcg_error *error)
{
    if (!track_load(&work->resp, part, error) || !track_load(&work->ecg, part, error) ||
        !track_load(&work->pleth, part, error))
        return false;
    breathing_take(work, &all->breathing, part);
    heart_take(work, &all->heart);
    for (size_t i = 0; i < all->recoils.count; i++) {
        if (!track_load(&work->bcg.items[i], part, error))
            return false;
        recoil_take(work, all->recoils.items[i], part);
    }
    return true;
}

static bool run_parts(study *work, bcg_error *error)
{
    parts all = {0};
    for (size_t i = 0; i < work->bcg.count; i++)
        BCG_PUSH(all.recoils, recoil_new(work, &work->bcg.items[i]));
    bool good = true;
    for (size_t index = 0; good && index < piece_count(&work->settings); index++) {
        piece part = piece_at(&work->settings, index);
        good = take_piece(work, &all, &part, error);
    }
    heart_finish(work, &all.heart);
    breathing_finish(work, &all.breathing);
    for (size_t i = 0; i < all.recoils.count; i++) {
        recoil_finish(work, all.recoils.items[i]);
        recoil_free(all.recoils.items[i]);
    }
    free(all.recoils.items);
    if (all.heart.median)
        bcg_median_beat_free(all.heart.median);
    return good;
}

static void store_record(study *work)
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

bool bcg_study_run(bcg_store *store, int64_t session_id, const bcg_study_settings *settings,
                   bcg_summary *summary, bcg_error *error)
{
    study work = {.settings = *settings, .summary = summary};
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
