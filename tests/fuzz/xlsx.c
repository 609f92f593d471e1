/* The reader of Excel workbooks. The input is their parts with a zero between them, which are
 * zipped here, since hardly a changed archive would pass its own checksums. */
#include <string.h>
#include <zip.h>

#include "bcg/base/memory.h"
#include "imported.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const parts[] = {"xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                                        "xl/styles.xml", "xl/sharedStrings.xml", "xl/s.xml"};
    zip_t *archive = zip_open("input", ZIP_CREATE | ZIP_TRUNCATE, NULL);
    REQUIRE(archive);
    for (size_t i = 0, at = 0; i < BCG_COUNT(parts); i++) {
        size_t length = strnlen((const char *)data + at, size - at);
        REQUIRE(zip_file_add(archive, parts[i], zip_source_buffer(archive, data + at, length, 0),
                             0) >= 0);
        at += length + (at + length < size);
    }
    REQUIRE(zip_close(archive) == 0);
    require_sound_file("input", "xlsx");
    return 0;
}
