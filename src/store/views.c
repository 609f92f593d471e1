/* The views use nothing but core SQL. Their CROSS JOINs fix the order of the loops, which makes
 * every query on them linear. */
#include "views.h"

#include <stdint.h>

#include "checksum.h"

#define QUOTE(text) #text
#define NUMBER(macro) QUOTE(macro)

// clang-format off
#define VISIBLE_CHANNELS \
    " FROM stored_channels c" \
    " CROSS JOIN stored_sessions v ON v.id = c.session_id AND v.state <> 'hidden'"
#define JOIN_SPANS \
    " CROSS JOIN stored_spans s ON s.session_id = c.session_id AND s.timeline = c.timeline"

/* The blocks `b` of channel `c` that overlap the span or block `other`. */
#define JOIN_BLOCKS(b, c, other) \
    " CROSS JOIN stored_blocks " b " ON " b ".channel_id = " c ".id" \
    " AND " b ".first > " other ".first - " NUMBER(BLOCK_MOST_VALUES) \
    " AND " b ".first < " other ".first + " other ".count"

/* Byte `n`, from 1, of the number at place `i` of a blob: where it is in x'0102..ff'. */
#define BYTE(row, blob, i, n) \
    "instr((SELECT * FROM coding_bytes),substr(" row "." blob "," i "*" row ".width+" #n ",1))"
#define BYTES_2(...) BYTE(__VA_ARGS__, 1) "|(" BYTE(__VA_ARGS__, 2) "<<8)"
#define BYTES_3(...) BYTES_2(__VA_ARGS__) "|(" BYTE(__VA_ARGS__, 3) "<<16)"
#define BYTES_5(...) \
    BYTES_3(__VA_ARGS__) "|(" BYTE(__VA_ARGS__, 4) "<<24)|(" BYTE(__VA_ARGS__, 5) "<<32)"
#define BYTES_8(...) \
    BYTES_5(__VA_ARGS__) "|(" BYTE(__VA_ARGS__, 6) "<<40)|(" BYTE(__VA_ARGS__, 7) "<<48)|(" \
    BYTE(__VA_ARGS__, 8) "<<56)"

/* The usual widths are spelled out for speed. A shift by 64 or more gives 0, so the mask keeps all
 * of a double's number; and 1, unlike a divisor, leaves an integer an integer. */
#define RAW(b, i) \
    "(" b ".base+CASE " b ".width WHEN 1 THEN " BYTE(b, "data", i, 1) \
    " WHEN 2 THEN " BYTES_2(b, "data", i) " WHEN 3 THEN " BYTES_3(b, "data", i) " WHEN 0 THEN 0" \
    " ELSE ((" BYTES_8(b, "data", i) ")&((1<<8*" b ".width)-1))*CASE WHEN " b ".width<9 THEN 1" \
    " ELSE (SELECT power FROM coding_powers w WHERE w.i=" BYTE(b, "data", i, 9) ") END" \
    " END)/ifnull(" b ".divisor,1)"

#define SPAN_PLACE "(b.first+p.i-s.first)"
#define TIME \
    "(round((s.start+" SPAN_PLACE "*s.period)*1e9)+CASE s.width WHEN 0 THEN 0 ELSE" \
    " ((" BYTES_5("s", "offsets", SPAN_PLACE) ")&((1<<8*s.width)-1))-(1<<8*s.width-1) END)/1e9"

/* The value of channel `c`, from its block `b`, at place `p.i` of the query's first block. */
#define VALUE(b, c) RAW(b, "(b.first+p.i-" b ".first)") "*" c ".scale+" c ".shift"

/* Of channel `c`, what precedes its signal's name, and that name. */
#define PREFIX "ifnull(device || '.', '')"
#define SIGNAL "lower(substr(name, length(" PREFIX ") + 1))"

/* The limbs of a row `m`, if its session is visible: the leg `fc` and the right arm `rc`. */
#define JOIN_LIMBS \
    " CROSS JOIN stored_sessions v ON v.id = m.session_id AND v.state <> 'hidden'" \
    " CROSS JOIN stored_channels fc ON fc.id = leg_id" \
    " CROSS JOIN stored_channels rc ON rc.id = right_id"

#define GUARD(table, fields, key) \
    " AND bcg_guard(v.id, (SELECT " IS_SOUND(fields, "v.id") " FROM " table " WHERE " key "))"
#define GUARD_SPAN GUARD("stored_spans", SPAN_FIELDS, "session_id = s.session_id" \
    " AND timeline = s.timeline AND start = s.start AND first = s.first")
#define GUARD_VALUES(c) \
    " AND bcg_guard_values(v.id, " c ".name, s.start, s.start + (s.count - 1) * s.period)"
#define GUARD_LIMBS GUARD_SPAN GUARD_VALUES("c") GUARD_VALUES("fc") GUARD_VALUES("rc")

static const struct {
    const char *name, *select;
    const char *guard, *end; /* what follows; either may be NULL */
} views[] = {
    {"sessions",
     "SELECT id, subject, note, started_at, duration, state, metadata, station, version, source,"
     " origin, clock_start_ns, continues, planned_duration, plan, resume, ended_by, uuid, revision"
     " FROM stored_sessions v LEFT JOIN stored_details ON session_id = id WHERE state <> 'hidden'",
     " AND bcg_guard(v.id, " SESSION_IS_SOUND("v.id") ")", NULL},

    {"channels",
     "SELECT session_id, name AS channel, kind, unit, nominal_rate, measured_rate, samples, lost,"
     " device, timing_error, timing, delay_ms, missing_s" VISIBLE_CHANNELS,
     GUARD("stored_channels", CHANNEL_FIELDS, "id = c.id"), NULL},

    {"events",
     "SELECT session_id, t, device, kind, detail, count, e.duration AS duration"
     " FROM stored_sessions v CROSS JOIN stored_events e ON session_id = v.id"
     " WHERE state <> 'hidden'",
     " AND bcg_guard_events(v.id)", NULL},

    {"marks",
     "SELECT session_id, number AS mark, t, detail AS text, e.duration IS 0 AS point"
     " FROM stored_sessions v CROSS JOIN stored_events e ON session_id = v.id"
     " WHERE state <> 'hidden' AND kind = 'mark'",
     " AND bcg_guard_events(v.id)", NULL},

    {"conditions",
     "SELECT * FROM (SELECT session_id, text AS condition, max(t, 0.0) AS t, min(v.duration,"
     " ifnull((SELECT e.t FROM stored_events e WHERE e.session_id = m.session_id"
     " AND (e.t, number) > (m.t, mark) AND kind = 'mark' AND e.duration IS NOT 0"
     " ORDER BY e.t LIMIT 1), v.duration)) AS end_t"
     " FROM marks m CROSS JOIN stored_sessions v ON v.id = session_id"
     " WHERE NOT point AND text <> '') WHERE end_t > t",
     NULL, NULL},

    {"spans",
     "SELECT c.session_id AS session_id, name AS channel, start AS block_start, count, period,"
     " error_ns / 1e9 AS timing_error" VISIBLE_CHANNELS JOIN_SPANS,
     GUARD_SPAN, NULL},

    {"samples",
     "SELECT session_id, channel, t, raw, raw * scale + shift AS value, block_start"
     " FROM (SELECT c.session_id AS session_id, name AS channel, scale, shift,"
     " start AS block_start, " TIME " AS t, " RAW("b", "p.i") " AS raw"
     VISIBLE_CHANNELS JOIN_SPANS JOIN_BLOCKS("b", "c", "s")
     " CROSS JOIN coding_places p ON p.i >= s.first - b.first"
     " AND p.i < min(b.count, s.first + s.count - b.first)",
     NULL, ")"},

    /* Lead I is `left` - `right` and lead II is `leg` - `right`. Where the board sent leads rather
     * than electrodes, `right` counts for nothing. */
    {"coding_limbs",
     "SELECT c.session_id AS session_id, prefix, electrodes, c.id AS left_id, leg.id AS leg_id,"
     " other.id AS right_id, c.timeline AS timeline FROM (SELECT id, session_id, timeline, "
     PREFIX " AS prefix, " SIGNAL " = 'la' AS electrodes FROM stored_channels"
     " WHERE " SIGNAL " IN ('la', 'lead_i')) c"
     " CROSS JOIN stored_channels leg ON leg.session_id = c.session_id"
     " AND leg.timeline = c.timeline AND lower(leg.name) ="
     " lower(prefix) || CASE WHEN electrodes THEN 'll' ELSE 'lead_ii' END"
     " CROSS JOIN stored_channels other ON other.session_id = c.session_id"
     " AND other.timeline = c.timeline AND lower(other.name) ="
     " lower(prefix) || CASE WHEN electrodes THEN 'ra' ELSE 'lead_i' END",
     NULL, NULL},

    /* Beside electrodes a chest channel is one too; beside leads it is a lead already. */
    {"coding_chests",
     "SELECT m.*, c.id AS chest_id, 'lead_' || lower(substr(name, -2)) AS lead"
     " FROM coding_limbs m CROSS JOIN stored_channels c USING (session_id, timeline)"
     " WHERE lower(name) = lower(prefix || substr(name, -2)) AND name GLOB '*[Vv][1-6]'"
     " AND (electrodes OR NOT EXISTS (SELECT 1 FROM coding_limbs e"
     " WHERE e.session_id = m.session_id AND e.prefix = m.prefix AND e.electrodes))",
     NULL, NULL},

    {"limb_leads",
     "SELECT session_id, device, t, l - r AS lead_i, f - r AS lead_ii, f - l AS lead_iii,"
     " r - (l + f) / 2 AS avr, l - (f + r) / 2 AS avl, f - (l + r) / 2 AS avf, block_start"
     " FROM (SELECT m.session_id AS session_id, c.device AS device, start AS block_start, "
     TIME " AS t, " RAW("b", "p.i") "*c.scale+c.shift AS l, " VALUE("fb", "fc") " AS f,"
     " CASE WHEN electrodes THEN " VALUE("rb", "rc") " ELSE 0 END AS r"
     " FROM coding_limbs m CROSS JOIN stored_channels c ON c.id = left_id" JOIN_LIMBS
     JOIN_SPANS JOIN_BLOCKS("b", "c", "s") JOIN_BLOCKS("fb", "fc", "b") JOIN_BLOCKS("rb", "rc", "b")
     " CROSS JOIN coding_places p ON p.i >= max(s.first, fb.first, rb.first) - b.first"
     " AND p.i < min(b.first + b.count, s.first + s.count, fb.first + fb.count,"
     " rb.first + rb.count) - b.first",
     GUARD_LIMBS, ")"},

    {"chest_leads",
     "SELECT m.session_id AS session_id, c.device AS device, lead, " TIME " AS t, "
     RAW("b", "p.i") "*c.scale+c.shift-CASE WHEN electrodes THEN ((" VALUE("lb", "lc") ")+("
     VALUE("fb", "fc") ")+(" VALUE("rb", "rc") "))/3 ELSE 0 END AS value, start AS block_start"
     " FROM coding_chests m CROSS JOIN stored_channels c ON c.id = chest_id" JOIN_LIMBS
     " CROSS JOIN stored_channels lc ON lc.id = left_id" JOIN_SPANS JOIN_BLOCKS("b", "c", "s")
     JOIN_BLOCKS("lb", "lc", "b") JOIN_BLOCKS("fb", "fc", "b") JOIN_BLOCKS("rb", "rc", "b")
     " CROSS JOIN coding_places p ON p.i >= max(s.first, lb.first, fb.first, rb.first) - b.first"
     " AND p.i < min(b.first + b.count, s.first + s.count, lb.first + lb.count,"
     " fb.first + fb.count, rb.first + rb.count) - b.first",
     GUARD_LIMBS GUARD_VALUES("lc"), NULL},
};
// clang-format on

void bcg_views_drop(sqlite3_str *sql, const char *database)
{
    for (size_t i = 0; i < BCG_COUNT(views); i++)
        sqlite3_str_appendf(sql, "DROP VIEW IF EXISTS %s.%s;", database, views[i].name);
    sqlite3_str_appendf(sql, "DROP VIEW IF EXISTS %s.coding_bytes;", database);
}

void bcg_views_create(sqlite3_str *sql, const char *database, bool guarded)
{
    sqlite3_str_appendf(sql, "CREATE VIEW %s.coding_bytes AS SELECT x'", database);
    for (int byte = 1; byte <= UINT8_MAX; byte++)
        sqlite3_str_appendf(sql, "%02x", byte);
    sqlite3_str_appendall(sql, "' AS bytes;");
    for (size_t i = 0; i < BCG_COUNT(views); i++)
        sqlite3_str_appendf(sql, "CREATE VIEW %s.%s AS %s%s%s;", database, views[i].name,
                            views[i].select, guarded ? views[i].guard : NULL, views[i].end);
}
