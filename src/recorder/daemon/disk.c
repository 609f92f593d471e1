/* One job at a time runs on libuv's thread pool, so nothing needs a lock: `job` belongs to the
 * worker while `busy`, and everything else always belongs to the loop. A batch moves
 *
 *     fresh -> waiting -> job.handed -> job.unwritten -> the database
 *
 * by a swap when the next place is empty and by a merge when it is not. A batch that has failed is
 * tried again as it is, which the writer needs and which keeps each attempt small. Past the memory
 * limit it is the fresh values that are shed, so that all that already waits is kept. */
#include "disk.h"

#include <math.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "bcg/store/verdict.h"

#define STALL_NS (2 * BCG_SECOND_NS)
#define UPKEEP_NS (900 * BCG_MILLISECOND_NS) /* every second tick */

enum {
    KEPT_BATCH_BYTES = 128 * 1024
};

/* An empty batch is not the same as none: writing it would withdraw the provisional times. */
typedef struct {
    bcg_batch *batch;
    bool filled;
} batch_place;

typedef struct {
    const char *path;
    bcg_store *store;
    bcg_writer *writer;
    bcg_session_spec spec;
    batch_place handed, unwritten;
    bool begin;           /* still to do, */
    const char *ended_by; /* and so is the end, unless this is NULL */
    int64_t session_id;
    bool failed;
    bcg_error error;
    double free_bytes;
    bcg_store_upkeep upkeep;
    cJSON *verdicts; /* of the latest session that ended; not touched again until the next does */
} disk_job;

struct bcg_disk {
    uv_loop_t *loop;
    void (*progressed)(void *context);
    void *context;
    size_t limit_bytes;

    uv_work_t work;
    disk_job job;
    bool busy;
    int64_t dispatched_ns;
    size_t job_bytes;

    bcg_session_spec spec;
    batch_place fresh, waiting;
    bool begin;           /* not handed over yet, */
    const char *ended_by; /* nor is the end, unless this is NULL */
    bool finishing;       /* handed over */
    bcg_shedder *shedder;
    double submitted_s, shed_from_s;
    bcg_disk_status status;
    bcg_error problem, warning;
};

static size_t place_size(const batch_place *place)
{
    return place->filled ? bcg_batch_size(place->batch) : 0;
}

/* Gives back the memory of a backlog or a fast board, and keeps that of an ordinary batch. */
static void place_release(batch_place *place, size_t held_bytes)
{
    if (held_bytes > KEPT_BATCH_BYTES) {
        bcg_batch_free(place->batch);
        place->batch = bcg_batch_new();
    }
    bcg_batch_clear(place->batch);
    place->filled = false;
}

static void place_move(batch_place *to, batch_place *from)
{
    if (from->filled && to->filled) {
        size_t held_bytes = place_size(from);
        bcg_batch_merge(to->batch, from->batch);
        place_release(from, held_bytes);
    } else if (from->filled) {
        batch_place empty = *to;
        *to = *from;
        *from = empty;
    }
}

static double measure_free_bytes(const char *path)
{
    struct statvfs space;
    return statvfs(path, &space) == 0 ? (double)space.f_bavail * (double)space.f_frsize : NAN;
}

static bool write_job(disk_job *job)
{
    if (job->begin) {
        job->writer = bcg_writer_begin(job->store, &job->spec, BCG_WRITE_LIVE, &job->error);
        if (!job->writer)
            return false;
        job->begin = false;
    }
    while (job->unwritten.filled || job->handed.filled) {
        if (!job->unwritten.filled)
            place_move(&job->unwritten, &job->handed);
        if (!bcg_writer_write(job->writer, job->unwritten.batch, &job->error))
            return false;
        place_release(&job->unwritten, place_size(&job->unwritten));
    }
    return !job->ended_by || bcg_writer_end(job->writer, true, job->ended_by, &job->error);
}

static cJSON *read_verdicts(const disk_job *job)
{
    bcg_error error;
    bcg_verdicts verdicts = {0};
    bcg_reader *reader = bcg_reader_open(job->store, job->session_id, &error);
    bool good = reader && bcg_verdicts_read(reader, &verdicts, &error);
    cJSON *list = good ? bcg_verdicts_json(&verdicts) : NULL;
    if (!good)
        bcg_log("%s", error.message);
    free(verdicts.items);
    if (reader)
        bcg_reader_close(reader);
    return list;
}

static void on_worker(uv_work_t *work)
{
    disk_job *job = &((bcg_disk *)work->data)->job;
    job->failed = !write_job(job);
    bcg_store_maintain(job->store, &job->upkeep);
    /* A session that follows its database to a new file gets another id there. */
    if (job->writer)
        job->session_id = bcg_writer_session_id(job->writer);
    if (job->ended_by && !job->failed) {
        bcg_writer_free(job->writer);
        job->writer = NULL;
        job->ended_by = NULL;
        cJSON_Delete(job->verdicts);
        job->verdicts = read_verdicts(job);
    }
    job->free_bytes = measure_free_bytes(job->path);
}

static void dispatch(bcg_disk *disk);

static void take_upkeep(bcg_disk *disk, const bcg_store_upkeep *upkeep)
{
    bool warns = upkeep->warning.message[0];
    if (upkeep->notice.message[0])
        bcg_log("%s", upkeep->notice.message);
    if (warns && (!disk->status.warning || upkeep->homeless != disk->status.homeless))
        bcg_log("%s", upkeep->warning.message);
    disk->warning = upkeep->warning;
    disk->status.warning = warns ? disk->warning.message : NULL;
    disk->status.homeless = upkeep->homeless;
}

static void on_job_done(uv_work_t *work, int cancelled)
{
    (void)cancelled;
    bcg_disk *disk = work->data;
    const disk_job *job = &disk->job;
    bcg_disk_status *status = &disk->status;
    disk->busy = false;
    disk->job_bytes = place_size(&job->unwritten) + place_size(&job->handed);
    if (job->failed) {
        bcg_error_set(&disk->problem, "%s; the recording waits in memory", job->error.message);
        if (!status->failing)
            bcg_log("%s", disk->problem.message);
    } else if (status->failing || status->stalled) {
        bcg_log("the database takes writes again");
    }
    take_upkeep(disk, &job->upkeep);
    status->failing = job->failed;
    status->stalled = false;
    status->free_bytes = job->free_bytes;
    if (!disk->begin)
        status->session_id = job->session_id;
    if (disk->finishing && !job->ended_by) {
        status->unfinished = disk->finishing = false;
        status->verdicts = job->verdicts;
    }
    if (!job->failed && (disk->begin || disk->waiting.filled))
        dispatch(disk);
    disk->progressed(disk->context);
}

static void dispatch(bcg_disk *disk)
{
    disk_job *job = &disk->job;
    if (disk->busy)
        return;
    if (disk->begin) {
        job->spec = disk->spec;
        job->session_id = 0;
        job->begin = true;
    }
    if (disk->ended_by) {
        job->ended_by = disk->ended_by;
        disk->finishing = true;
    }
    disk->begin = false;
    disk->ended_by = NULL;
    disk->job_bytes += place_size(&disk->waiting);
    place_move(&job->handed, &disk->waiting);
    disk->busy = true;
    disk->dispatched_ns = bcg_time_now_ns();
    uv_queue_work(disk->loop, &disk->work, on_worker, on_job_done);
}

/* Links stay as they are: the database is wherever the path leads at the time. */
static char *make_absolute(const char *path)
{
    char *folder = path[0] == '/' ? NULL : getcwd(NULL, 0);
    char *whole_path = folder ? bcg_format("%s/%s", folder, path) : bcg_strdup(path);
    free(folder);
    return whole_path;
}

bcg_disk *bcg_disk_open(uv_loop_t *loop, const char *path, size_t backlog_limit_bytes,
                        bcg_last_session *last, void (*progressed)(void *context), void *context,
                        bcg_error *error)
{
    char *whole_path = make_absolute(path);
    bcg_store *store = bcg_store_open(whole_path, BCG_STORE_RECORD, error);
    if (!store || !bcg_last_session_read(store, last, error)) {
        bcg_store_close(store);
        free(whole_path);
        return NULL;
    }
    bcg_disk *disk = bcg_alloc(1, sizeof *disk);
    disk->job = (disk_job){.path = whole_path,
                           .store = store,
                           .handed.batch = bcg_batch_new(),
                           .unwritten.batch = bcg_batch_new()};
    disk->fresh.batch = bcg_batch_new();
    disk->waiting.batch = bcg_batch_new();
    disk->loop = loop;
    disk->progressed = progressed;
    disk->context = context;
    disk->limit_bytes = backlog_limit_bytes;
    disk->work.data = disk;
    disk->status.path = disk->job.path;
    disk->status.free_bytes = measure_free_bytes(path);
    return disk;
}

void bcg_disk_close(bcg_disk *disk)
{
    if (!disk)
        return;
    if (disk->job.writer)
        bcg_writer_free(disk->job.writer);
    bcg_store_close(disk->job.store);
    cJSON_Delete(disk->job.verdicts);
    bcg_shedder_free(disk->shedder);
    bcg_batch_free(disk->waiting.batch);
    bcg_batch_free(disk->fresh.batch);
    bcg_batch_free(disk->job.unwritten.batch);
    bcg_batch_free(disk->job.handed.batch);
    free((char *)disk->job.path);
    free(disk);
}

void bcg_disk_begin(bcg_disk *disk, const bcg_session_spec *spec)
{
    disk->spec = *spec;
    disk->begin = true;
    bcg_shedder_free(disk->shedder);
    disk->shedder = bcg_shedder_new();
    disk->submitted_s = 0;
    disk->status.session_id = 0;
    disk->status.shed_s = 0;
    disk->status.verdicts = NULL;
    disk->status.unfinished = true;
    dispatch(disk);
}

bcg_batch *bcg_disk_batch(bcg_disk *disk)
{
    return disk->fresh.batch;
}

static size_t backlog_bytes(const bcg_disk *disk)
{
    return disk->job_bytes + place_size(&disk->waiting);
}

static void count_shed(bcg_disk *disk, double t_s)
{
    if (!disk->status.shedding) {
        bcg_log("the backlog has reached its limit; samples are lost until the database takes it");
        disk->status.shedding = true;
        disk->shed_from_s = disk->submitted_s;
    }
    disk->status.shed_s += t_s - disk->submitted_s;
}

static void record_gap(bcg_disk *disk)
{
    bcg_event gap = {.t_s = disk->shed_from_s,
                     .kind = "disk_gap",
                     .detail = "the database took nothing for too long",
                     .duration_s = disk->submitted_s - disk->shed_from_s};
    bcg_batch_event(disk->fresh.batch, &gap, BCG_FINAL);
    disk->status.shedding = false;
}

void bcg_disk_submit(bcg_disk *disk, double t_s, const char *ended_by)
{
    bool shed = !ended_by && backlog_bytes(disk) > disk->limit_bytes;
    bcg_shedder_pass(disk->shedder, disk->fresh.batch, shed);
    if (shed)
        count_shed(disk, t_s);
    else if (disk->status.shedding)
        record_gap(disk);
    disk->submitted_s = t_s;
    disk->fresh.filled = true;
    place_move(&disk->waiting, &disk->fresh);
    disk->ended_by = ended_by;
    dispatch(disk);
}

void bcg_disk_tick(bcg_disk *disk)
{
    bcg_disk_status *status = &disk->status;
    int64_t since_ns = bcg_time_now_ns() - disk->dispatched_ns;
    if (disk->busy && since_ns > STALL_NS && !status->failing && !status->stalled) {
        status->stalled = true;
        bcg_error_set(&disk->problem, "the database is slow or locked; the recording waits in "
                                      "memory. Check the disk, and end other programs' writes");
        bcg_log("%s", disk->problem.message);
    }
    if (status->failing || since_ns > UPKEEP_NS)
        dispatch(disk);
}

bcg_disk_status bcg_disk_report(const bcg_disk *disk)
{
    bcg_disk_status status = disk->status;
    status.backlog_bytes = backlog_bytes(disk);
    status.problem = status.failing || status.stalled ? disk->problem.message : NULL;
    return status;
}
