#include "correction_checks.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/control.h"
#include "bcg/base/text.h"
#include "rows.h"

#define MOST_DELAY_MS 10000.0 /* as in a station file */
#define LEAST_SCALE 1e-30     /* keeps every value a finite number */
#define BEAT_REACH_S 0.15     /* half the shortest interval of a heart at 200 a minute */
#define FURTHEST_J_S 1.0      /* from the trigger; the next beat comes about then */
#define LIVE_SLACK_S 2.0      /* what a recording may not have committed yet */

enum {
    UNIT_BYTES_MAX = 32
};

static const char kinds[] =
    "bcg, ecg, pleth, resp, emg, eeg, eog, spo2, pulse, resp_rate, quality, other";
static const char labels[] = "normal, ectopic, artefact";

static bool check_text(const char *what, const char *text, size_t most_bytes, bcg_error *error)
{
    if (text && strlen(text) > most_bytes)
        return BCG_FAIL(error, "%s may have at most %zu bytes", what, most_bytes);
    return !text || bcg_text_is_utf8(text) || BCG_FAIL(error, "%s is not UTF-8 text", what);
}

static bool check_choice(const char *what, const char *text, const char *choices, bcg_error *error)
{
    char *list = bcg_format(", %s,", choices), *item = bcg_format(", %s,", text ? text : "");
    bool listed = text && !strchr(text, ',') && strstr(list, item);
    free(item);
    free(list);
    return listed || BCG_FAIL(error, "there is no %s \"%s\"; give one of %s", what,
                              text ? text : "", choices);
}

static bool check_time(const bcg_session *session, double t_s, bcg_error *error)
{
    double slack_s = strcmp(session->state, "recording") == 0 ? LIVE_SLACK_S : 0;
    return (t_s >= 0 && t_s <= session->duration_s + slack_s) ||
           BCG_FAIL(error, "%g s is outside session %" PRId64 ", which runs from 0 to %.3f s", t_s,
                    session->id, floor(session->duration_s * 1e3) / 1e3);
}

static bool check_metadata(bcg_reader *reader, const bcg_correction *wanted, bcg_error *error)
{
    int64_t others = 0;
    if (!wanted->key || !wanted->key[0])
        return BCG_FAIL(error, "a key cannot be empty; give KEY=VALUE");
    return check_text("a key", wanted->key, BCG_METADATA_KEY_BYTES_MAX, error) &&
           check_text("a key's value", wanted->text, BCG_METADATA_VALUE_BYTES_MAX, error) &&
           bcg_db_integer(reader->store,
                          "SELECT count(*) FROM json_each(CASE WHEN json_valid(?1) THEN ?1 END)"
                          " WHERE key <> ?2",
                          DB_VALUES(DB_TEXT(reader->session.spec.metadata), DB_TEXT(wanted->key)),
                          &others, error) &&
           (others < BCG_METADATA_KEYS_MAX || !wanted->text ||
            BCG_FAIL(error, "a session may have at most %d keys", BCG_METADATA_KEYS_MAX));
}

/* A delay is on record under the first channel of an ECG, since all of them get it. */
static bool check_channel(bcg_reader *reader, const bcg_correction *wanted, edit *change,
                          bcg_error *error)
{
    const bcg_channel *channel =
        bcg_reader_find_channel(reader, wanted->channel ? wanted->channel : "", error);
    if (!channel)
        return false;
    change->channel = channel->spec.name;
    const reader_channel *named = (const reader_channel *)channel;
    char sources[sizeof error->message / 2] = "";
    for (size_t i = 0; i < reader->stored_count; i++) {
        const reader_channel *each = &reader->channels.items[i];
        if (!bcg_leads_are_together(named, each))
            continue;
        if (wanted->type == BCG_CORRECT_DELAY && !sources[0])
            change->channel = each->channel.spec.name;
        bcg_text_list(sources, sizeof sources, each->channel.spec.name);
    }
    return !channel->derived || wanted->type >= BCG_CORRECT_DELAY ||
           BCG_FAIL(error, "%s is worked out from other channels; correct those: %s",
                    channel->spec.name, sources);
}

static bool check_mark(bcg_reader *reader, const bcg_correction *wanted, edit *change,
                       char key[MARK_KEY_SIZE], bcg_error *error)
{
    int64_t number = wanted->mark;
    bool adding = wanted->type == BCG_CORRECT_ADD_MARK;
    if (adding && !bcg_event_next_number(reader->store, reader->session.id, &number, error))
        return false;
    snprintf(key, MARK_KEY_SIZE, "%" PRId64, number);
    change->key = key;
    if (!bcg_events_verify(reader->store, reader->session.id, error) ||
        !bcg_edit_look_up(reader, change, error))
        return false;
    if (!adding && !change->replaced.text)
        return BCG_FAIL(error, "session %" PRId64 " has no such mark; 'bcg show' lists them",
                        reader->session.id);
    edit_mark old = bcg_edit_mark_parse(change->replaced.text);
    free(old.text);
    change->t_s = wanted->type == BCG_CORRECT_REMOVE_MARK ? old.t_s : wanted->t_s;
    if (wanted->type == BCG_CORRECT_REMOVE_MARK)
        return true;
    if (!wanted->text || !wanted->text[0])
        return BCG_FAIL(error, "a mark needs a text");
    if (!check_text("a mark", wanted->text, BCG_MARK_BYTES_MAX, error) ||
        (wanted->t_s != old.t_s && !check_time(&reader->session, wanted->t_s, error)))
        return false;
    change->value.text = bcg_edit_mark_print(wanted->t_s, wanted->text, wanted->point);
    return true;
}

/* The nearest beat that the analysis found or a user added, unless a user has removed it. */
static bool check_beat(bcg_reader *reader, const bcg_correction *wanted, edit *change,
                       bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        reader->store,
        "WITH near AS (SELECT t, value, number FROM corrections WHERE session_id = ?1 AND"
        " channel = ?2 AND what = 'beat' AND undone_at ISNULL UNION ALL SELECT t, ifnull(label,"
        " 'normal'), 0 FROM beats WHERE session_id = ?1 AND channel = ?2"
        " AND t BETWEEN ?3 - ?4 AND ?3 + ?4) SELECT t, value, max(number) FROM near"
        " WHERE abs(t - ?3) <= ?4 GROUP BY t HAVING value <> 'removed' ORDER BY abs(t - ?3)",
        DB_VALUES(DB_INT(reader->session.id), DB_TEXT(change->channel), DB_REAL(wanted->t_s),
                  DB_REAL(BEAT_REACH_S)),
        error);
    if (!row)
        return false;
    bool found = sqlite3_step(row) == SQLITE_ROW, adding = wanted->type == BCG_CORRECT_ADD_BEAT;
    change->t_s = found ? bcg_db_real(row, 0) : wanted->t_s;
    if (found)
        change->replaced = bcg_edit_value_at(row, 1);
    if (!bcg_db_done(reader->store, row, error))
        return false;
    if (adding && found)
        return BCG_FAIL(error, "%s has a beat at %.3f s already; remove that one first",
                        change->channel, change->t_s);
    if (!adding && !found)
        return BCG_FAIL(error, "the analysis has no beat of %s within %g s of %g s",
                        change->channel, BEAT_REACH_S, wanted->t_s);
    return !adding || check_time(&reader->session, wanted->t_s, error);
}

static bool check_stretch(bcg_reader *reader, const bcg_correction *wanted, edit *change,
                          bcg_error *error)
{
    change->t_s = wanted->t_s;
    change->end_s = wanted->end_s;
    if (!(wanted->end_s > wanted->t_s) || isinf(wanted->end_s))
        return BCG_FAIL(error, "a stretch must end after it begins");
    return check_time(&reader->session, wanted->t_s < 0 && wanted->end_s > 0 ? 0 : wanted->t_s,
                      error) &&
           check_text("a reason", wanted->text, BCG_MARK_BYTES_MAX, error);
}

static bool check_value(bcg_reader *reader, const bcg_correction *wanted, edit *change,
                        bcg_error *error)
{
    double size = fabs(wanted->number);
    switch (wanted->type) {
    case BCG_CORRECT_SUBJECT:
        return check_text("a subject", wanted->text, BCG_SUBJECT_BYTES_MAX, error);
    case BCG_CORRECT_NOTE:
        return check_text("a note", wanted->text, BCG_NOTE_BYTES_MAX, error);
    case BCG_CORRECT_METADATA:
        change->key = wanted->key;
        return check_metadata(reader, wanted, error);
    case BCG_CORRECT_KIND:
        return check_choice("kind", wanted->text, kinds, error);
    case BCG_CORRECT_UNIT:
        return check_text("a unit", wanted->text, UNIT_BYTES_MAX, error);
    case BCG_CORRECT_SCALE:
        return (size >= LEAST_SCALE && size <= 1 / LEAST_SCALE) ||
               BCG_FAIL(error, "a scale must be from %g to %g in size", LEAST_SCALE,
                        1 / LEAST_SCALE);
    case BCG_CORRECT_DELAY:
        return size <= MOST_DELAY_MS ||
               BCG_FAIL(error, "a delay must be from %g to %g ms", -MOST_DELAY_MS, MOST_DELAY_MS);
    case BCG_CORRECT_LEAVE_OUT:
        return check_stretch(reader, wanted, change, error);
    case BCG_CORRECT_LABEL_BEAT:
        return check_choice("label", wanted->text, labels, error);
    case BCG_CORRECT_CHOOSE_J:
        return size <= FURTHEST_J_S ||
               BCG_FAIL(error, "J must be within %g s of the trigger", FURTHEST_J_S);
    default:
        return true;
    }
}

static edit_value choose_value(const bcg_correction *wanted, const edit *change)
{
    const char *text = wanted->text;
    switch (wanted->type) {
    case BCG_CORRECT_SCALE:
    case BCG_CORRECT_DELAY:
    case BCG_CORRECT_CHOOSE_J:
        return (edit_value){NULL, wanted->number};
    case BCG_CORRECT_INVERT:
        text = change->replaced.text && strcmp(change->replaced.text, "inverted") == 0
                   ? "as recorded"
                   : "inverted";
        break;
    case BCG_CORRECT_ADD_BEAT:
        text = "added";
        break;
    case BCG_CORRECT_REMOVE_BEAT:
        text = "removed";
        break;
    case BCG_CORRECT_SUBJECT:
    case BCG_CORRECT_NOTE:
        text = text && text[0] ? text : NULL;
        break;
    default:
        break;
    }
    return (edit_value){bcg_strdup(text), NAN};
}

bool bcg_correction_check(bcg_reader *reader, const bcg_correction *wanted, edit *change,
                          char mark_key[MARK_KEY_SIZE], bcg_error *error)
{
    bcg_correction_type type = wanted->type;
    *change = (edit){bcg_correction_what(type), NULL, NULL, NAN, NAN, NO_VALUE, NO_VALUE};
    if (strcmp(change->what, "mark") == 0)
        return check_mark(reader, wanted, change, mark_key, error);
    bool of_channel =
        type > BCG_CORRECT_METADATA && (type != BCG_CORRECT_LEAVE_OUT || wanted->channel);
    if ((of_channel && !check_channel(reader, wanted, change, error)) ||
        !check_value(reader, wanted, change, error) ||
        !(strcmp(change->what, "beat") == 0 ? check_beat(reader, wanted, change, error)
                                            : bcg_edit_look_up(reader, change, error)))
        return false;
    change->value = choose_value(wanted, change);
    return true;
}

const char *bcg_correction_what(bcg_correction_type type)
{
    static const char *const names[BCG_CORRECT_CHOOSE_J + 1] = {
        "subject", "note", "metadata", "kind",     "unit", "polarity", "scale", "delay_ms",
        "mark",    "mark", "mark",     "left_out", "beat", "beat",     "beat",  "j"};
    return names[type];
}
