#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include "../support/unit.h"
#include "bcg/recorder/find.h"
#include "bcg/recorder/port.h"
#include "recorder/port/speed.h"
#include "recorder/port/transport.h"

enum {
    BAUD = 115200,
    NOBODY = 65534
};

static void assert_says(const bcg_error *error, const char *words)
{
    ck_assert_msg(strstr(error->message, words), "'%s' lacks '%s'", error->message, words);
}

/* Makes a file or, with a NULL `text`, a link to `target`, and the folders above it. */
static void make(const char *folder, const char *name, const char *text, const char *target)
{
    char *path = bcg_format("%s/%s/%s", scratch_path("sys"), folder, name);
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, S_IRWXU);
    }
    if (text) {
        FILE *file = fopen(path, "w");
        fprintf(file, "%s\n", text);
        fclose(file);
    } else {
        ck_assert_int_eq(symlink(target, path), 0);
    }
    free(path);
}

static void plug(const char *tty, const char *usb_path, int interface, const char *vendor,
                 const char *serial)
{
    char adapter[64], port[128], entry[64], target[160];
    snprintf(adapter, sizeof adapter, "devices/usb1/%s", usb_path);
    snprintf(port, sizeof port, "%s/%s:1.%d/%s", adapter, usb_path, interface, tty);
    snprintf(entry, sizeof entry, "tty/%s", tty);
    snprintf(target, sizeof target, "../../%s", port);
    make("devices/usb1", "idVendor", "1d6b", NULL);
    make(adapter, "idVendor", vendor, NULL);
    make(adapter, "idProduct", "6001", NULL);
    if (serial)
        make(adapter, "serial", serial, NULL);
    make(port, "uevent", "", NULL);
    make(entry, "device", NULL, target);
}

static bcg_port_list scan_station(void)
{
    plug("ttyUSB10", "1-2.3", 0, "1a86", NULL);
    plug("ttyUSB2", "1-1", 0, "0403", "A900");
    plug("ttyUSB3", "1-4", 0, "0403", "DUAL");
    plug("ttyUSB4", "1-4", 1, "0403", "DUAL");
    make("tty/tty1", "dev", "4:1", NULL);
    make("devices/serial8250", "uevent", "", NULL);
    make("tty/ttyS0", "type", "4", NULL);
    make("tty/ttyS0", "device", NULL, "../../devices/serial8250");
    make("tty/ttyS1", "type", "0", NULL);
    make("tty/ttyS1", "device", NULL, "../../devices/serial8250");
    return bcg_port_scan(scratch_path("sys/tty"));
}

START_TEST(the_scan_lists_real_ports_in_order)
{
    bcg_port_list ports = scan_station();
    ck_assert_uint_eq(ports.count, 5);
    ck_assert_str_eq(ports.items[0].path, "/dev/ttyS0");
    ck_assert_int_eq(ports.items[0].usb_vendor, -1);
    ck_assert_str_eq(ports.items[4].path, "/dev/ttyUSB10");
    ck_assert_int_eq(ports.items[4].usb_vendor, 0x1a86);
    ck_assert_int_eq(ports.items[4].usb_product, 0x6001);
    ck_assert_str_eq(ports.items[4].usb_path, "1-2.3");
    free(ports.items);
}
END_TEST

static const struct {
    bcg_usb_match match;
    const char *found, *refusal;
} matches[] = {
    {{"A900", NULL, -1, -1}, "/dev/ttyUSB2", NULL},
    {{NULL, "1-2.3", -1, -1}, "/dev/ttyUSB10", NULL},
    {{NULL, "1-4:1.1", -1, -1}, "/dev/ttyUSB4", NULL},
    {{NULL, NULL, 0x1a86, 0x6001}, "/dev/ttyUSB10", NULL},
    {{NULL, "1-2", -1, -1}, NULL, "no such port"},
    {{"A900", NULL, 0x1a86, -1}, NULL, "no such port"},
    {{NULL, NULL, 0x1a86, 0x7523}, NULL, "no such port"},
    {{NULL, NULL, 0x0403, 0x6001},
     NULL,
     "3 USB ports match: /dev/ttyUSB2 (path 1-1:1.0, serial A900)"},
    {{"DUAL", NULL, -1, -1}, NULL, "/dev/ttyUSB4 (path 1-4:1.1"},
};

START_TEST(a_board_is_found_only_when_one_port_matches)
{
    bcg_port_list ports = scan_station();
    bcg_error error;
    const bcg_port_info *port = bcg_port_find(&ports, &matches[_i].match, &error);
    ck_assert_pstr_eq(port ? port->path : NULL, matches[_i].found);
    if (!port)
        assert_says(&error, matches[_i].refusal);
    free(ports.items);
}
END_TEST

static int new_terminal(void)
{
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    ck_assert(master >= 0 && grantpt(master) == 0 && unlockpt(master) == 0);
    return master;
}

START_TEST(every_byte_passes_unchanged_and_a_hang_up_shows)
{
    int master = new_terminal();
    bcg_error error;
    bcg_port *port = bcg_port_open(ptsname(master), BAUD, &error);
    ck_assert_ptr_nonnull(port);
    struct pollfd wanted = {.fd = bcg_port_descriptor(port), .events = POLLIN};
    uint8_t byte;
    ck_assert(read(wanted.fd, &byte, 1) < 0 && errno == EAGAIN);
    for (int value = 0; value <= UINT8_MAX; value++) {
        ck_assert(write(master, &(uint8_t){(uint8_t)value}, 1) == 1 && poll(&wanted, 1, -1) == 1);
        ck_assert(read(wanted.fd, &byte, 1) == 1 && byte == value);
    }
    close(master);
    ck_assert(read(wanted.fd, &byte, 1) == 0 || errno == EIO);
    bcg_port_close(port);
}
END_TEST

START_TEST(the_line_takes_any_rate_and_hangs_up_at_the_close)
{
    int master = new_terminal();
    struct termios settings;
    ck_assert_int_eq(tcgetattr(master, &settings), 0);
    settings.c_cflag &= ~(tcflag_t)HUPCL;
    ck_assert_int_eq(tcsetattr(master, TCSANOW, &settings), 0);
    bcg_error error;
    bcg_port *port = bcg_port_open(ptsname(master), 111111, &error);
    ck_assert_int_eq(bcg_speed_get(master), 111111);
    ck_assert(write(master, "x", 1) == 1 && bcg_port_set_baud(port, 9600, &error));
    ck_assert_int_lt(read(bcg_port_descriptor(port), &(char){0}, 1), 0);
    ck_assert_int_eq(tcgetattr(master, &settings), 0);
    ck_assert_uint_eq(cfgetospeed(&settings), B9600);
    ck_assert((settings.c_cflag & HUPCL) && !(settings.c_lflag & ECHO));
    bcg_port_close(port);
}
END_TEST

static const struct {
    bcg_port_info port;
    bcg_transport transport;
} wires[] = {
    {{.path = "/dev/ttyUSB0", 0x0403, 0x6001}, BCG_TRANSPORT_UART},
    {{.path = "/dev/ttyACM0", 0x2341, 0x0043}, BCG_TRANSPORT_UART},
    {{.path = "/dev/ttyACM0", 0x2341, 0x8036}, BCG_TRANSPORT_NATIVE_USB},
    {{.path = "/dev/ttyACM0", 0x2e8a, 0x000a}, BCG_TRANSPORT_NATIVE_USB},
    {{.path = "/dev/ttyACM0", 0x2e8a, 0x000c}, BCG_TRANSPORT_UART},
    {{.path = "/dev/ttyACM0", 0x1234, 0x0043}, BCG_TRANSPORT_UNKNOWN},
};

START_TEST(the_identifiers_tell_whether_there_is_a_wire)
{
    ck_assert_int_eq(bcg_transport_of(&wires[_i].port), wires[_i].transport);
}
END_TEST

START_TEST(a_held_port_is_busy_and_says_who_holds_it)
{
    int master = new_terminal();
    const char *path = ptsname(master);
    bcg_error error;
    bcg_port *port = bcg_port_open(path, BAUD, &error);
    ck_assert_ptr_null(bcg_port_open(path, BAUD, &error));
    assert_says(&error, "is busy");
    ck_assert(bcg_port_is_held(path));
    bcg_port_close(port);

    int other_program = open(path, O_RDWR | O_NOCTTY);
    ck_assert_int_eq(flock(other_program, LOCK_EX), 0);
    ck_assert_ptr_null(bcg_port_open(path, BAUD, &error));
    assert_says(&error, "is busy");
    ck_assert(!bcg_port_is_held(path));
}
END_TEST

START_TEST(each_failure_names_its_cure)
{
    bcg_error error;
    ck_assert_ptr_null(bcg_port_open(scratch_path("absent"), BAUD, &error));
    assert_says(&error, "plug the board in");
    make(".", "file", "text", NULL);
    ck_assert_ptr_null(bcg_port_open(scratch_path("sys/file"), BAUD, &error));
    assert_says(&error, "not a serial port");

    const char *path = ptsname(new_terminal());
    ck_assert_int_eq(chmod(path, 0), 0);
    uid_t user = geteuid();
    ck_assert(user != 0 || seteuid(NOBODY) == 0);
    ck_assert_ptr_null(bcg_port_open(path, BAUD, &error));
    ck_assert_int_eq(seteuid(user), 0);
    assert_says(&error, "dialout");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_scan_lists_real_ports_in_order);
    tcase_add_loop_test(tests, a_board_is_found_only_when_one_port_matches, 0, BCG_COUNT(matches));
    tcase_add_test(tests, every_byte_passes_unchanged_and_a_hang_up_shows);
    tcase_add_test(tests, the_line_takes_any_rate_and_hangs_up_at_the_close);
    tcase_add_loop_test(tests, the_identifiers_tell_whether_there_is_a_wire, 0, BCG_COUNT(wires));
    tcase_add_test(tests, a_held_port_is_busy_and_says_who_holds_it);
    tcase_add_test(tests, each_failure_names_its_cure);
}
