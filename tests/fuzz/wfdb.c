/* The reader of WFDB records. Up to its first zero the input is the header, of the record and of
 * its segments; the rest is both the signal file and the annotations. */
#include <string.h>

#include "imported.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    size_t header = strnlen((const char *)data, size), rest = header + (header < size);
    const uint8_t *segment = memchr(data, '\f', header);
    write_input("r.hea", data, header);
    write_input("s.hea", segment ? segment + 1 : data,
                segment ? (size_t)(data + header - segment - 1) : header);
    write_input("r.dat", data + rest, size - rest);
    write_input("r.atr", data + rest, size - rest);
    require_sound_file("r.hea", "wfdb");
    return 0;
}
