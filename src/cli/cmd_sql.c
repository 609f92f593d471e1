#include "bcg/store/query.h"
#include "command.h"
#include "table.h"

static bool print_rows(bcg_query *query, bcg_table_format format, bcg_error *error)
{
    /* A query that fails at once prints nothing. */
    const bcg_cell *row;
    if (!bcg_query_next(query, &row, error))
        return false;
    const char *const *names;
    size_t columns = bcg_query_columns(query, &names);
    bcg_table *table = bcg_table_begin(stdout, format, names, columns);
    bool good = true;
    while (good && row && !ferror(stdout)) {
        bcg_table_row(table, row);
        good = bcg_query_next(query, &row, error);
    }
    bcg_table_end(table);
    return good;
}

static int run(const bcg_args *args)
{
    bcg_table_format format;
    if (!bcg_table_choose_format(args, &format))
        return BCG_EXIT_USAGE;
    bcg_error error;
    bcg_query *query =
        bcg_query_open(bcg_args_path(args, BCG_PATH_DB), bcg_args_operand(args, 0), &error);
    bool good = query && print_rows(query, format, &error);
    bcg_query_close(query);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

const bcg_command bcg_command_sql = {
    .usage = {.operands = "QUERY",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Run one read-only SQL query on the database",
              .details =
                  "The main views; t is in seconds from the session's start:\n"
                  "  sessions(id, subject, note, started_at, duration, state)\n"
                  "  channels(session_id, channel, kind, unit, measured_rate, samples, lost)\n"
                  "  samples(session_id, channel, t, raw, value)\n"
                  "  events(session_id, t, device, kind, detail)\n"
                  "  conditions(session_id, condition, t, end_t)\n"
                  "  limb_leads(session_id, device, t, lead_i, lead_ii, lead_iii, avr, avl, avf)\n"
                  "  chest_leads(session_id, device, lead, t, value)",
              .options = bcg_table_options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
