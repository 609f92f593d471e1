/* libserialport takes neither links, pseudo-terminals nor unconnected Bluetooth ports, and Debian's
 * does not lock, so those are done here. A port is claimed in three ways:
 *
 * - flock, which terminal programs and pyserial respect, and which binds root too;
 * - a lock on one far-off byte, which tells a bcgd from those programs;
 * - TIOCEXCL, which keeps out the programs that look at no lock. A pseudo-terminal does without,
 *   because there the flag would outlive a killed daemon. */
#include "bcg/recorder/port.h"

#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <limits.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "speed.h"
#include "transport.h"

enum {
    OPEN_FLAGS = O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC,
    SIGNATURE_OFFSET = 0x62636764, /* "bcgd" */
    BAUD_TOLERANCE_PERCENT = 5,    /* half a bit at the end of a byte */
    BITS_PER_BYTE = 10,            /* with its start and stop bit */
    ADAPTER_DELAY_MS = 20,       /* from a write to the wire: a USB frame or two, and ample room */
    BLUETOOTH_CONNECT_MS = 8000, /* paging gives up after 5.12 s */
    BLUETOOTH_POLL_MS = 50,
    LOCKS_READ_BYTES = 65536, /* the largest page */
    LOCKS_PASSES_MAX = 32
};

struct bcg_port {
    int descriptor;
    int baud;
    bool pseudo, bluetooth, claimed;
    struct sp_port *serial; /* NULL for a pseudo-terminal, and for Bluetooth */
    char path[PATH_MAX];    /* without links */
};

static bool explain(const char *path, int cause, bcg_error *error)
{
    switch (cause) {
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return BCG_FAIL(error,
                        "no such port: %s; plug the board in, or correct the station file "
                        "('bcg ports' lists the ports)",
                        path);
    case EACCES:
    case EPERM:
        return BCG_FAIL(error,
                        "permission denied for %s; add the user who runs bcgd to the port's "
                        "group (usually dialout), then log in again",
                        path);
    case EBUSY:
    case EWOULDBLOCK:
        return BCG_FAIL(error,
                        "%s is busy; close the program that holds it ('fuser -v' on the port "
                        "names it; often a terminal, ModemManager or brltty)",
                        path);
    case EHOSTDOWN:
    case EHOSTUNREACH:
    case ECONNREFUSED:
        return BCG_FAIL(error,
                        "no Bluetooth device answers on %s; switch it on, bring it in range, and "
                        "check the pairing and 'rfcomm bind'",
                        path);
    case ENOTTY:
        return BCG_FAIL(error,
                        "%s is not a serial port; correct the station file ('bcg ports' lists "
                        "the ports)",
                        path);
    default:
        return BCG_FAIL(error, "cannot use %s: %s; check its cable, or replug it", path,
                        strerror(cause));
    }
}

/* Opens nothing but a character device. */
static int open_terminal(const char *path, bool *pseudo)
{
    struct stat about;
    if (stat(path, &about) != 0)
        return -1;
    if (!S_ISCHR(about.st_mode)) {
        errno = ENOTTY;
        return -1;
    }
    unsigned kind = major(about.st_rdev);
    *pseudo =
        kind >= UNIX98_PTY_SLAVE_MAJOR && kind < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
    return open(path, OPEN_FLAGS);
}

/* Root may open a port in spite of TIOCEXCL, so the flag has to be asked for. */
static bool is_free(int descriptor)
{
    int exclusive = 0;
    if (!isatty(descriptor))
        return false;
    if (ioctl(descriptor, TIOCGEXCL, &exclusive) == 0 && exclusive) {
        errno = EBUSY;
        return false;
    }
    return flock(descriptor, LOCK_EX | LOCK_NB) == 0;
}

static bool claim(const bcg_port *port)
{
    struct flock lock = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = SIGNATURE_OFFSET, .l_len = 1};
    return flock(port->descriptor, LOCK_EX | LOCK_NB) == 0 &&
           fcntl(port->descriptor, F_OFD_SETLK, &lock) == 0 &&
           (port->pseudo || ioctl(port->descriptor, TIOCEXCL) == 0);
}

/* Trades the port's plain descriptor for libserialport's. The first stays open until the second
 * is, or DTR would fall in between. */
static bool hand_to_library(bcg_port *port)
{
    struct sp_port *serial;
    if (sp_get_port_by_name(port->path, &serial) != SP_OK) {
        errno = ENOTTY;
        return false;
    }
    flock(port->descriptor, LOCK_UN); /* newer versions of the library take it themselves */
    if (sp_open(serial, SP_MODE_READ_WRITE) != SP_OK) {
        int cause = errno;
        sp_free_port(serial);
        errno = cause;
        return false;
    }
    close(port->descriptor);
    port->serial = serial;
    return sp_get_port_handle(serial, &port->descriptor) == SP_OK;
}

/* HUPCL lowers DTR at the close, so that every open resets an Arduino. libserialport 0.1.2 clears
 * it. */
static bool make_raw(int descriptor)
{
    struct termios settings;
    if (tcgetattr(descriptor, &settings) != 0)
        return false;
    cfmakeraw(&settings);
    settings.c_iflag &= ~(tcflag_t)(IXOFF | IXANY);
    settings.c_cflag |= CLOCAL | CREAD | HUPCL;
    /* With a minimum of 0, an empty port and a hung-up one would both read as 0. */
    settings.c_cc[VMIN] = 1;
    settings.c_cc[VTIME] = 0;
    return tcsetattr(descriptor, TCSANOW, &settings) == 0;
}

/* A standard rate goes by its name, which every program can read back. A driver that cannot make a
 * rate picks another without failing. */
static bool set_speed(int descriptor, int baud)
{
    struct termios settings;
    bool named =
        tcgetattr(descriptor, &settings) == 0 && cfsetspeed(&settings, (speed_t)baud) == 0 &&
        tcsetattr(descriptor, TCSANOW, &settings) == 0 && bcg_speed_get(descriptor) == baud;
    if (!named && !bcg_speed_set(descriptor, baud))
        return false;
    long long actual = bcg_speed_get(descriptor);
    return actual <= 0 || llabs(actual - baud) * 100 <= 1LL * baud * BAUD_TOLERANCE_PERCENT;
}

static bool set_framing(struct sp_port *serial)
{
    return sp_set_bits(serial, 8) == SP_OK && sp_set_parity(serial, SP_PARITY_NONE) == SP_OK &&
           sp_set_stopbits(serial, 1) == SP_OK &&
           sp_set_flowcontrol(serial, SP_FLOWCONTROL_NONE) == SP_OK;
}

bool bcg_port_set_baud(bcg_port *port, int baud, bcg_error *error)
{
    if (!set_speed(port->descriptor, baud) && !port->bluetooth)
        return BCG_FAIL(error,
                        "%s does not take %d baud, 8N1; change \"baud\" in the station file, or "
                        "use another adapter",
                        port->path, baud);
    port->baud = baud;
    tcflush(port->descriptor, TCIFLUSH);
    return true;
}

bool bcg_port_resolve(const char *path, char *whole_path, bcg_error *error)
{
    return realpath(path, whole_path) || explain(path, errno, error);
}

static bool is_bluetooth(const char *path)
{
    return strncmp(basename(path), "rfcomm", strlen("rfcomm")) == 0;
}

/* The open only starts to connect. The far end's modem lines come once it has answered, and a
 * hang-up if it does not. An open that waits would go on trying for ever. */
static bool await_bluetooth(const bcg_port *port, const char *path, bcg_error *error)
{
    struct pollfd wanted = {.fd = port->descriptor, .events = POLLIN};
    int lines = 0;
    for (int waited_ms = 0; waited_ms < BLUETOOTH_CONNECT_MS; waited_ms += BLUETOOTH_POLL_MS)
        if (poll(&wanted, 1, BLUETOOTH_POLL_MS) != 0 ||
            ioctl(port->descriptor, TIOCMGET, &lines) != 0 || lines)
            break;
    return !(wanted.revents & (POLLHUP | POLLERR)) || explain(path, EHOSTDOWN, error);
}

/* A terminal echoes until it is raw, and a board takes its own samples for commands. So that comes
 * first, and what has not gone out yet is taken back. */
static bool prepare(bcg_port *port, const char *path, int baud, bcg_error *error)
{
    if (!bcg_port_resolve(path, port->path, error))
        return false;
    port->bluetooth = is_bluetooth(path) || is_bluetooth(port->path);
    port->descriptor = open_terminal(port->path, &port->pseudo);
    if (port->descriptor < 0 || !is_free(port->descriptor) || !make_raw(port->descriptor))
        return explain(path, errno, error);
    tcflush(port->descriptor, TCOFLUSH);
    if ((!port->pseudo && !port->bluetooth &&
         (!hand_to_library(port) || !set_framing(port->serial) || !make_raw(port->descriptor))) ||
        !claim(port))
        return explain(path, errno, error);
    port->claimed = true;
    return (!port->bluetooth || await_bluetooth(port, path, error)) &&
           bcg_port_set_baud(port, baud, error);
}

bcg_port *bcg_port_open(const char *path, int baud, bcg_error *error)
{
    bcg_port *port = bcg_alloc(1, sizeof *port);
    port->descriptor = -1;
    if (prepare(port, path, baud, error))
        return port;
    bcg_port_close(port);
    return NULL;
}

bcg_port *bcg_port_adopt(int socket, bcg_error *error)
{
    int type = 0;
    if (getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type}) != 0 ||
        type != SOCK_STREAM || fcntl(socket, F_SETFL, O_NONBLOCK) != 0) {
        bcg_error_set(error, "a feed needs a stream socket, whose descriptor is sent with it");
        return NULL;
    }
    bcg_port *port = bcg_alloc(1, sizeof *port);
    *port = (bcg_port){.descriptor = socket, .baud = INT_MAX, .pseudo = true, .path = "its feed"};
    return port;
}

void bcg_port_close(bcg_port *port)
{
    if (!port)
        return;
    if (port->claimed && !port->pseudo) {
        /* Closing waits up to 30 s for output that a stuck adapter has not taken. */
        tcflush(port->descriptor, TCOFLUSH);
        ioctl(port->descriptor, TIOCNXCL);
    }
    if (port->serial) {
        sp_close(port->serial);
        sp_free_port(port->serial);
    } else if (port->descriptor >= 0) {
        close(port->descriptor);
    }
    free(port);
}

int bcg_port_descriptor(const bcg_port *port)
{
    return port->descriptor;
}

bool bcg_port_send(bcg_port *port, const uint8_t *bytes, size_t size, bcg_error *error)
{
    ssize_t sent = size ? write(port->descriptor, bytes, size) : 0;
    if (sent == (ssize_t)size)
        return true;
    return BCG_FAIL(error, "cannot send to %s: %s; check its cable, or replug it", port->path,
                    sent < 0 ? strerror(errno) : "it takes no more");
}

void bcg_port_await_sent(const bcg_port *port, size_t size)
{
    size_t wire_ms = size * BITS_PER_BYTE * 1000 / (size_t)port->baud;
    poll(NULL, 0, (int)wire_ms + ADAPTER_DELAY_MS);
}

bool bcg_port_count_errors(const bcg_port *port, bcg_port_errors *errors)
{
    struct serial_icounter_struct counts = {0};
    if (ioctl(port->descriptor, TIOCGICOUNT, &counts) != 0)
        return false;
    *errors = (bcg_port_errors){.overruns = (int64_t)counts.overrun + counts.buf_overrun,
                                .framing = (int64_t)counts.frame + counts.parity};
    return true;
}

bcg_transport bcg_port_transport(const bcg_port *port)
{
    if (port->bluetooth)
        return BCG_TRANSPORT_RADIO;
    bcg_port_info info;
    if (port->pseudo || !bcg_port_describe(BCG_PORT_CLASS, basename(port->path), &info))
        return BCG_TRANSPORT_UNKNOWN;
    return bcg_transport_of(&info);
}

bool bcg_port_set_low_latency(bcg_port *port, bcg_error *error)
{
    struct serial_struct settings;
    if (!port->serial)
        return true;
    if (ioctl(port->descriptor, TIOCGSERIAL, &settings) == 0) {
        settings.flags |= (int)ASYNC_LOW_LATENCY;
        if (ioctl(port->descriptor, TIOCSSERIAL, &settings) == 0)
            return true;
    }
    return BCG_FAIL(error,
                    "%s refuses low latency (%s), so its times may be less exact; on an FTDI "
                    "adapter, write 1 to latency_timer in /sys/bus/usb-serial/devices",
                    port->path, strerror(errno));
}

/* Never NULL. Each read gives a page of the list as it stood at one moment. */
static char *read_locks(void)
{
    BCG_ARRAY(char) text = {0};
    int locks = open("/proc/locks", O_RDONLY | O_CLOEXEC);
    for (ssize_t got = 1; got > 0; text.count += got > 0 ? (size_t)got : 0) {
        BCG_RESERVE(text, text.count + LOCKS_READ_BYTES);
        got = read(locks, text.items + text.count, LOCKS_READ_BYTES);
    }
    if (locks >= 0)
        close(locks);
    BCG_PUSH(text, '\0');
    return text.items;
}

/* The kernel's list of locks answers without opening the port, which would reset an Arduino and
 * which TIOCEXCL forbids anyway. A line ends in "MAJOR:MINOR:INODE FIRST LAST". When any program
 * drops a lock between two reads, a line is skipped, so only two like passes show an absence. */
bool bcg_port_is_held(const char *path)
{
    struct stat about;
    if (stat(path, &about) != 0)
        return false;
    char ending[96], *earlier = NULL;
    snprintf(ending, sizeof ending, " %02x:%02x:%llu %d %d\n", major(about.st_dev),
             minor(about.st_dev), (unsigned long long)about.st_ino, SIGNATURE_OFFSET,
             SIGNATURE_OFFSET);
    bool held = false, steady = false;
    for (int pass = 0; pass < LOCKS_PASSES_MAX && !held && !steady; pass++) {
        char *locks = read_locks();
        held = strstr(locks, ending) != NULL;
        steady = earlier && strcmp(locks, earlier) == 0;
        free(earlier);
        earlier = locks;
    }
    free(earlier);
    return held;
}
