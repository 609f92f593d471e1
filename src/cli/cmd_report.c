/* bcg report: writes the reports of sessions as one HTML or PDF file. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/outfile.h"
#include "bcg/ui/report.h"
#include "command.h"
#include "ids.h"

static bool write_pdf(bcg_store *store, const bcg_id_list *ids, const char *printer, FILE *out,
                      bcg_error *error)
{
    char *html = NULL;
    size_t size = 0;
    FILE *page = open_memstream(&html, &size);
    bool good = page && bcg_report_write(store, ids->items, ids->count, page, error);
    if (!page || fclose(page) != 0)
        good = BCG_FAIL(error, "cannot hold the report: %s", strerror(errno));
    good = good && bcg_report_print(printer, html, out, error);
    free(html);
    return good;
}

static int run(const bcg_args *args)
{
    const char *path = bcg_args_value(args, "output");
    const char *database = bcg_args_path(args, BCG_PATH_DB), *printer = NULL;
    if (!path)
        return bcg_args_wrong(args, "give -o FILE, such as -o report.html or -o report.pdf");
    bcg_error error;
    const char *ending = strrchr(path, '.');
    if (ending && strcasecmp(ending, ".pdf") == 0) {
        printer = bcg_report_find_printer(&error);
        if (!printer)
            return bcg_error_report(&error);
    }
    bcg_store *store = bcg_store_open(database, BCG_STORE_CHANGE, &error);
    if (!store)
        store = bcg_store_open(database, BCG_STORE_READ, &error);
    bcg_id_list ids = {0};
    bcg_outfile *file = NULL;
    if (store && bcg_ids_find(args, store, &ids, &error))
        file = bcg_outfile_open(path, bcg_args_flag(args, "force"), database, &error);
    FILE *out = file ? bcg_outfile_stream(file) : NULL;
    bool done = out &&
                (printer ? write_pdf(store, &ids, printer, out, &error)
                         : bcg_report_write(store, ids.items, ids.count, out, &error)) &&
                bcg_outfile_check(file, &error) && bcg_outfile_commit(file, &error);
    bcg_outfile_free(file);
    bcg_store_close(store);
    free(ids.items);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static const bcg_option options[] = {
    {.name = "output", .letter = 'o', .value = "FILE", .help = "the .html or .pdf file to write"},
    {.name = "force", .help = "replace FILE if it exists"},
    {0},
};

const bcg_command bcg_command_report = {
    .usage = {.operands = "ID... -o FILE",
              .least_operands = 1,
              .most_operands = SIZE_MAX,
              .summary = "Write the reports of sessions as one HTML or PDF file",
              .details = "Analyses a session first if its results are missing or outdated. A PDF "
                         "needs\nChromium.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
