/* Plays in real time. The player runs a little ahead of the clock, and each of its outputs is
 * written at its own moment, so the host sees the link's timing and not that of a polling loop.
 *
 * Nothing here blocks on a port. Bytes for a port that nobody has open are dropped, as a closed
 * serial port drops them; a slow reader gets a backlog like the kernel's, and then loses bytes. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "bcg/base/time.h"
#include "output.h"
#include "player.h"

#define STRIDE_NS (5 * BCG_MILLISECOND_NS) /* between looks at what the host does */
#define TERMINALS "/dev/pts/"

enum {
    BACKLOG_BYTES = 512 * 1024,
    NAME_SIZE = 64
};

typedef struct {
    char *link;
    int master; /* -1: unplugged */
    bool listened_to;
    BCG_ARRAY(uint8_t) backlog;
    uint64_t overrun_bytes;
} terminal;

typedef struct {
    const bcg_sim_run *run;
    bcg_player *player;
    terminal *terminals;
    struct pollfd *polls;
    size_t count;
    int64_t origin_ns;
} stage;

/* Removes a link that a killed simulator left, and nothing else. */
static void remove_stale_link(const char *path)
{
    char target[NAME_SIZE] = "";
    if (readlink(path, target, sizeof target - 1) > 0 &&
        strncmp(target, TERMINALS, strlen(TERMINALS)) == 0)
        unlink(path);
}

/* The other end is opened once: to set it raw, and so that the master shows a hang-up from then
 * on whenever nobody has it open. */
static bool make_raw(const char *name)
{
    int slave = open(name, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (slave < 0)
        return false;
    struct termios settings;
    bool raw = tcgetattr(slave, &settings) == 0;
    if (raw) {
        cfmakeraw(&settings);
        raw = tcsetattr(slave, TCSANOW, &settings) == 0;
    }
    close(slave);
    return raw;
}

static bool plug(terminal *self, bcg_error *error)
{
    if (self->master >= 0)
        return true;
    char name[NAME_SIZE];
    int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (master < 0 || grantpt(master) != 0 || unlockpt(master) != 0 ||
        ptsname_r(master, name, sizeof name) != 0 || !make_raw(name))
        bcg_error_set(error, "cannot make a pseudo-terminal: %s", strerror(errno));
    else if (symlink(name, self->link) != 0)
        bcg_error_set(error, "cannot make the link %s: %s; choose another --dir", self->link,
                      strerror(errno));
    else
        self->master = master;
    if (master >= 0 && self->master < 0)
        close(master);
    return self->master >= 0;
}

static void unplug(terminal *self)
{
    if (self->master < 0)
        return;
    unlink(self->link);
    close(self->master);
    self->master = -1;
    self->listened_to = false;
    self->backlog.count = 0;
}

static void write_backlog(terminal *self)
{
    if (self->backlog.count == 0)
        return;
    ssize_t written = write(self->master, self->backlog.items, self->backlog.count);
    if (written > 0)
        BCG_DROP(self->backlog, (size_t)written);
}

static void deliver(terminal *self, const uint8_t *bytes, size_t size)
{
    if (!self->listened_to)
        return;
    if (self->backlog.count + size > BACKLOG_BYTES) {
        self->overrun_bytes += size;
        return;
    }
    BCG_RESERVE(self->backlog, self->backlog.count + size);
    memcpy(self->backlog.items + self->backlog.count, bytes, size);
    self->backlog.count += size;
    write_backlog(self);
}

/* Learns which ports are open, and passes on the host's commands. */
static void attend_to_host(stage *self)
{
    for (size_t i = 0; i < self->count; i++)
        self->polls[i] = (struct pollfd){.fd = self->terminals[i].master, .events = POLLIN};
    if (poll(self->polls, self->count, 0) < 0)
        return;
    for (size_t i = 0; i < self->count; i++) {
        terminal *port = &self->terminals[i];
        port->listened_to = port->master >= 0 && !(self->polls[i].revents & POLLHUP);
        if (!port->listened_to)
            port->backlog.count = 0;
        write_backlog(port);
        uint8_t bytes[BCG_SETUP_MAX];
        ssize_t size =
            self->polls[i].revents & POLLIN ? read(port->master, bytes, sizeof bytes) : 0;
        if (size > 0)
            bcg_player_command(self->player, i, bytes, (size_t)size);
    }
}

static void sleep_until(const stage *self, int64_t time_ns)
{
    int64_t wake_ns = self->origin_ns + time_ns;
    struct timespec wake = {wake_ns / BCG_SECOND_NS, wake_ns % BCG_SECOND_NS};
    if (bcg_time_now_ns() < wake_ns)
        clock_nanosleep(CLOCK_BOOTTIME, TIMER_ABSTIME, &wake, NULL);
}

static bool play_until(stage *self, int64_t until_ns, bcg_error *error)
{
    for (bcg_output output; bcg_player_next(self->player, until_ns, &output);) {
        terminal *port = &self->terminals[output.device];
        sleep_until(self, output.reading.time_ns);
        if (output.kind == BCG_OUTPUT_BYTES)
            deliver(port, output.reading.bytes, output.reading.size);
        else if (output.kind == BCG_OUTPUT_UNPLUG)
            unplug(port);
        else if (!plug(port, error))
            return false;
    }
    return true;
}

static bool play(stage *self, const char *folder, bcg_error *error)
{
    const bcg_sim_run *run = self->run;
    prctl(PR_SET_TIMERSLACK, 1UL);
    self->origin_ns = bcg_time_now_ns();
    bcg_truth_start(run->truth, self->origin_ns);
    /* The station file comes last, so that whoever waits for it finds the ports. */
    if (!play_until(self, 0, error) || !bcg_run_write_config(run, folder, error))
        return false;
    bcg_log("playing %zu boards; their station file is %s", self->count, run->config_path);

    double end_ns = run->scenario->duration_s * BCG_SECOND_NS;
    for (int64_t time_ns = 0; !*run->stop && (double)time_ns < end_ns; time_ns += STRIDE_NS) {
        sleep_until(self, time_ns);
        attend_to_host(self);
        if (!play_until(self, time_ns + STRIDE_NS, error))
            return false;
        bcg_truth_flush(run->truth);
    }
    return true;
}

static bool play_in(const bcg_sim_run *run, const char *folder, bcg_error *error)
{
    const bcg_station *station = run->scenario->station;
    stage self = {.run = run,
                  .player = bcg_player_new(run->scenario, run->truth),
                  .terminals = bcg_alloc(station->device_count, sizeof(terminal)),
                  .polls = bcg_alloc(station->device_count, sizeof(struct pollfd)),
                  .count = station->device_count};
    for (size_t i = 0; i < self.count; i++) {
        self.terminals[i].link = bcg_format("%s/%s", folder, station->devices[i].name);
        self.terminals[i].master = -1;
        remove_stale_link(self.terminals[i].link);
    }

    bool played = play(&self, folder, error);

    for (size_t i = 0; i < self.count; i++) {
        terminal *port = &self.terminals[i];
        if (port->overrun_bytes > 0)
            bcg_log("%s: dropped %" PRIu64 " bytes that were not read in time",
                    station->devices[i].name, port->overrun_bytes);
        unplug(port);
        free(port->backlog.items);
        free(port->link);
    }
    free(self.polls);
    free(self.terminals);
    bcg_player_free(self.player);
    return played;
}

bool bcg_run_terminals(const bcg_sim_run *run, const char *folder, bcg_error *error)
{
    char *absolute = realpath(folder, NULL);
    if (!absolute)
        return BCG_FAIL(error, "cannot use the folder %s: %s", folder, strerror(errno));
    bool played = play_in(run, absolute, error);
    free(absolute);
    return played;
}

int bcg_run_claim_folder(const char *folder, bcg_error *error)
{
    bool exists = mkdir(folder, 0777) == 0 || errno == EEXIST;
    int lock = exists ? open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (lock < 0) {
        bcg_error_set(error, "cannot use the folder %s: %s; choose another --dir", folder,
                      strerror(errno));
    } else if (flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        bcg_error_set(error, "another bcgsim is playing in %s; stop it or choose another --dir",
                      folder);
        close(lock);
        lock = -1;
    }
    return lock;
}
