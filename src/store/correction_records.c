/* Reading the table `corrections` back, for the analysis and for a user. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "correction_checks.h"

static const char *hold(bcg_corrections *all, char *text)
{
    BCG_PUSH(all->texts, text);
    return text;
}

static const char *show(bcg_corrections *all, edit_value value)
{
    if (value.text)
        return hold(all, bcg_format("\"%s\"", value.text));
    return isnan(value.number) ? "none" : hold(all, bcg_format("%.9g", value.number));
}

static const char *show_mark(bcg_corrections *all, edit_mark mark)
{
    return hold(
        all, bcg_format("%s \"%s\" at %.3f s", mark.point ? "point" : "mark", mark.text, mark.t_s));
}

static char *read_mark(bcg_corrections *all, const edit *change, bcg_correction *made)
{
    edit_mark mark = bcg_edit_mark_parse(change->value.text);
    edit_mark old = bcg_edit_mark_parse(change->replaced.text);
    hold(all, old.text);
    made->text = hold(all, mark.text);
    made->point = mark.point;
    made->mark = change->key ? strtoll(change->key, NULL, 10) : 0;
    if (!change->replaced.text)
        return bcg_format("%s added", show_mark(all, mark));
    made->type = change->value.text ? BCG_CORRECT_CHANGE_MARK : BCG_CORRECT_REMOVE_MARK;
    if (!change->value.text)
        return bcg_format("%s removed", show_mark(all, old));
    return bcg_format("%s, was %s", show_mark(all, mark), show_mark(all, old));
}

static char *read_beat(const edit *change, bcg_correction *made)
{
    const char *done = change->value.text ? change->value.text : "";
    if (strcmp(done, "added") != 0)
        made->type =
            strcmp(done, "removed") == 0 ? BCG_CORRECT_REMOVE_BEAT : BCG_CORRECT_LABEL_BEAT;
    if (made->type != BCG_CORRECT_LABEL_BEAT)
        return bcg_format("beat at %.3f s %s", made->t_s, done);
    return bcg_format("beat at %.3f s is %s, was %s", made->t_s, done,
                      change->replaced.text ? change->replaced.text : "none");
}

/* Tells the types apart that share a `what`, and gives its words. */
static char *read_change(bcg_corrections *all, const edit *change, bcg_correction *made)
{
    const char *text = change->value.text;
    switch (made->type) {
    case BCG_CORRECT_ADD_MARK:
        return read_mark(all, change, made);
    case BCG_CORRECT_ADD_BEAT:
        return read_beat(change, made);
    case BCG_CORRECT_LEAVE_OUT:
        return bcg_format("%.3f to %.3f s left out%s%s", change->t_s, change->end_s,
                          text ? ": " : "", text ? text : "");
    case BCG_CORRECT_INVERT:
        return bcg_format("polarity %s", text ? text : "");
    case BCG_CORRECT_CHOOSE_J:
        if (isnan(change->replaced.number))
            return bcg_format("J at %.0f ms", 1e3 * change->value.number);
        return bcg_format("J at %.0f ms, was %.0f", 1e3 * change->value.number,
                          1e3 * change->replaced.number);
    default:
        return bcg_format("%s %s, was %s", change->key ? change->key : change->what,
                          show(all, change->value), show(all, change->replaced));
    }
}

static void add_record(bcg_reader *reader, bcg_corrections *all, sqlite3_stmt *row)
{
    enum {
        TEXTS = 6
    };
    const char *texts[TEXTS];
    for (int i = 0; i < TEXTS; i++)
        texts[i] = hold(all, bcg_strdup(bcg_db_text(row, i)));
    edit change = {texts[0],
                   texts[1],
                   texts[2],
                   bcg_db_real(row, 6),
                   bcg_db_real(row, 7),
                   bcg_edit_value_at(row, 8),
                   bcg_edit_value_at(row, 9)};
    hold(all, change.replaced.text);
    bcg_correction made = {.channel = change.channel,
                           .key = change.key,
                           .text = hold(all, change.value.text),
                           .t_s = change.t_s,
                           .end_s = change.end_s,
                           .number = change.value.number};
    while (strcmp(bcg_correction_what(made.type), change.what) != 0)
        if (made.type++ == BCG_CORRECT_CHOOSE_J)
            return;
    bcg_error ignored;
    const bcg_channel *channel =
        made.channel ? bcg_reader_find_channel(reader, made.channel, &ignored) : NULL;
    if (!channel && made.type > BCG_CORRECT_LEAVE_OUT)
        return;
    double later_ms = channel ? bcg_db_real(row, 10) - channel->spec.delay_ms : NAN;
    if (made.type == BCG_CORRECT_ADD_BEAT && !isnan(later_ms))
        made.t_s += later_ms / 1e3;
    const char *words = hold(all, read_change(all, &change, &made));
    if (made.channel)
        words = hold(all, bcg_format("%s: %s", made.channel, words));
    BCG_PUSH(all->records, (bcg_correction_record){sqlite3_column_int64(row, 11), made, texts[3],
                                                   texts[4], texts[5], words});
}

bool bcg_corrections_read(bcg_reader *reader, bcg_corrections *corrections, bcg_error *error)
{
    *corrections = (bcg_corrections){0};
    sqlite3_stmt *row = bcg_db_query(
        reader->store,
        "SELECT ifnull(what, ''), channel, key, made_at, made_by, undone_at, t, end_t, value,"
        " replaced, delay_ms, number FROM corrections WHERE session_id = ? ORDER BY number",
        DB_VALUES(DB_INT(reader->session.id)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW)
        add_record(reader, corrections, row);
    return bcg_db_done(reader->store, row, error);
}

void bcg_corrections_free(bcg_corrections *corrections)
{
    for (size_t i = 0; i < corrections->texts.count; i++)
        free(corrections->texts.items[i]);
    free((void *)corrections->texts.items);
    free(corrections->records.items);
    *corrections = (bcg_corrections){0};
}
