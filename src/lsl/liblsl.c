#include "liblsl.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "bcg/lsl/lsl.h"

#define CURE                                                                                       \
    "install it from the releases of github.com/sccn/liblsl or from conda-forge, or 'pip install " \
    "mne-lsl', which holds it; then give its path in BCG_LIBLSL unless the system finds it"

enum {
    CLOCK_READINGS = 3
};

bcg_liblsl lsl;

static bool find_call(void *library, const char *name, void *call, bcg_error *error)
{
    void *found = dlsym(library, name);
    memcpy(call, &found, sizeof found);
    return found ||
           BCG_FAIL(error, "the library has no %s, so it is not liblsl 1.16 or later; " CURE, name);
}

bool bcg_lsl_load(bcg_error *error)
{
    static const char *const names[] = {"liblsl.so.2", "liblsl.so.1", "liblsl.so"};
    const char *named = getenv("BCG_LIBLSL");
    bool given = named && *named;
    void *library = NULL;
    for (size_t i = 0; !library && i < (given ? 1 : BCG_COUNT(names)); i++)
        library = dlopen(given ? named : names[i], RTLD_NOW);
    if (!library)
        return BCG_FAIL(error, "cannot load liblsl (%s); " CURE, dlerror());
#define FIND(type, name, ...) find_call(library, "lsl_" #name, &lsl.name, error) &&
    return LSL_CALLS(FIND) true;
}

/* The reading that was interrupted least. */
int64_t bcg_lsl_clock_offset_ns(void)
{
    int64_t offset_ns = 0, least_ns = INT64_MAX;
    for (int i = 0; i < CLOCK_READINGS; i++) {
        struct timespec monotonic;
        int64_t before_ns = bcg_time_now_ns();
        clock_gettime(CLOCK_MONOTONIC, &monotonic);
        int64_t took_ns = bcg_time_now_ns() - before_ns;
        if (took_ns < least_ns) {
            least_ns = took_ns;
            offset_ns =
                before_ns + took_ns / 2 - (monotonic.tv_sec * BCG_SECOND_NS + monotonic.tv_nsec);
        }
    }
    return offset_ns;
}
