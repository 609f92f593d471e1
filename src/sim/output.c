#include "output.h"

#include <cjson/cJSON.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/time.h"
#include "bcg/recorder/capture.h"
#include "bcg/recorder/dialogue.h"
#include "player.h"

/* How often a capture's host answers the boards, and looks for a signal or a full disk. */
#define STRIDE_NS (20 * BCG_MILLISECOND_NS)

/* A capture's host says to a board what the daemon would, but takes any bytes for frames. */
typedef struct {
    bcg_talk talk;
    bool open;
    int64_t reads;
} host_port;

static char *station_text(const bcg_station *station, const char *folder)
{
    cJSON *root = cJSON_Parse(station->json);
    cJSON *devices = cJSON_GetObjectItem(root, "devices");
    for (size_t i = 0; folder && i < station->device_count; i++) {
        cJSON *device = cJSON_GetArrayItem(devices, (int)i);
        char *port = bcg_format("%s/%s", folder, station->devices[i].name);
        cJSON_DeleteItemFromObject(device, "usb");
        cJSON_DeleteItemFromObject(device, "port");
        cJSON_AddStringToObject(device, "port", port);
        free(port);
    }
    char *text = cJSON_Print(root);
    cJSON_Delete(root);
    return text;
}

bool bcg_run_write_config(const bcg_sim_run *run, const char *folder, bcg_error *error)
{
    if (!run->config_path)
        return true;
    char *text = station_text(run->scenario->station, folder);
    char *draft = bcg_format("%s.%d.new", run->config_path, (int)getpid());
    FILE *file = text ? fopen(draft, "wxe") : NULL;
    bool written = file && fprintf(file, "%s\n", text) > 0;
    if (file)
        written = fclose(file) == 0 && written && rename(draft, run->config_path) == 0;
    if (!written)
        bcg_error_set(error, "cannot write %s: %s", run->config_path, strerror(errno));
    if (file && !written)
        unlink(draft);
    free(draft);
    free(text);
    return written;
}

static void write_line(FILE *file, const bcg_device *device, const bcg_output *output)
{
    char line[BCG_CAPTURE_ROOM(BCG_LINK_READ_MAX)];
    const bcg_link_reading *reading = &output->reading;
    size_t length = output->kind == BCG_OUTPUT_BYTES
                        ? bcg_capture_format_bytes(line, reading->time_ns, device->name,
                                                   reading->bytes, reading->size)
                        : bcg_capture_format_port(line, reading->time_ns, device->name,
                                                  output->kind == BCG_OUTPUT_PLUG);
    fwrite_unlocked(line, 1, length, file);
}

/* False if the daemon would not have kept it. */
static bool receive(bcg_player *player, host_port *port, const bcg_layout *layout,
                    const bcg_output *output)
{
    port->open = output->kind != BCG_OUTPUT_UNPLUG;
    if (output->kind == BCG_OUTPUT_PLUG) {
        bcg_player_command(player, output->device, layout->setup, layout->setup_size);
        bcg_talk_begin(&port->talk, &layout->dialogue, output->reading.time_ns);
    }
    port->reads++;
    return output->kind != BCG_OUTPUT_BYTES ||
           bcg_talk_hear(&port->talk, output->reading.bytes, output->reading.size);
}

static void speak(bcg_player *player, host_port *port, size_t device, int64_t now_ns)
{
    for (const bcg_utterance *words;
         port->open && (words = bcg_talk_next(&port->talk, now_ns, port->reads, false));)
        bcg_player_command(player, device, words->bytes, words->size);
}

static void write_lines(const bcg_sim_run *run, FILE *file)
{
    int64_t end_ns = llround(run->scenario->duration_s * BCG_SECOND_NS);
    bcg_player *player = bcg_player_new(run->scenario, run->truth);
    const bcg_station *station = run->scenario->station;
    host_port *ports = bcg_alloc(station->device_count, sizeof *ports);
    bcg_player_leave_unattended(player);
    bcg_truth_start(run->truth, 0);
    fputs(BCG_CAPTURE_HEAD, file);
    for (int64_t until_ns = 0; until_ns < end_ns && !*run->stop && !ferror(file);) {
        until_ns = until_ns + STRIDE_NS < end_ns ? until_ns + STRIDE_NS : end_ns;
        for (bcg_output output; bcg_player_next(player, until_ns, &output);) {
            const bcg_device *device = &station->devices[output.device];
            if (receive(player, &ports[output.device], &device->layout, &output))
                write_line(file, device, &output);
        }
        for (size_t i = 0; i < station->device_count; i++)
            speak(player, &ports[i], i, until_ns);
    }
    free(ports);
    bcg_player_free(player);
}

bool bcg_run_capture(const bcg_sim_run *run, const char *path, bcg_error *error)
{
    bool piped = strcmp(path, "-") == 0;
    FILE *file = piped ? stdout : fopen(path, "we");
    if (!file)
        return BCG_FAIL(error, "cannot write %s: %s", path, strerror(errno));
    bool configured = bcg_run_write_config(run, NULL, error);
    if (configured)
        write_lines(run, file);
    bool written = !ferror(file);
    if ((piped ? fflush(file) : fclose(file)) != 0 || !written)
        return BCG_FAIL(error, "cannot write %s: %s", piped ? "the capture" : path,
                        strerror(errno));
    if (*run->stop)
        return BCG_FAIL(error, "interrupted; the capture is shorter than was asked for");
    return configured;
}
