/* Takes a session through the parts of the analysis. */
#include <cjson/cJSON.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/pulse/arrival.h"
#include "bcg/base/time.h"
#include "bcg/results/analyses.h"
#include "parts.h"

static const char *const tables[] = {"analyses",
                                     "results",
                                     "analysis_notes",
                                     "beats",
                                     "breaths",
                                     "pauses",
                                     "triggers",
                                     "averages",
                                     "waves",
                                     "median_beats",
                                     "ecg_waves",
                                     "spectra",
                                     "emg",
                                     "contractions",
                                     "condition_results",
                                     "condition_averages",
                                     "condition_waves",
                                     NULL};

static char *describe_settings(const analysis *work)
{
    bcg_analysis_settings made = work->settings;
    const track *trigger = work->trigger || !work->bcg.count ? work->trigger : work->bcg.items;
    made.ecg = work->ecg.name;
    made.pleth = work->pleth.name;
    made.resp = work->resp.name;
    made.trigger = trigger && trigger->usable ? track_kind_names[trigger->kind] : NULL;
    made.window = ballisto_window(work, trigger ? trigger : &work->ecg);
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

static bool find_beats(const analysis *work, track *self)
{
    if (!track_detect(work, self, work->whole.time))
        return false;
    if (self->channel && self->kind != TRACK_RESP) {
        correct_beats(work, self);
        bcg_beats_label(self->beats, 1);
    }
    return true;
}

static void choose_trigger(analysis *work)
{
    const char *kind = work->settings.trigger;
    if (kind ? strcmp(kind, "ecg") == 0 : work->ecg.usable)
        work->trigger = &work->ecg;
    else if (kind ? strcmp(kind, "pleth") == 0 : work->pleth.usable)
        work->trigger = &work->pleth;
}

static bool run_parts(analysis *work)
{
    if (!find_beats(work, &work->ecg) || !find_beats(work, &work->pleth) ||
        !find_beats(work, &work->resp) || !breathing_find_pauses(work, &work->resp))
        return false;
    choose_trigger(work);
    work->pleth_inverted = pleth_seems_inverted(work);
    work->arrivals_s = bcg_arrival_times(work->ecg.beats, work->pleth.beats,
                                         bcg_arrival_usual_s(work->ecg.beats, work->pleth.beats));
    heart_store_beats(work, &work->ecg);
    heart_store_beats(work, &work->pleth);
    breathing_store(work, &work->resp);
    bool good = true;
    for (size_t i = 0; good && i <= work->conditions.count; i++) {
        const scope *over = i ? &work->conditions.items[i - 1] : &work->whole;
        good = heart_give(work, over) && breathing_give(work, over);
    }
    for (size_t i = 0; good && i < work->bcg.count; i++) {
        good = find_beats(work, &work->bcg.items[i]) && ballisto_give(work, &work->bcg.items[i]);
        heart_store_beats(work, &work->bcg.items[i]);
    }
    note_unused_corrections(work);
    return good && muscles_give(work) && spectra_store(work);
}

static void store_record(const analysis *work, const bcg_analysis_settings *options)
{
    bcg_summary *summary = work->whole.summary;
    bool any = work->ecg.channel || work->pleth.channel || work->resp.channel || work->bcg.count;
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)); i++)
        any |= muscles_include(work, channel);
    if (!summary->figures.count)
        give_note(&work->whole, NULL,
                  any ? "no usable signal in this session"
                      : "nothing was analysed: no channel is of a kind that has figures, or looks "
                        "like an ECG or a pleth");
    store_summary(summary, work->results);
    summary->settings = describe_settings(work);
    summary->from_s = work->settings.from_s;
    summary->to_s = work->settings.to_s;
    char *chosen = bcg_analysis_write_json(options);
    const bcg_session *session = bcg_reader_session(work->reader);
    bcg_time_label now = bcg_time_iso(bcg_time_wall_ns());
    BCG_RESULTS_ADD(work->results, "analyses", BCG_TEXT(now.text), BCG_TEXT(BCG_VERSION),
                    BCG_REAL(session->duration_s), BCG_TEXT(summary->settings),
                    BCG_INTEGER(session->revision), BCG_TEXT(chosen));
    free(chosen);
}

static void close_all(analysis *work)
{
    for (size_t i = 0; i < work->bcg.count; i++)
        track_close(&work->bcg.items[i]);
    free(work->bcg.items);
    track_close(&work->resp);
    track_close(&work->pleth);
    track_close(&work->ecg);
    free(work->arrivals_s);
    free(work->whole.time.items);
    for (size_t i = 0; i < work->conditions.count; i++)
        free(work->conditions.items[i].time.items);
    free(work->conditions.items);
    bcg_marks_free(&work->marks);
    bcg_corrections_free(&work->corrections);
    if (work->reader)
        bcg_reader_close(work->reader);
}

bool bcg_analysis_run(bcg_store *store, int64_t session_id, const bcg_analysis_settings *settings,
                      bcg_summary *summary, bcg_error *error)
{
    analysis work = {.settings = *settings, .error = error, .whole.summary = summary};
    work.results = bcg_results_begin(store, session_id, tables, error);
    work.reader = work.results ? bcg_reader_open(store, session_id, error) : NULL;
    bool good = work.reader && bcg_corrections_read(work.reader, &work.corrections, error) &&
                bcg_marks_read(store, session_id, &work.marks, error) && choose_tracks(&work) &&
                run_parts(&work);
    if (good)
        store_record(&work, settings);
    close_all(&work);
    good = good && bcg_results_commit(work.results, error);
    bcg_results_free(work.results);
    return good;
}

/* Release 1 kept only the settings as they were made. What it fitted to a session that has grown
 * since is left open. */
static cJSON *earlier_options(const bcg_analysis_record *record)
{
    static const char *const fitted[] = {"to_s", "trigger", "before_s", "after_s"};
    cJSON *earlier = cJSON_Parse(record->options ? record->options : record->settings);
    for (size_t i = 0; i < BCG_COUNT(fitted) && !record->options && record->grown; i++)
        cJSON_DeleteItemFromObject(earlier, fitted[i]);
    return earlier;
}

static bool run_again(bcg_store *store, int64_t session_id, const bcg_analysis_settings *given,
                      bcg_summary *summary, bcg_error *error)
{
    bcg_analysis_record record;
    bool good = bcg_analysis_record_read(store, session_id, &record, error);
    char *text = given ? bcg_analysis_write_json(given) : NULL;
    cJSON *now = cJSON_Parse(text), *earlier = earlier_options(&record);
    bcg_analysis_settings settings = bcg_analysis_defaults();
    bcg_analysis_read_json(now, &settings);
    bcg_analysis_read_json(earlier, &settings);
    if (good && (given || !record.current))
        good = bcg_analysis_run(store, session_id, &settings, summary, error);
    bcg_analysis_settings_free(&settings);
    cJSON_Delete(earlier);
    cJSON_Delete(now);
    free(text);
    free(record.settings);
    free(record.options);
    return good;
}

bool bcg_analysis_run_again(bcg_store *store, int64_t session_id,
                            const bcg_analysis_settings *settings, bcg_summary *summary,
                            bcg_error *error)
{
    return run_again(store, session_id, settings, summary, error);
}

bool bcg_analysis_update(bcg_store *store, int64_t session_id, bcg_error *error)
{
    bcg_summary summary = {0};
    bool good = run_again(store, session_id, NULL, &summary, error);
    bcg_summary_free(&summary);
    return good;
}
