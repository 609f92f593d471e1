/* Every port but a ttyACM has a UART behind it. A ttyACM is either a board's own processor or a
 * bridge beside it, and only its USB identifiers tell which. */
#include <string.h>

#include "bcg/recorder/find.h"

/* The first row that matches counts. Boards whose sketch may choose either way are left out. */
static const struct {
    int vendor, product, mask;
    bcg_port_wire wire;
} known[] = {
    {0x2341, 0x8000, 0xFF00, BCG_WIRE_NONE}, /* Arduino Leonardo, Micro, MKR, Nano 33 */
    {0x2341, 0x003E, 0xFFFF, BCG_WIRE_NONE}, /* Due, native port */
    {0x2341, 0x005E, 0xFFFF, BCG_WIRE_NONE}, /* Nano RP2040 Connect */
    {0x2341, 0x0069, 0xFFFF, BCG_WIRE_NONE}, /* Uno R4 Minima */
    {0x2341, 0x0070, 0xFFFF, BCG_WIRE_NONE}, /* Nano ESP32 */
    {0x2341, 0x0266, 0xFFFF, BCG_WIRE_NONE}, /* GIGA R1 */
    {0x2341, 0x0001, 0xFFFF, BCG_WIRE_UART}, /* Uno */
    {0x2341, 0x0010, 0xFFFF, BCG_WIRE_UART}, /* Mega 2560 */
    {0x2341, 0x003D, 0xFFFF, BCG_WIRE_UART}, /* Due, programming port */
    {0x2341, 0x0042, 0xFDFE, BCG_WIRE_UART}, /* Mega and Uno R3: 0042, 0043, 0242, 0243 */
    {0x2341, 0x0058, 0xFFFF, BCG_WIRE_UART}, /* Nano Every */
    {0x2A03, 0x0042, 0xFFFE, BCG_WIRE_UART}, /* the R3 boards from arduino.org */
    {0x0D28, 0x0204, 0xFFFF, BCG_WIRE_UART}, /* mbed, micro:bit */
    {0x1A86, 0x0000, 0x0000, BCG_WIRE_UART}, /* WCH bridges */
    {0x04D8, 0x00DD, 0xFFFF, BCG_WIRE_UART}, /* MCP2221 */
    {0x0483, 0x3740, 0xFFE0, BCG_WIRE_UART}, /* ST-LINK, as on a Nucleo */
    {0x0483, 0x5740, 0xFFFF, BCG_WIRE_NONE}, /* STM32 */
    {0x2E8A, 0x000C, 0xFFFF, BCG_WIRE_UART}, /* Raspberry Pi Debug Probe */
    {0x2E8A, 0x0000, 0x0000, BCG_WIRE_NONE}, /* Pico, and other RP2040 boards */
    {0x16C0, 0x0480, 0xFFF0, BCG_WIRE_NONE}, /* Teensy */
    {0x239A, 0x0000, 0x0000, BCG_WIRE_NONE}, /* Adafruit */
    {0x303A, 0x0000, 0x0000, BCG_WIRE_NONE}, /* ESP32-S2, -S3 and -C3 */
};

bcg_port_wire bcg_port_wire_of(const bcg_port_info *port)
{
    if (!strstr(port->path, "/ttyACM"))
        return BCG_WIRE_UART;
    for (size_t i = 0; i < BCG_COUNT(known); i++)
        if (port->usb_vendor == known[i].vendor &&
            (port->usb_product & known[i].mask) == known[i].product)
            return known[i].wire;
    return BCG_WIRE_UNKNOWN;
}
