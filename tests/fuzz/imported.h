/* For the targets that import a file: it is either refused, or becomes a sound session. */
#ifndef TESTS_FUZZ_IMPORTED_H
#define TESTS_FUZZ_IMPORTED_H

#include "bcg/import/import.h"
#include "stored.h"

static inline bcg_store *open_fuzz_store(void *context, bcg_error *error)
{
    (void)error;
    return *(bcg_store **)context = fuzz_store();
}

static inline void require_sound_import(const uint8_t *data, size_t size, const char *format)
{
    FILE *file = fopen("input", "wbe");
    REQUIRE(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
    bcg_store *store = NULL;
    bcg_import_setup setup = {.path = "input",
                              .options = {.format = format},
                              .context = (void *)&store,
                              .open_store = open_fuzz_store};
    bcg_error error;
    int64_t session_id;
    if (bcg_import(&setup, &session_id, &error))
        require_sound(store, session_id);
}

#endif
