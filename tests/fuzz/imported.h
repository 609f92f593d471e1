/* For the targets that import a file: it is either refused, or becomes a sound session. */
#ifndef TESTS_FUZZ_IMPORTED_H
#define TESTS_FUZZ_IMPORTED_H

#include <string.h>

#include "bcg/import/import.h"
#include "stored.h"

static inline bcg_store *open_fuzz_store(void *context, bcg_error *error)
{
    (void)error;
    return *(bcg_store **)context = fuzz_store();
}

static inline void write_input(const char *path, const uint8_t *data, size_t size)
{
    FILE *file = fopen(path, "wbe");
    REQUIRE(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

static inline void require_sound_file(const char *path, const char *format)
{
    bcg_store *store = NULL;
    bcg_import_setup setup = {.path = path,
                              .options = {.format = format},
                              .context = (void *)&store,
                              .open_store = open_fuzz_store};
    bcg_error error;
    int64_t session_id;
    bool done = bcg_import(&setup, &session_id, &error);
    if (!done && strstr(error.message, "--rate")) {
        setup.options.rate_hz = 100;
        done = bcg_import(&setup, &session_id, &error);
    }
    if (done)
        require_sound(store, session_id);
}

static inline void require_sound_import(const uint8_t *data, size_t size, const char *format)
{
    write_input("input", data, size);
    require_sound_file("input", format);
}

#endif
