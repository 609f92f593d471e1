/* Every port but a ttyACM has a UART behind it. A ttyACM is either a board's own processor or a
 * bridge beside it, and only its USB identifiers tell which. */
#include "transport.h"

#include <string.h>

/* The first row that matches counts. Boards whose sketch may choose either way are left out. */
static const struct {
    int vendor, product, mask;
    bcg_transport transport;
} known[] = {
    {0x2341, 0x8000, 0xFF00, BCG_TRANSPORT_NATIVE_USB}, /* Arduino Leonardo, Micro, MKR, Nano 33 */
    {0x2341, 0x003E, 0xFFFF, BCG_TRANSPORT_NATIVE_USB}, /* Due, native port */
    {0x2341, 0x005E, 0xFFFF, BCG_TRANSPORT_NATIVE_USB}, /* Nano RP2040 Connect */
    {0x2341, 0x0069, 0xFFFF, BCG_TRANSPORT_NATIVE_USB}, /* Uno R4 Minima */
    {0x2341, 0x0070, 0xFFFF, BCG_TRANSPORT_NATIVE_USB}, /* Nano ESP32 */
    {0x2341, 0x0266, 0xFFFF, BCG_TRANSPORT_NATIVE_USB}, /* GIGA R1 */
    {0x2341, 0x0001, 0xFFFF, BCG_TRANSPORT_UART},       /* Uno */
    {0x2341, 0x0010, 0xFFFF, BCG_TRANSPORT_UART},       /* Mega 2560 */
    {0x2341, 0x003D, 0xFFFF, BCG_TRANSPORT_UART},       /* Due, programming port */
    {0x2341, 0x0042, 0xFDFE, BCG_TRANSPORT_UART}, /* Mega and Uno R3: 0042, 0043, 0242, 0243 */
    {0x2341, 0x0058, 0xFFFF, BCG_TRANSPORT_UART}, /* Nano Every */
    {0x2A03, 0x0042, 0xFFFE, BCG_TRANSPORT_UART}, /* the R3 boards from arduino.org */
    {0x0D28, 0x0204, 0xFFFF, BCG_TRANSPORT_UART}, /* mbed, micro:bit */
    {0x1A86, 0x0000, 0x0000, BCG_TRANSPORT_UART}, /* WCH bridges */
    {0x04D8, 0x00DD, 0xFFFF, BCG_TRANSPORT_UART}, /* MCP2221 */
    {0x0483, 0x3740, 0xFFE0, BCG_TRANSPORT_UART}, /* ST-LINK, as on a Nucleo */
    {0x0483, 0x5740, 0xFFFF, BCG_TRANSPORT_NATIVE_USB}, /* STM32 */
    {0x2E8A, 0x000C, 0xFFFF, BCG_TRANSPORT_UART},       /* Raspberry Pi Debug Probe */
    {0x2E8A, 0x0000, 0x0000, BCG_TRANSPORT_NATIVE_USB}, /* Pico, and other RP2040 boards */
    {0x16C0, 0x0480, 0xFFF0, BCG_TRANSPORT_NATIVE_USB}, /* Teensy */
    {0x239A, 0x0000, 0x0000, BCG_TRANSPORT_NATIVE_USB}, /* Adafruit */
    {0x303A, 0x0000, 0x0000, BCG_TRANSPORT_NATIVE_USB}, /* ESP32-S2, -S3 and -C3 */
};

bcg_transport bcg_transport_of(const bcg_port_info *port)
{
    if (!strstr(port->path, "/ttyACM"))
        return BCG_TRANSPORT_UART;
    for (size_t i = 0; i < BCG_COUNT(known); i++)
        if (port->usb_vendor == known[i].vendor &&
            (port->usb_product & known[i].mask) == known[i].product)
            return known[i].transport;
    return BCG_TRANSPORT_UNKNOWN;
}
