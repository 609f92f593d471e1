/* A file of its own, because the kernel's header cannot stand beside the C library's. */
#include "speed.h"

#include <asm/termbits.h>
#include <sys/ioctl.h>

bool bcg_speed_set(int descriptor, int baud)
{
    struct termios2 settings;
    if (ioctl(descriptor, TCGETS2, &settings) != 0)
        return false;
    settings.c_cflag = (settings.c_cflag & ~(tcflag_t)(CBAUD | CIBAUD)) | BOTHER;
    settings.c_ispeed = settings.c_ospeed = (speed_t)baud;
    return ioctl(descriptor, TCSETS2, &settings) == 0;
}

int bcg_speed_get(int descriptor)
{
    struct termios2 settings;
    return ioctl(descriptor, TCGETS2, &settings) == 0 ? (int)settings.c_ospeed : 0;
}
