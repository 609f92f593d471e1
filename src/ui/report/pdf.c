/* Has a headless Chromium print a report. The page links to nothing, and the browser runs with a
 * profile of its own and without its background services, so it needs no network. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/ui/report.h"
#include "ui/spawn.h"

#define PRINTING_MOST_S 300.0

const char *bcg_report_find_printer(bcg_error *error)
{
    static const char *const names[] = {"chromium", "chromium-browser", "google-chrome"};
    for (size_t i = 0; i < BCG_COUNT(names); i++) {
        for (const char *at = getenv("PATH"); at && *at; at += *at == ':') {
            char *path = bcg_format("%.*s/%s", (int)strcspn(at, ":"), at, names[i]);
            bool found = access(path, X_OK) == 0;
            free(path);
            if (found)
                return names[i];
            at += strcspn(at, ":");
        }
    }
    bcg_error_set(error, "a PDF needs Chromium, which is not in PATH; install it (sudo apt install "
                         "chromium), or write an .html file and print that from any browser");
    return NULL;
}

static bool write_page(const char *folder, const char *html, bcg_error *error)
{
    char *path = bcg_format("%s/report.html", folder);
    FILE *file = fopen(path, "we");
    bool good = file && fputs(html, file) >= 0;
    good = (file && fclose(file) == 0 && good) ||
           BCG_FAIL(error, "cannot write %s: %s", path, strerror(errno));
    free(path);
    return good;
}

static bool print_page(const char *printer, const char *folder, bcg_error *error)
{
    /* Chromium refuses to start as root with its sandbox. */
    const char *arguments[] = {printer,
                               "--headless",
                               "--disable-gpu",
                               "--disable-quic",
                               "--no-first-run",
                               "--disable-background-networking",
                               "--disable-component-update",
                               "--disable-sync",
                               "--user-data-dir=profile",
                               "--no-pdf-header-footer",
                               "--print-to-pdf=report.pdf",
                               "report.html",
                               geteuid() == 0 ? "--no-sandbox" : NULL,
                               NULL};
    ui_job job = {printer, arguments, folder, .most_s = PRINTING_MOST_S};
    bool good = ui_run(&job, error);
    free(job.output);
    free(job.complaints);
    return good;
}

static bool copy_pdf(const char *folder, FILE *out)
{
    char *path = bcg_format("%s/report.pdf", folder), piece[BUFSIZ];
    FILE *file = fopen(path, "re");
    free(path);
    size_t size = file ? fread(piece, 1, sizeof piece, file) : 0;
    bool good = size > strlen("%PDF") && memcmp(piece, "%PDF", strlen("%PDF")) == 0;
    for (; good && size; size = fread(piece, 1, sizeof piece, file))
        fwrite(piece, 1, size, out);
    good = good && !ferror(file);
    if (file)
        fclose(file);
    return good;
}

bool bcg_report_print(const char *printer, const char *html, FILE *out, bcg_error *error)
{
    char *folder = ui_folder_new(error);
    bool good = folder && write_page(folder, html, error);
    if (good && !(print_page(printer, folder, error) && copy_pdf(folder, out)))
        good = BCG_FAIL(error, "%s made no PDF; write an .html file and print that from a browser",
                        printer);
    ui_folder_remove(folder);
    return good;
}
