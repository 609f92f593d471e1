/* A station file is either refused with a reason, or gives settings that read back the same. */
#include <string.h>

#include "bcg/recorder/station.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bcg_error error = {""};
    bcg_station *station = bcg_station_parse("station", (const char *)data, size, &error);
    if (!station) {
        REQUIRE(error.message[0]);
        return 0;
    }
    bcg_station *again = bcg_station_parse("again", station->json, strlen(station->json), &error);
    REQUIRE(again && strcmp(again->json, station->json) == 0);
    bcg_station_free(again);
    bcg_station_free(station);
    return 0;
}
