/* bcg qc: judges an amplifier by a sweep, and prints what was stored. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "bcg/calibration/qc.h"
#include "bcg/calibration/qc_findings.h"
#include "bcg/results/qc.h"
#include "command.h"
#include "table.h"

enum {
    NAMED_MAX = 256,
    COLUMNS_MAX = 16,
    CELL_SIZE = 64
};

typedef struct {
    bcg_session_ref session;
    int64_t earlier_id; /* 0: no comparison */
    bcg_qc_changes changes;
    bool json;
    bcg_error error;
} answer;

#define BEGIN_TABLE(format, names) bcg_table_begin(stdout, format, names, BCG_COUNT(names))

/* A column's number, to so many decimals, or to four digits. */
static bcg_cell rounded(const bcg_select *row, const char *name, int decimals)
{
    return BCG_REAL(round(bcg_select_number(row, name) * pow(10, decimals)) / pow(10, decimals));
}

static bcg_cell shortened(const bcg_select *row, const char *name)
{
    char text[CELL_SIZE];
    snprintf(text, sizeof text, "%.4g", bcg_select_number(row, name));
    return BCG_REAL(strtod(text, NULL));
}

static bool print_steps(answer *self)
{
    static const char *const names[] = {"nominal_hz",   "measured_hz", "start_s", "seconds",
                                        "peak_to_peak", "pass_band",   "failed"};
    bcg_table *table = BEGIN_TABLE(BCG_TABLE_ALIGNED, names);
    bcg_select *row = bcg_select_qc_steps(self->session, false, NULL, 0);
    while (bcg_select_next(row)) {
        char range[CELL_SIZE];
        snprintf(range, sizeof range, "%.4g to %.4g", bcg_select_number(row, "least"),
                 bcg_select_number(row, "most"));
        bcg_table_row(table,
                      (bcg_cell[]){shortened(row, "nominal_hz"), rounded(row, "all_hz", 3),
                                   rounded(row, "start", 1), rounded(row, "duration", 1),
                                   BCG_TEXT(range),
                                   BCG_TEXT(bcg_select_number(row, "in_band") > 0 ? "yes" : "no"),
                                   BCG_INTEGER(bcg_select_number(row, "failed"))});
    }
    bcg_table_end(table);
    return bcg_select_close(row, &self->error) && putchar('\n');
}

static bool print_channels(answer *self)
{
    static const char *const names[] = {"channel",      "unit",        "amplitude", "noise",
                                        "high_pass_hz", "low_pass_hz", "notch_hz",  "verdict"};
    bcg_table *table = BEGIN_TABLE(BCG_TABLE_ALIGNED, names);
    bcg_select *row = bcg_select_qc_channels(self->session);
    while (bcg_select_next(row))
        bcg_table_row(
            table, (bcg_cell[]){BCG_TEXT(bcg_select_text(row, "channel")),
                                BCG_TEXT(bcg_select_text(row, "unit")), shortened(row, "amplitude"),
                                shortened(row, "noise"), rounded(row, "high_pass_hz", 3),
                                rounded(row, "low_pass_hz", 1), shortened(row, "notch_hz"),
                                BCG_TEXT(bcg_select_number(row, "passed") > 0 ? "pass" : "FAIL")});
    bcg_table_end(table);
    return bcg_select_close(row, &self->error) && putchar('\n');
}

static void print_largest_changes(const answer *self)
{
    static const char *const names[] = {"channel", "largest_change", "at_hz", "mean_change",
                                        "noise_change"};
    printf("Change in the pass band since session %" PRId64 "\n", self->earlier_id);
    bcg_table *table = BEGIN_TABLE(BCG_TABLE_ALIGNED, names);
    for (size_t i = 0; i < self->changes.count; i++) {
        const bcg_qc_change *change = &self->changes.items[i];
        char largest[CELL_SIZE], mean[CELL_SIZE], noise[CELL_SIZE] = "";
        snprintf(largest, sizeof largest, "%+.1f %%", change->amplitude_percent);
        snprintf(mean, sizeof mean, "%+.1f %%", change->mean_percent);
        if (!isnan(change->noise_percent))
            snprintf(noise, sizeof noise, "%+.0f %%", change->noise_percent);
        if (!isnan(change->mean_percent))
            bcg_table_row(table, (bcg_cell[]){BCG_TEXT(change->channel), BCG_TEXT(largest),
                                              BCG_REAL(change->nominal_hz), BCG_TEXT(mean),
                                              BCG_TEXT(noise)});
    }
    bcg_table_end(table);
    putchar('\n');
}

static void print_line(const char *line)
{
    bcg_text_print(stdout, line);
    putchar('\n');
}

static bool print_text(answer *self)
{
    printf("Session %" PRId64 "\n\n", self->session.id);
    if (!print_steps(self) || !print_channels(self))
        return false;
    if (self->earlier_id)
        print_largest_changes(self);
    return bcg_qc_findings(self->session, print_line, &self->error);
}

static bool print_limits(answer *self)
{
    bcg_select *select = bcg_select_qc_limits(self->session);
    const bcg_cell *row = bcg_select_next(select);
    fputs(",\"limits\":{", stdout);
    for (size_t i = 0; row && bcg_select_column(select, i); i++) {
        char number[BCG_NUMBER_SIZE] = "null";
        if (isfinite(row[i].real))
            bcg_print_number(number, row[i].real);
        printf("%s\"%s\":%s", i ? "," : "", bcg_select_column(select, i), number);
    }
    puts("}");
    return bcg_select_close(select, &self->error);
}

static bool print_rows(answer *self, const char *member, bcg_select *select)
{
    printf(",\"%s\":", member);
    char *names[COLUMNS_MAX] = {0};
    size_t count = 0;
    for (; count < COLUMNS_MAX && bcg_select_column(select, count); count++)
        names[count] = bcg_strdup(bcg_select_column(select, count));
    bcg_table *table = bcg_table_begin(stdout, BCG_TABLE_JSON, (const char *const *)names, count);
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        bcg_table_row(table, row);
    bcg_table_end(table);
    for (size_t i = 0; i < count; i++)
        free(names[i]);
    return bcg_select_close(select, &self->error);
}

static void print_all_changes(const answer *self)
{
    static const char *const names[] = {"channel",      "nominal_hz",    "amplitude_percent",
                                        "frequency_hz", "noise_percent", "passed_before",
                                        "passed"};
    printf(",\"against\":%" PRId64 ",\"changes\":", self->earlier_id);
    bcg_table *table = BEGIN_TABLE(BCG_TABLE_JSON, names);
    for (size_t i = 0; i < self->changes.count; i++) {
        const bcg_qc_change *change = &self->changes.items[i];
        bcg_table_row(
            table, (bcg_cell[]){BCG_TEXT(change->channel), BCG_REAL(change->nominal_hz),
                                BCG_REAL(change->amplitude_percent), BCG_REAL(change->frequency_hz),
                                BCG_REAL(change->noise_percent), BCG_INTEGER(change->passed_before),
                                BCG_INTEGER(change->passed)});
    }
    bcg_table_end(table);
}

static bool print_json(answer *self, bool passed)
{
    printf("{\"session_id\":%" PRId64 ",\"passed\":%s", self->session.id,
           passed ? "true" : "false");
    bool good = print_limits(self) &&
                print_rows(self, "channels", bcg_select_qc_channels(self->session)) &&
                print_rows(self, "results", bcg_select_qc_points(self->session));
    if (self->earlier_id)
        print_all_changes(self);
    puts("}");
    return good;
}

/* An earlier session keeps the verdict that it has. */
static bool prepare_earlier(answer *self, const char *name, const bcg_qc_settings *settings)
{
    bcg_store *store = self->session.store;
    double passed;
    return bcg_store_find_session(store, name, &self->earlier_id, &self->error) &&
           bcg_select_one(bcg_select_qc_run((bcg_session_ref){store, self->earlier_id}), &passed,
                          &self->error) &&
           (!isnan(passed) || bcg_qc_run(store, self->earlier_id, settings, &self->error));
}

static bool check(answer *self, const bcg_args *args, const bcg_qc_settings *settings,
                  double *passed)
{
    const char *earlier = bcg_args_value(args, "against");
    bcg_session_ref *session = &self->session;
    bcg_error *error = &self->error;
    return bcg_store_find_session(session->store, bcg_args_operand(args, 0), &session->id, error) &&
           (!earlier || prepare_earlier(self, earlier, settings)) &&
           bcg_qc_run(session->store, session->id, settings, error) &&
           bcg_select_one(bcg_select_qc_run(*session), passed, error) &&
           (!earlier || bcg_qc_compare(*session, self->earlier_id, &self->changes, error)) &&
           (self->json ? print_json(self, *passed > 0) : print_text(self));
}

static int run(const bcg_args *args)
{
    bcg_qc_settings settings = bcg_qc_defaults();
    const char *named[NAMED_MAX + 1];
    for (size_t i = 0; i <= NAMED_MAX; i++)
        named[i] = bcg_args_nth(args, "channel", i);
    if (named[NAMED_MAX])
        return bcg_args_wrong(args, "--channel can be given at most %d times", NAMED_MAX);
    settings.channels = named[0] ? named : NULL;
    if (!bcg_args_number(args, "frequency", 0, 1e3, &settings.frequency_hz) ||
        !bcg_args_number(args, "variation", 0, 1e3, &settings.variation_percent) ||
        !bcg_args_number(args, "agreement", 0, 1e3, &settings.agreement_percent) ||
        !bcg_args_number(args, "notch", 0, 100, &settings.notch_percent) ||
        !bcg_args_number(args, "noise", 0, 1e9, &settings.noise_uv) ||
        !bcg_args_number(args, "amplitude", 1e-12, 1e12, &settings.amplitude))
        return BCG_EXIT_USAGE;
    answer self = {.json = bcg_args_flag(args, "json")};
    double passed = 0;
    self.session.store =
        bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &self.error);
    bool good = self.session.store && check(&self, args, &settings, &passed);
    bcg_store_close(self.session.store);
    bcg_qc_changes_free(&self.changes);
    if (!good)
        return bcg_error_report(&self.error);
    return passed > 0 ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
}

static const bcg_option options[] = {
    {.name = "against", .value = "ID", .help = "show the change since this earlier calibration"},
    {.name = "channel",
     .value = "CHANNEL",
     .help = "judge only these; may be repeated",
     .repeats = true},
    {.name = "frequency", .value = "HZ", .help = "limit on a frequency's error (0.1)"},
    {.name = "variation", .value = "PERCENT", .help = "limit on amplitude in the pass band (10)"},
    {.name = "agreement", .value = "PERCENT", .help = "limit between channels (5)"},
    {.name = "noise", .value = "UV", .help = "limit on RMS noise (3; up to 9 with common mode)"},
    {.name = "notch", .value = "PERCENT", .help = "limit on what a notch leaves (25)"},
    {.name = "amplitude", .value = "VALUE", .help = "expected peak to peak, in the channels' unit"},
    {.name = "json", .help = "print the results as JSON"},
    {0},
};

const bcg_command bcg_command_qc = {
    .usage = {.operands = "ID",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Judge an amplifier by a recorded sweep of sines",
              .details =
                  "Finds the steps itself, and exits with 1 if a channel fails. The results\n"
                  "replace the session's earlier ones in the SQL tables qc, qc_channels and\n"
                  "qc_runs. Never connect the calibrator while a person is connected.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
