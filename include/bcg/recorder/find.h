/* The host's serial ports, and which of them is a given USB board. No port is opened. */
#ifndef BCG_RECORDER_FIND_H
#define BCG_RECORDER_FIND_H

#include "bcg/base/memory.h"

#define BCG_PORT_CLASS "/sys/class/tty"

/* A text that is not known is empty. */
typedef struct {
    char path[64];               /* /dev/ttyUSB0 */
    int usb_vendor, usb_product; /* -1: not USB */
    char usb_serial[128];
    char usb_path[48];      /* 1-2.3 */
    char usb_interface[48]; /* 1-2.3:1.0 */
    char description[128];
} bcg_port_info;

typedef BCG_ARRAY(bcg_port_info) bcg_port_list;

/* NULL or -1: any. `path` may name the interface too, for an adapter with several ports. */
typedef struct {
    const char *serial, *path;
    int vendor, product;
} bcg_usb_match;

/* The ports in `class_folder`, normally BCG_PORT_CLASS, in order. Free the items. */
bcg_port_list bcg_port_scan(const char *class_folder);

/* The same for one of them, such as "ttyUSB0". False if it is no serial port. */
bool bcg_port_describe(const char *class_folder, const char *name, bcg_port_info *port);

bool bcg_port_matches(const bcg_port_info *port, const bcg_usb_match *match);

/* The one port that matches. None or several is an error, which names the candidates. */
const bcg_port_info *bcg_port_find(const bcg_port_list *ports, const bcg_usb_match *match,
                                   bcg_error *error);

#endif
