/* A capture is either refused, or goes through decoders, clocks and store into a sound session. */
#include <string.h>

#include "bcg/recorder/replay.h"
#include "stored.h"

static const char station_text[] =
    "{\"devices\":[{\"name\":\"chair\",\"protocol\":\"bcg-chair\",\"port\":\"/a\"},"
    "{\"name\":\"chest\",\"protocol\":\"bcg-chest\",\"port\":\"/b\"},"
    "{\"name\":\"ecg\",\"protocol\":\"adas1000\",\"port\":\"/c\"},"
    "{\"name\":\"medlab\",\"protocol\":\"eg01000\",\"port\":\"/d\"},"
    "{\"name\":\"oximeter\",\"protocol\":\"eg00352\",\"port\":\"/e\"}]}";

typedef struct {
    bcg_store *store;
    bcg_writer *writer;
} target;

static bool write_batch(void *context, const bcg_session_spec *spec, const bcg_batch *batch,
                        bcg_error *error)
{
    target *to = context;
    if (!to->writer) {
        to->store = fuzz_store();
        to->writer = bcg_writer_begin(to->store, spec, BCG_WRITE_WHOLE, error);
    }
    bool written = to->writer && bcg_writer_write(to->writer, batch, error);
    if (!written)
        bcg_error_report(error);
    REQUIRE(written);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bcg_station *station;
    bcg_error error;
    if (!station)
        station = bcg_station_parse("station", station_text, strlen(station_text), &error);
    REQUIRE(station);
    target to = {0};
    bool own_station = memmem(data, size, "#: station", strlen("#: station")) != NULL;
    bcg_replay_setup setup = {.name = "capture",
                              .station = own_station ? NULL : station,
                              .station_path = "absent.json",
                              .context = &to,
                              .write = write_batch};
    bcg_replay *replay = bcg_replay_new(&setup);
    const char *text = (const char *)data;
    bool complete;
    if (bcg_replay_feed(replay, text, size / 2, &error) &&
        bcg_replay_feed(replay, text + size / 2, size - size / 2, &error) &&
        bcg_replay_finish(replay, &complete, &error)) {
        REQUIRE(bcg_writer_finish(to.writer, complete, &error));
        require_sound(to.store, bcg_writer_session_id(to.writer));
    }
    if (to.writer)
        bcg_writer_free(to.writer);
    bcg_replay_free(replay);
    return 0;
}
