/* The reader of XDF files. */
#include "imported.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    require_sound_import(data, size, "xdf");
    return 0;
}
