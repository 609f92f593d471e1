/* docs/schema.md describes the tables, coding.h the bytes in them, and views.c has the views.
 *
 * A version only adds tables and columns, and each is one entry here, with the version that brought
 * it. A released entry never changes. Deleting a session empties every table that has a session_id
 * column. */
#include "schema.h"

#include <stdlib.h>
#include <string.h>

#include "views.h"

typedef struct {
    int version;
    const char *name, *columns;
    const char *end; /* of its definition, after all its columns */
} table;

#define KEY(columns) ", PRIMARY KEY(session_id, " columns ")) WITHOUT ROWID"

/* A session's state may also be 'hidden', while it is being imported or deleted. What is long and
 * seldom changes is kept apart, out of the way of every commit and every listing. */
static const table recording_tables[] = {
    {1, "stored_sessions",
     "id INTEGER PRIMARY KEY AUTOINCREMENT, state TEXT NOT NULL, duration REAL NOT NULL,"
     " started_at TEXT, source TEXT, subject TEXT, note TEXT, commits INTEGER NOT NULL",
     ")"},
    {1, "stored_details",
     "session_id INTEGER PRIMARY KEY, version TEXT, origin TEXT, metadata TEXT, station TEXT,"
     " clock_start_ns INTEGER",
     ")"},
    {1, "stored_channels",
     "id INTEGER PRIMARY KEY, session_id INTEGER NOT NULL, name TEXT NOT NULL,"
     " timeline INTEGER NOT NULL, scale REAL NOT NULL, shift REAL NOT NULL, device TEXT, kind TEXT,"
     " unit TEXT, raw_low REAL, raw_top REAL, nominal_rate REAL, delay_ms REAL, timing TEXT,"
     " measured_rate REAL, timing_error REAL, samples INTEGER NOT NULL DEFAULT 0,"
     " lost INTEGER NOT NULL DEFAULT 0",
     ", UNIQUE(session_id, name))"},
    {1, "stored_spans",
     "session_id INTEGER, timeline INTEGER, start REAL, first INTEGER, count INTEGER NOT NULL,"
     " period REAL NOT NULL, error_ns INTEGER, width INTEGER NOT NULL, offsets BLOB",
     KEY("timeline, start, first")},
    {1, "stored_blocks",
     "id INTEGER PRIMARY KEY, channel_id INTEGER NOT NULL, first INTEGER NOT NULL,"
     " count INTEGER NOT NULL, width INTEGER NOT NULL, base INTEGER NOT NULL, divisor REAL,"
     " data BLOB",
     ")"},
    {1, "stored_events",
     "session_id INTEGER, t REAL, number INTEGER, device TEXT, kind TEXT, detail TEXT,"
     " count INTEGER, duration REAL",
     KEY("t, number")},
    {1, "coding_places", "i INTEGER PRIMARY KEY", ")"},
    {1, "coding_powers", "i INTEGER PRIMARY KEY, power REAL", ")"},
    {2, "stored_late_checksums",
     "session_id INTEGER, channel_id INTEGER, first INTEGER, gap INTEGER, crc INTEGER",
     KEY("channel_id, first")},
};

#define OF_CHANNEL "session_id INTEGER, channel TEXT, "
#define OF_CONDITION "session_id INTEGER, condition TEXT, channel TEXT, "
#define FIGURE "name TEXT, value REAL, unit TEXT, label TEXT, position INTEGER"
#define AVERAGE "phase TEXT, t REAL, mean REAL, spread REAL, beats INTEGER, snr_db REAL"
#define WAVE "phase TEXT, wave TEXT, t REAL, amplitude REAL"

static const table result_tables[] = {
    {1, "analyses",
     "session_id INTEGER PRIMARY KEY, analyzed_at TEXT, version TEXT, duration REAL, settings TEXT",
     ")"},
    {1, "results", OF_CHANNEL FIGURE, KEY("position")},
    {1, "analysis_notes", OF_CHANNEL "note TEXT, position INTEGER", KEY("position")},
    {1, "beats",
     OF_CHANNEL "t REAL, kind TEXT, interval REAL, heart_rate REAL, amplitude REAL, phase TEXT,"
                " pat REAL, pressure_trend REAL, systolic REAL",
     KEY("channel, t")},
    {1, "breaths", OF_CHANNEL "t REAL, start REAL, interval REAL, rate REAL, amplitude REAL",
     KEY("channel, t")},
    {1, "triggers",
     OF_CHANNEL "t REAL, phase TEXT, rejected TEXT, i_t REAL, j_t REAL, j_amplitude REAL,"
                " r_to_j REAL, pat_i REAL",
     KEY("channel, t")},
    {1, "averages", OF_CHANNEL AVERAGE, KEY("channel, phase, t")},
    {1, "waves", OF_CHANNEL WAVE, KEY("channel, phase, wave")},
    {1, "emg", OF_CHANNEL "t REAL, rms REAL, arv REAL", KEY("channel, t")},
    {1, "contractions", OF_CHANNEL "t REAL, end_t REAL, strength REAL, peak REAL",
     KEY("channel, t")},
    {1, "spectra", OF_CHANNEL "hz REAL, amplitude REAL", KEY("channel, hz")},
    {1, "qc",
     OF_CHANNEL "nominal_hz REAL, measured_hz REAL, amplitude REAL, passed INTEGER, spread REAL,"
                " peak_width_hz REAL, deviation_percent REAL, doubt REAL, in_band INTEGER,"
                " reason TEXT, step INTEGER, start REAL, duration REAL",
     KEY("channel, step")},
    {1, "qc_channels",
     OF_CHANNEL "unit TEXT, amplitude REAL, noise REAL, hum REAL, high_pass_hz REAL,"
                " low_pass_hz REAL, notch_hz REAL, notch_db REAL, passed INTEGER, reason TEXT,"
                " position INTEGER",
     KEY("channel")},
    {1, "qc_runs",
     "session_id INTEGER PRIMARY KEY, checked_at TEXT, version TEXT, passed INTEGER,"
     " frequency_hz REAL, variation_percent REAL, agreement_percent REAL, notch_percent REAL,"
     " noise_uv REAL, amplitude REAL, left_out TEXT",
     ")"},
    {2, "condition_results", OF_CONDITION FIGURE ", warning TEXT, coverage REAL", KEY("position")},
    {2, "condition_averages", OF_CONDITION AVERAGE, KEY("condition, channel, phase, t")},
    {2, "condition_waves", OF_CONDITION WAVE, KEY("condition, channel, phase, wave")},
    {2, "pauses", OF_CHANNEL "t REAL, end_t REAL", KEY("channel, t")},
    {2, "median_beats", OF_CHANNEL "t REAL, value REAL", KEY("channel, t")},
    {2, "ecg_waves", OF_CHANNEL "wave TEXT, t REAL", KEY("channel, wave")},
    {2, "corrections",
     "session_id INTEGER, number INTEGER, made_at TEXT, made_by TEXT, what TEXT, channel TEXT,"
     " key TEXT, t REAL, end_t REAL, value, replaced, undone_at TEXT, delay_ms REAL",
     KEY("number")},
};

/* Made of what never changes, so that every copy of an old file gives a session the same one. */
#define OLD_UUID                                                                                   \
    "(SELECT printf('%08x-0000-8000-8000-%04x%08x', bcg_crc(id, started_at, source) & 0xffffffff," \
    " id & 0xffff, bcg_crc(origin, station, clock_start_ns, (SELECT group_concat(name) FROM"       \
    " main.stored_channels c WHERE c.session_id = old.id), CASE source WHEN 'live' THEN 0"         \
    " ELSE duration END) & 0xffffffff) FROM main.stored_details WHERE session_id = old.id)"

/* From the counts, until upgrade.c has looked at the times; 0.25 s is missing.c's LEAST_GAP_S. */
#define OLD_MISSING                                                                                \
    "(SELECT CASE WHEN kind = 'setting' THEN NULL WHEN samples = 0 THEN duration"                  \
    " WHEN rest < 0.25 AND lost = 0 THEN 0.0 ELSE round(max(rest, 0), 3) END FROM (SELECT"         \
    " duration, duration - old.samples / ifnull(old.measured_rate, old.nominal_rate) AS rest"      \
    " FROM main.stored_sessions s WHERE s.id = old.session_id))"

static const struct {
    int version;
    const char *table, *name, *type;
    const char *old_value; /* for a row `old` that was there before; NULL: NULL */
} columns[] = {
    {2, "stored_sessions", "continues", "INTEGER", NULL},
    {2, "stored_sessions", "planned_duration", "REAL", NULL},
    {2, "stored_sessions", "resume", "INTEGER", "0"},
    {2, "stored_sessions", "ended_by", "TEXT", NULL},
    {2, "stored_sessions", "uuid", "TEXT", OLD_UUID},
    {2, "stored_sessions", "revision", "INTEGER", "0"},
    {2, "stored_sessions", "events", "INTEGER", NULL},
    {2, "stored_sessions", "crc", "INTEGER", NULL},
    {2, "stored_details", "plan", "TEXT", NULL},
    {2, "stored_details", "crc", "INTEGER", NULL},
    {2, "stored_channels", "missing_s", "REAL", OLD_MISSING},
    {2, "stored_channels", "values_end", "INTEGER", NULL},
    {2, "stored_channels", "times_end", "INTEGER", NULL},
    {2, "stored_channels", "inverted", "INTEGER", NULL},
    {2, "stored_channels", "recorded_scale", "REAL", NULL},
    {2, "stored_channels", "recorded_shift", "REAL", NULL},
    {2, "stored_channels", "recorded_timeline", "INTEGER", NULL},
    {2, "stored_channels", "recorded_delay_ms", "REAL", NULL},
    {2, "stored_channels", "crc", "INTEGER", NULL},
    {2, "stored_spans", "gap", "INTEGER", NULL},
    {2, "stored_spans", "crc", "INTEGER", NULL},
    {2, "stored_blocks", "gap", "INTEGER", NULL},
    {2, "stored_blocks", "crc", "INTEGER", NULL},
    {2, "stored_events", "crc", "INTEGER", NULL},
    {2, "analyses", "revision", "INTEGER", NULL},
    {2, "analyses", "options", "TEXT", NULL},
    {2, "results", "warning", "TEXT", NULL},
    {2, "results", "coverage", "REAL", NULL},
    {2, "beats", "label", "TEXT", NULL},
    {2, "triggers", "ij_amplitude", "REAL", NULL},
};

const char *bcg_schema_result_table(size_t index)
{
    return index < BCG_COUNT(result_tables) ? result_tables[index].name : NULL;
}

static const table *get_table(size_t index)
{
    if (index < BCG_COUNT(recording_tables))
        return &recording_tables[index];
    index -= BCG_COUNT(recording_tables);
    return index < BCG_COUNT(result_tables) ? &result_tables[index] : NULL;
}

static bool is_new_column(size_t index, const table *of, int64_t version)
{
    return columns[index].version > version && strcmp(columns[index].table, of->name) == 0;
}

static void create_table(sqlite3_str *sql, const char *database, const table *made)
{
    sqlite3_str_appendf(sql, "CREATE TABLE %s.%s(%s", database, made->name, made->columns);
    for (size_t i = 0; i < BCG_COUNT(columns); i++)
        if (is_new_column(i, made, 0))
            sqlite3_str_appendf(sql, ", %s %s", columns[i].name, columns[i].type);
    sqlite3_str_appendf(sql, "%s;", made->end);
}

static void extend_table(sqlite3_str *sql, const table *old, int64_t version)
{
    for (size_t i = 0; i < BCG_COUNT(columns); i++) {
        if (!is_new_column(i, old, version))
            continue;
        sqlite3_str_appendf(sql, "ALTER TABLE %s ADD COLUMN %s %s;", old->name, columns[i].name,
                            columns[i].type);
        if (columns[i].old_value)
            sqlite3_str_appendf(sql, "UPDATE %s AS old SET %s = %s;", old->name, columns[i].name,
                                columns[i].old_value);
    }
}

/* A temporary view hides the table of its name. */
static void overlay_table(sqlite3_str *sql, const table *old, int64_t version)
{
    bool begun = false;
    for (size_t i = 0; i < BCG_COUNT(columns); i++) {
        if (!is_new_column(i, old, version))
            continue;
        if (!begun)
            sqlite3_str_appendf(sql, "CREATE TEMP VIEW %s AS SELECT *", old->name);
        begun = true;
        sqlite3_str_appendf(sql, ", %s AS %s", columns[i].old_value ? columns[i].old_value : "NULL",
                            columns[i].name);
    }
    if (begun)
        sqlite3_str_appendf(sql, " FROM main.%s AS old;", old->name);
}

static bool fill_empty_database(bcg_store *store, bcg_error *error)
{
    bool good = bcg_db_script(
        store, "CREATE INDEX stored_blocks_in_order ON stored_blocks(channel_id, first)", error);
    for (int i = 0; good && i < BLOCK_MOST_VALUES; i++)
        good =
            bcg_db_run(store, "INSERT INTO coding_places VALUES(?)", DB_VALUES(DB_INT(i)), error);
    for (int i = 0; good && i < BLOCK_POWERS; i++)
        good = bcg_db_run(store, "INSERT INTO coding_powers VALUES(?, ?)",
                          DB_VALUES(DB_INT(i), DB_REAL(bcg_block_power(i))), error);
    return good;
}

bool bcg_schema_migrate(bcg_store *store, int64_t version, bcg_error *error)
{
    if (version == SCHEMA_VERSION)
        return true;
    sqlite3_str *sql = sqlite3_str_new(NULL);
    bcg_views_drop(sql, "main");
    const table *each;
    for (size_t i = 0; (each = get_table(i)); i++) {
        if (each->version > version)
            create_table(sql, "main", each);
        else
            extend_table(sql, each, version);
    }
    bcg_views_create(sql, "main", false);
    sqlite3_str_appendf(sql, "PRAGMA application_id = %d; PRAGMA user_version = %d",
                        SCHEMA_APPLICATION_ID, SCHEMA_VERSION);
    return bcg_db_built_script(store, sql, error) && (version || fill_empty_database(store, error));
}

bool bcg_schema_overlay(bcg_store *store, int64_t version, bcg_error *error)
{
    sqlite3_str *sql = sqlite3_str_new(NULL);
    const table *each;
    for (size_t i = 0; (each = get_table(i)); i++) {
        if (each->version > version)
            create_table(sql, "temp", each);
        else
            overlay_table(sql, each, version);
    }
    bcg_views_create(sql, "temp", false);
    return bcg_db_built_script(store, sql, error);
}
