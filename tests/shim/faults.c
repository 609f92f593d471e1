/* Preloaded into bcgd, it moves the clocks, makes the disk hang or fail, and gives a
 * pseudo-terminal error counts. The test steers it through the file that BCG_SHIM names; Shim in
 * tests/support/harness.py has the same fields. SQLite writes with pwrite64 and nothing else in the
 * daemon does, so ports and logs go on working.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>

#define SECOND_NS INT64_C(1000000000)

enum {
    POLL_US = 5000
};

typedef struct {
    _Atomic int64_t passed_ns;    /* added to every clock */
    _Atomic int64_t suspended_ns; /* to all but CLOCK_MONOTONIC */
    _Atomic int64_t stepped_ns;   /* to the wall clock alone */
    _Atomic int64_t hanging;      /* writes and syncs wait while it is set */
    _Atomic int64_t write_errno, sync_errno;
    _Atomic int64_t free_bytes;
    _Atomic int64_t clock_error_us; /* of the wall clock, as NTP knows it */
    _Atomic int64_t overruns, framing_errors;
    _Atomic int64_t still_ns, still_wall_ns; /* if set, they stand for the real clocks */
} controls;

static controls at_rest;
static controls *shim = &at_rest;

__attribute__((constructor)) static void attach(void)
{
    const char *path = getenv("BCG_SHIM");
    int descriptor = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (descriptor < 0)
        abort();
    shim = mmap(NULL, sizeof *shim, PROT_READ, MAP_SHARED, descriptor, 0);
    if (shim == MAP_FAILED)
        abort();
    close(descriptor);
}

static int shifted_time(clockid_t clock, struct timespec *now)
{
    if (syscall(SYS_clock_gettime, clock, now) != 0)
        return -1;
    int64_t still_ns = clock == CLOCK_REALTIME ? shim->still_wall_ns : shim->still_ns;
    int64_t now_ns =
        (still_ns ? still_ns : now->tv_sec * SECOND_NS + now->tv_nsec) + shim->passed_ns;
    if (clock == CLOCK_BOOTTIME || clock == CLOCK_REALTIME)
        now_ns += shim->suspended_ns;
    if (clock == CLOCK_REALTIME)
        now_ns += shim->stepped_ns;
    *now = (struct timespec){now_ns / SECOND_NS, now_ns % SECOND_NS};
    return 0;
}

static int wait_then_fail(int64_t failure)
{
    while (shim->hanging)
        usleep(POLL_US);
    if (failure)
        errno = (int)failure;
    return failure != 0;
}

static ssize_t faulty_write(int descriptor, const void *bytes, size_t size, off64_t offset)
{
    return wait_then_fail(shim->write_errno)
               ? -1
               : syscall(SYS_pwrite64, descriptor, bytes, size, offset);
}

/* No test here cuts the power, so a sync that succeeds need not cost anything. */
static int faulty_sync(int descriptor)
{
    (void)descriptor;
    return wait_then_fail(shim->sync_errno) ? -1 : 0;
}

static int given_space(const char *path, struct statvfs64 *space)
{
    (void)path;
    *space = (struct statvfs64){.f_frsize = 1, .f_bavail = (fsblkcnt64_t)shim->free_bytes};
    return 0;
}

static int given_clock_error(struct timex *state)
{
    state->maxerror = shim->clock_error_us;
    return TIME_OK;
}

static int counting_ioctl(int descriptor, unsigned long request, ...)
{
    va_list values;
    va_start(values, request);
    void *argument = va_arg(values, void *);
    va_end(values);
    if (request != TIOCGICOUNT)
        return (int)syscall(SYS_ioctl, descriptor, request, argument);
    *(struct serial_icounter_struct *)argument = (struct serial_icounter_struct){
        .overrun = (int)shim->overruns, .frame = (int)shim->framing_errors};
    return 0;
}

#define REPLACE(name, ours) extern __typeof__(ours)(name) __attribute__((alias(#ours)))

REPLACE(clock_gettime, shifted_time);
REPLACE(pwrite64, faulty_write);
REPLACE(fsync, faulty_sync);
REPLACE(fdatasync, faulty_sync);
REPLACE(statvfs64, given_space);
REPLACE(adjtimex, given_clock_error);
REPLACE(ioctl, counting_ioctl);
