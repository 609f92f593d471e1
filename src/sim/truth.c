#include "truth.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/time.h"

/* Device names need no escaping: the station file allows only plain ones. */
struct bcg_truth {
    FILE *file;
    const char *path;
    const bcg_scenario *scenario;
    bool with_samples;
    double origin_s;
    bcg_body *body;
    int64_t beat_number, breath_number; /* of the next to state, which are: */
    bcg_beat_truth beat;
    double breath_s;
    bcg_gesture_truth (*gesture)(uint64_t seed, int64_t number); /* NULL: nobody makes any */
    int64_t gesture_number;
};

bcg_truth *bcg_truth_open(const char *path, const bcg_scenario *scenario, bool with_samples,
                          bcg_error *error)
{
    FILE *file = fopen(path, "we");
    if (!file) {
        bcg_error_set(error, "cannot write the truth to %s: %s", path, strerror(errno));
        return NULL;
    }
    bcg_truth *truth = bcg_alloc(1, sizeof *truth);
    *truth = (bcg_truth){.file = file,
                         .path = path,
                         .scenario = scenario,
                         .with_samples = with_samples,
                         .body = bcg_body_new(&scenario->body),
                         .beat_number = -1,
                         .breath_number = -1};
    do
        truth->beat = bcg_body_beat(truth->body, truth->beat_number++);
    while (truth->beat.r_s < 0);
    do
        truth->breath_s = bcg_body_breath_peak_s(truth->body, truth->breath_number++);
    while (truth->breath_s < 0);
    for (size_t i = 0; i < scenario->station->device_count && !truth->gesture; i++)
        truth->gesture = bcg_board_find(&scenario->station->devices[i], error)->gesture;
    return truth;
}

void bcg_truth_start(bcg_truth *truth, int64_t origin_ns)
{
    if (!truth)
        return;
    const bcg_scenario *scenario = truth->scenario;
    truth->origin_s = (double)origin_ns / BCG_SECOND_NS;
    fprintf(truth->file, "{\"kind\":\"start\",\"t\":%.6f,\"seed\":%" PRIu64 "}\n", truth->origin_s,
            scenario->body.seed);
    for (size_t i = 0; i < scenario->faults.count; i++) {
        const bcg_fault *fault = &scenario->faults.items[i];
        fprintf(truth->file,
                "{\"kind\":\"fault\",\"t\":%.6f,\"end\":%.6f,\"fault\":\"%s\",\"device\":\"%s\"}\n",
                truth->origin_s + fault->start_s, truth->origin_s + fault->end_s,
                bcg_fault_names[fault->kind], fault->device ? fault->device->name : "");
    }
    for (size_t i = 0; i < scenario->body.hold_count; i++) {
        double start_s = truth->origin_s + bcg_body_hold_start_s(truth->body, i);
        fprintf(truth->file, "{\"kind\":\"pause\",\"t\":%.6f,\"end\":%.6f}\n", start_s,
                start_s + scenario->body.holds[i].length_s);
    }
}

void bcg_truth_advance(bcg_truth *truth, int64_t time_ns)
{
    if (!truth)
        return;
    double time_s = (double)time_ns / BCG_SECOND_NS, origin_s = truth->origin_s;
    while (truth->beat.r_s <= time_s) {
        const bcg_beat_truth *beat = &truth->beat;
        fprintf(truth->file,
                "{\"kind\":\"beat\",\"r\":%.6f,\"i\":%.6f,\"j\":%.6f,\"pleth\":%.6f,\"label\":\"%"
                "s\"}\n",
                origin_s + beat->r_s, origin_s + beat->i_s, origin_s + beat->j_s,
                origin_s + beat->pleth_s, beat->ectopic ? "ectopic" : "normal");
        truth->beat = bcg_body_beat(truth->body, truth->beat_number++);
    }
    while (truth->breath_s <= time_s) {
        fprintf(truth->file, "{\"kind\":\"breath\",\"t\":%.6f}\n", origin_s + truth->breath_s);
        truth->breath_s = bcg_body_breath_peak_s(truth->body, truth->breath_number++);
    }
    for (; truth->gesture; truth->gesture_number++) {
        bcg_gesture_truth made = truth->gesture(truth->scenario->body.seed, truth->gesture_number);
        if (made.start_s > time_s)
            break;
        fprintf(truth->file, "{\"kind\":\"gesture\",\"t\":%.6f,\"end\":%.6f,\"gesture\":\"%s\"}\n",
                origin_s + made.start_s, origin_s + made.end_s, made.name);
    }
}

void bcg_truth_flush(bcg_truth *truth)
{
    if (truth)
        fflush(truth->file);
}

void bcg_truth_sample(bcg_truth *truth, const bcg_device *device, int64_t time_ns,
                      const bcg_tick *tick, bool lost)
{
    if (!truth || !truth->with_samples)
        return;
    fprintf(truth->file,
            "{\"kind\":\"%s\",\"device\":\"%s\",\"t\":%.7f,\"raw\":", lost ? "lost" : "sample",
            device->name, truth->origin_s + (double)time_ns / BCG_SECOND_NS);
    for (size_t i = 0; i < tick->raw_count; i++)
        fprintf(truth->file, "%c%" PRId32, i == 0 ? '[' : ',', tick->raw[i]);
    fputs("]}\n", truth->file);
}

void bcg_truth_board(bcg_truth *truth, const bcg_device *device, const bcg_board_truth *board)
{
    if (!truth)
        return;
    fprintf(truth->file,
            "{\"kind\":\"board\",\"device\":\"%s\",\"rate\":%.7f,\"delay_ms\":%g,"
            "\"error_ppm\":%.3f,\"warmup_ppm\":%.3f,\"samples\":%" PRId64 ",\"lost\":%" PRId64
            "}\n",
            device->name, board->rate_hz, board->delay_ms, board->oscillator.error_ppm,
            board->oscillator.warmup_ppm, board->samples, board->lost);
}

bool bcg_truth_close(bcg_truth *truth, bcg_error *error)
{
    if (!truth)
        return true;
    bool written = !ferror(truth->file);
    written = fclose(truth->file) == 0 && written;
    if (!written)
        bcg_error_set(error, "cannot write the truth to %s: %s", truth->path, strerror(errno));
    bcg_body_free(truth->body);
    free(truth);
    return written;
}
