/* bcg qc: judges an amplifier by a sweep, and prints what was stored. */
#include <inttypes.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "bcg/calibration/qc.h"
#include "bcg/results/select.h"
#include "command.h"
#include "table.h"

enum {
    NAMED_MAX = 256,
    COLUMNS_MAX = 16
};

typedef struct {
    bcg_store *store;
    int64_t session_id, earlier_id; /* 0: no comparison */
    bool json;
    bcg_error error;
} answer;

/* In each query ?1 is the session and ?2 the earlier one. */
#define OWN " WHERE session_id = ?1 AND ?2 NOTNULL"
#define POINTS " FROM qc q JOIN qc_channels c USING(session_id, channel)" OWN
#define SHORT(column) "printf('%.4g', " column ") * (" column " * 0 + 1.0) AS " column
#define UV "CASE unit WHEN 'V' THEN 1e6 WHEN 'mV' THEN 1e3 WHEN 'nV' THEN 1e-3 ELSE 1 END"
#define CHANGES                                                                                    \
    "WITH points AS (SELECT session_id, channel, nominal_hz, min(position) AS position,"           \
    " avg(q.amplitude) * " UV " AS amplitude, avg(noise) * " UV " AS noise,"                       \
    " avg(measured_hz) AS hz, min(in_band) AS in_band, min(q.passed) AS passed"                    \
    " FROM qc q JOIN qc_channels USING(session_id, channel) WHERE session_id IN (?1, ?2)"          \
    " GROUP BY 1, 2, 3), changes AS (SELECT channel, nominal_hz,"                                  \
    " 100 * (a.amplitude / b.amplitude - 1) AS amplitude_percent, a.hz - b.hz AS frequency_hz,"    \
    " 100 * (a.noise / b.noise - 1) AS noise_percent, b.passed AS passed_before,"                  \
    " a.passed AS passed, a.in_band OR b.in_band AS in_band, a.position AS position"               \
    " FROM points a JOIN points b USING(channel, nominal_hz)"                                      \
    " WHERE a.session_id = ?1 AND b.session_id = ?2) "
#define LEVELS SHORT("amplitude") ", " SHORT("noise")

static const char steps_text[] =
    "SELECT nominal_hz, round(avg(measured_hz), 3) AS measured_hz, round(start, 1) AS start_s,"
    " round(duration, 1) AS seconds, printf('%.4g to %.4g', min(q.amplitude), max(q.amplitude))"
    " AS peak_to_peak, iif(in_band, 'yes', 'no') AS pass_band, sum(NOT q.passed) AS failed" POINTS
    " GROUP BY step ORDER BY step";

static const char channels_text[] =
    "SELECT channel, unit, " LEVELS ", round(high_pass_hz, 3) AS high_pass_hz,"
    " round(low_pass_hz, 1) AS low_pass_hz, notch_hz, iif(passed, 'pass', 'FAIL') AS verdict"
    " FROM qc_channels" OWN " ORDER BY position";

static const char changes_text[] =
    CHANGES "SELECT channel, printf('%+.1f %%', amplitude_percent) AS largest_change,"
            " nominal_hz AS at_hz, printf('%+.1f %%', mean) AS mean_change,"
            " printf('%+.0f %%', noise_percent) AS noise_change FROM (SELECT *,"
            " max(abs(amplitude_percent)), avg(amplitude_percent) AS mean FROM changes"
            " WHERE in_band GROUP BY channel) ORDER BY position";

static const char failures_text[] =
    "SELECT line FROM (SELECT position, 0 AS step, printf('FAIL %s at every frequency: %s',"
    " channel, reason) AS line FROM qc_channels" OWN " AND reason NOTNULL UNION ALL"
    " SELECT position, step, printf('FAIL %s at %g Hz: %s', channel, nominal_hz, q.reason)" POINTS
    " AND q.reason IS NOT c.reason) ORDER BY position, step";

/* The amplitudes that may be out by more than 1 % of the pass band's. */
static const char doubts_text[] =
    "SELECT printf('Uncertain at %g Hz, by up to %.1f %% in %d of the channels: %s', nominal_hz,"
    " max(100 * doubt / c.amplitude), count(*), iif(nominal_hz > 40,"
    " 'hum lies on the step; shield the leads or run on batteries',"
    " 'the baseline moves like the sine; hold the step for longer'))" POINTS
    " AND doubt > c.amplitude / 100 AND c.reason ISNULL GROUP BY step ORDER BY step";

static const char verdict_text[] =
    "SELECT 'Not fed the sweep, and left out: ' || left_out FROM qc_runs" OWN
    " AND left_out NOTNULL UNION ALL SELECT iif(min(passed), printf('PASS: %d of %d channels',"
    " count(*), count(*)), printf('FAIL: %d of %d channels', sum(NOT passed), count(*)))"
    " FROM qc_channels" OWN;

static bcg_select *ask(const answer *self, const char *sql)
{
    return BCG_SELECT(self->store, sql, BCG_INTEGER(self->session_id),
                      BCG_INTEGER(self->earlier_id));
}

static bool print_table(answer *self, const char *before, const char *sql)
{
    fputs(before, stdout);
    bcg_select *select = ask(self, sql);
    char *names[COLUMNS_MAX] = {0};
    size_t count = 0;
    for (; count < COLUMNS_MAX && bcg_select_column(select, count); count++)
        names[count] = bcg_strdup(bcg_select_column(select, count));
    bcg_table *table = bcg_table_begin(stdout, self->json ? BCG_TABLE_JSON : BCG_TABLE_ALIGNED,
                                       (const char *const *)names, count);
    for (const bcg_cell *row; (row = bcg_select_next(select));)
        bcg_table_row(table, row);
    bcg_table_end(table);
    for (size_t i = 0; i < count; i++)
        free(names[i]);
    return bcg_select_close(select, &self->error);
}

static bool print_lines(answer *self, const char *before, const char *sql)
{
    fputs(before, stdout);
    bcg_select *select = ask(self, sql);
    for (const bcg_cell *row; (row = bcg_select_next(select));) {
        bcg_text_print(stdout, row[0].text ? row[0].text : "");
        putchar('\n');
    }
    return bcg_select_close(select, &self->error);
}

static bool print_text(answer *self)
{
    printf("Session %" PRId64 "\n", self->session_id);
    if (!print_table(self, "\n", steps_text) || !print_table(self, "\n", channels_text))
        return false;
    if (self->earlier_id) {
        printf("\nChange in the pass band since session %" PRId64 "\n", self->earlier_id);
        if (!print_table(self, "", changes_text))
            return false;
    }
    return print_lines(self, "\n", doubts_text) && print_lines(self, "", failures_text) &&
           print_lines(self, "", verdict_text);
}

static bool print_json(answer *self, bool passed)
{
    printf("{\"session_id\":%" PRId64 ",\"passed\":%s", self->session_id,
           passed ? "true" : "false");
    if (self->earlier_id)
        printf(",\"against\":%" PRId64, self->earlier_id);
    bool good =
        print_lines(self, ",\"limits\":",
                    "SELECT json_object('frequency_hz', frequency_hz, 'variation_percent',"
                    " variation_percent, 'agreement_percent', agreement_percent, 'notch_percent',"
                    " notch_percent, 'noise_uv', noise_uv, 'amplitude', amplitude)"
                    " FROM qc_runs" OWN) &&
        print_table(self, ",\"channels\":",
                    "SELECT channel, unit, amplitude, noise, hum, high_pass_hz, low_pass_hz,"
                    " notch_hz, notch_db, passed, reason FROM qc_channels" OWN
                    " ORDER BY position") &&
        print_table(self, ",\"results\":", "SELECT q.*" POINTS " ORDER BY position, step") &&
        (!self->earlier_id ||
         print_table(self, ",\"changes\":",
                     CHANGES "SELECT channel, nominal_hz, amplitude_percent, frequency_hz,"
                             " noise_percent, passed_before, passed FROM changes"
                             " ORDER BY position, nominal_hz"));
    puts("}");
    return good;
}

static bool ask_whether(answer *self, const char *sql, bool *yes)
{
    bcg_select *select = ask(self, sql);
    const bcg_cell *row = bcg_select_next(select);
    *yes = row && row[0].real > 0;
    return bcg_select_close(select, &self->error);
}

/* An earlier session keeps the verdict that it has. */
static bool prepare_earlier(answer *self, const char *name, const bcg_qc_settings *settings)
{
    bool judged = false;
    return bcg_store_find_session(self->store, name, &self->earlier_id, &self->error) &&
           ask_whether(self, "SELECT 1 FROM qc_runs WHERE session_id = ?2", &judged) &&
           (judged || bcg_qc_run(self->store, self->earlier_id, settings, &self->error));
}

static bool check(answer *self, const bcg_args *args, const bcg_qc_settings *settings, bool *passed)
{
    const char *earlier = bcg_args_value(args, "against");
    bool comparable = true;
    if (!bcg_store_find_session(self->store, bcg_args_operand(args, 0), &self->session_id,
                                &self->error) ||
        (earlier && !prepare_earlier(self, earlier, settings)) ||
        !bcg_qc_run(self->store, self->session_id, settings, &self->error) ||
        !ask_whether(self, "SELECT passed FROM qc_runs" OWN, passed) ||
        (earlier && !ask_whether(self, CHANGES "SELECT count(*) FROM changes", &comparable)))
        return false;
    if (!comparable)
        return BCG_FAIL(&self->error,
                        "sessions %" PRId64 " and %" PRId64 " share no channel name and frequency;"
                        " give --against a calibration of the same amplifier",
                        self->session_id, self->earlier_id);
    return self->json ? print_json(self, *passed) : print_text(self);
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
    bool passed = false;
    self.store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &self.error);
    bool good = self.store && check(&self, args, &settings, &passed);
    bcg_store_close(self.store);
    if (!good)
        return bcg_error_report(&self.error);
    return passed ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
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
