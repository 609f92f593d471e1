/* Does with a capture on standard input what bcgd does with its ports, but in simulated time:
 * `fast_forward STATION DATABASE SECONDS` commits a live session every SECONDS, with provisional
 * times. Prints its peak memory in kB after each simulated hour. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "bcg/recorder/acquire.h"
#include "recorder/acquire/capture_line.h"

#define HOUR_NS (3600 * BCG_SECOND_NS)

static void must(bool done, const bcg_error *error)
{
    if (!done)
        exit(bcg_error_report(error));
}

static void feed(bcg_acquire *acquire, const bcg_station *station, const bcg_capture_line *line)
{
    size_t device = 0;
    while (device + 1 < station->device_count &&
           strcmp(station->devices[device].name, line->device) != 0)
        device++;
    if (line->type == BCG_LINE_OPEN)
        bcg_acquire_open(acquire, device, line->t_ns);
    else if (line->type == BCG_LINE_BYTES)
        bcg_acquire_bytes(acquire, device, line->t_ns, line->bytes, line->size);
}

static void record(const bcg_station *station, bcg_store *store, int64_t every_ns)
{
    bcg_error error;
    bcg_session_spec spec = {.source = "live", .station = station->json};
    bcg_writer *writer = bcg_writer_begin(store, &spec, BCG_WRITE_LIVE, &error);
    must(writer, &error);
    bcg_acquire *acquire = bcg_acquire_new(station, &(bcg_acquire_hooks){0});
    bcg_batch *batch = bcg_batch_new();
    bcg_acquire_start(acquire, 0, &spec, false);
    char *text = NULL;
    size_t room = 0;
    int64_t now_ns = 0;
    for (ssize_t size; (size = getline(&text, &room, stdin)) > 0;) {
        bcg_capture_line line;
        text[size - 1] = '\0';
        must(bcg_line_parse(text, (size_t)size - 1, &line, &error), &error);
        if (line.type == BCG_LINE_COMMENT)
            continue;
        feed(acquire, station, &line);
        if (line.t_ns / every_ns > now_ns / every_ns) {
            bcg_acquire_flush(acquire, line.t_ns, batch);
            must(bcg_writer_write(writer, batch, &error), &error);
            bcg_batch_clear(batch);
        }
        struct rusage usage;
        if (line.t_ns / HOUR_NS > now_ns / HOUR_NS && getrusage(RUSAGE_SELF, &usage) == 0)
            printf("%ld\n", usage.ru_maxrss);
        now_ns = line.t_ns;
    }
    bcg_acquire_stop(acquire, now_ns, batch);
    must(bcg_writer_write(writer, batch, &error) && bcg_writer_finish(writer, true, &error),
         &error);
    free(text);
    bcg_batch_free(batch);
    bcg_acquire_free(acquire);
    bcg_writer_free(writer);
}

int main(int argc, char **argv)
{
    double every_s;
    if (argc != 4 || !bcg_text_number(argv[3], &every_s) || every_s < 0.001) {
        fputs("Usage: fast_forward STATION DATABASE SECONDS < CAPTURE\n", stderr);
        return BCG_EXIT_USAGE;
    }
    bcg_error error;
    bcg_station *station = bcg_station_load(argv[1], &error);
    must(station, &error);
    bcg_store *store = bcg_store_open(argv[2], BCG_STORE_CREATE, &error);
    must(store, &error);
    record(station, store, llround(every_s * BCG_SECOND_NS));
    bcg_store_close(store);
    bcg_station_free(station);
    return BCG_EXIT_DONE;
}
