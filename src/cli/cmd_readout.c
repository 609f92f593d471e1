/* bcg readout: makes sessions from the log in the EMG board's flash. */
#include <errno.h>
#include <string.h>

#include "bcg/base/text.h"
#include "bcg/recorder/emg.h"
#include "bcg/recorder/readout.h"
#include "command.h"
#include "importing.h"

static int fail(const char *path, bcg_error *error)
{
    bcg_error_set(error, "%s: %s", path, error->message);
    return bcg_error_report(error);
}

static int read_out(const bcg_args *args, bcg_port *port, FILE *copy)
{
    const char *path = bcg_args_operand(args, 0);
    bcg_error error;
    size_t size;
    if (!bcg_readout_fetch(port, copy, &size, &error))
        return fail(path, &error);
    if (!size) {
        bcg_log("the board's log is empty");
        return BCG_EXIT_DONE;
    }
    char copy_path[32];
    snprintf(copy_path, sizeof copy_path, "/proc/self/fd/%d", fileno(copy));
    bcg_import_options given = {.format = "pico",
                                .subject = bcg_args_value(args, "subject"),
                                .note = bcg_args_value(args, "note")};
    int status = bcg_cli_import(args, copy_path, path, &given);
    if (status != BCG_EXIT_DONE)
        return status;
    bool erase = bcg_args_flag(args, "erase");
    bcg_log(erase ? "erasing the board's log, which can take half a minute"
                  : "the log is still on the board; --erase would clear it");
    return !erase || bcg_readout_erase(port, &error) ? BCG_EXIT_DONE : fail(path, &error);
}

static int run(const bcg_args *args)
{
    bcg_error error;
    FILE *copy = tmpfile();
    if (!copy) {
        bcg_error_set(&error, "cannot make a temporary file: %s", strerror(errno));
        return bcg_error_report(&error);
    }
    bcg_port *port = bcg_port_open(bcg_args_operand(args, 0), BCG_EMG_BAUD, &error);
    int status = port ? read_out(args, port, copy) : bcg_error_report(&error);
    if (port)
        bcg_port_close(port);
    fclose(copy);
    return status;
}

static const bcg_option options[] = {
    {.name = "subject", .value = "ID", .help = "the subject"},
    {.name = "note", .value = "TEXT", .help = "a note"},
    {.name = "erase", .help = "clear the log once all of it is in the database"},
    {0},
};

const bcg_command bcg_command_readout = {
    .usage = {.operands = "PORT",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Make sessions from what the EMG board logged on its own",
              .details = "PORT is the Pico's own USB port, such as /dev/ttyACM0, which bcgd must "
                         "not hold.\nPrints a session's ID for each recording.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
