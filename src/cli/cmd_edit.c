#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "bcg/store/corrections.h"
#include "bcg/store/marks.h"
#include "command.h"
#include "ids.h"

typedef struct {
    const bcg_args *args;
    BCG_ARRAY(bcg_correction) corrections;
    BCG_ARRAY(char *) texts;
    int64_t mark; /* its place in time, from 1; 0: none is chosen */
    double mark_at_s;
} request;

/* Gives what stands before the first `separator`, and points `rest` past that; NULL without one. */
static const char *split(request *asked, const char *text, char separator, const char **rest)
{
    const char *at = strchr(text, separator);
    if (!at)
        return NULL;
    char *head = bcg_format("%.*s", (int)(at - text), text);
    BCG_PUSH(asked->texts, head);
    *rest = at + 1;
    return head;
}

static bool read_value(request *asked, const char *value, bcg_correction *made)
{
    const char *head, *rest;
    switch (made->type) {
    case BCG_CORRECT_METADATA:
        return (made->key = split(asked, value, '=', &made->text)) != NULL;
    case BCG_CORRECT_SCALE:
    case BCG_CORRECT_DELAY:
        return bcg_text_number(value, &made->number);
    case BCG_CORRECT_CHOOSE_J:
        made->number = bcg_text_number(value, &made->number) ? made->number / 1e3 : NAN;
        return !isnan(made->number);
    case BCG_CORRECT_LEAVE_OUT:
        made->text = bcg_args_value(asked->args, "reason");
        return (head = split(asked, value, '-', &rest)) && bcg_text_seconds(head, &made->t_s) &&
               bcg_text_seconds(rest, &made->end_s);
    case BCG_CORRECT_ADD_BEAT:
    case BCG_CORRECT_REMOVE_BEAT:
        return bcg_text_seconds(value, &made->t_s);
    case BCG_CORRECT_LABEL_BEAT:
        return (head = split(asked, value, '=', &made->text)) && bcg_text_seconds(head, &made->t_s);
    default:
        made->text = value;
        return true;
    }
}

static const bcg_option options[] = {
    {"subject", "S", "the subject", 0, false},
    {"note", "T", "the note", 0, false},
    {"set", "K=V", "a key's value", 0, true},
    {"unset", "K", "remove a key", 0, true},
    {"leave-out", "FROM-TO", "a stretch that no analysis uses, of CH or else of all", 0, true},
    {"reason", "TEXT", "why it is left out", 0, false},
    {"channel", "CH", "the channel for the options that follow", 0, false},
    {"kind", "K", "its kind, such as bcg, ecg, pleth or resp", 0, false},
    {"unit", "U", "its unit", 0, false},
    {"invert", NULL, "turn it the other way up", 0, false},
    {"scale", "X", "its value for each step of raw", 0, false},
    {"delay-ms", "D", "its whole fixed delay", 0, false},
    {"remove-beat", "T", "the beat nearest to T is none", 0, true},
    {"add-beat", "T", "a beat that was missed", 0, true},
    {"label-beat", "T=LABEL", "that beat is normal, ectopic or artefact", 0, true},
    {"j-ms", "MS", "where J is in its averaged BCG", 0, false},
    {"mark", "N", "the mark for the options that follow, as 'bcg show' numbers it", 0, false},
    {"text", "TEXT", "its text", 0, false},
    {"at", "T", "its time", 0, false},
    {"point", NULL, "it is just a point", 0, false},
    {"condition", NULL, "it begins a condition", 0, false},
    {"remove", NULL, "remove it", 0, false},
    {"undo", "N", "undo that correction, or the 'last'", 0, false},
    {0}};

static const struct {
    const char *option;
    bcg_correction_type type;
} plain[] = {{"subject", BCG_CORRECT_SUBJECT},
             {"note", BCG_CORRECT_NOTE},
             {"set", BCG_CORRECT_METADATA},
             {"leave-out", BCG_CORRECT_LEAVE_OUT},
             {"kind", BCG_CORRECT_KIND},
             {"unit", BCG_CORRECT_UNIT},
             {"scale", BCG_CORRECT_SCALE},
             {"delay-ms", BCG_CORRECT_DELAY},
             {"remove-beat", BCG_CORRECT_REMOVE_BEAT},
             {"add-beat", BCG_CORRECT_ADD_BEAT},
             {"label-beat", BCG_CORRECT_LABEL_BEAT},
             {"j-ms", BCG_CORRECT_CHOOSE_J}};

static int refuse_value(const bcg_args *args, const char *name, const char *value)
{
    const bcg_option *option = options;
    while (strcmp(option->name, name) != 0)
        option++;
    return bcg_args_wrong(args, "--%s takes %s, not '%s'", name, option->value, value);
}

static int read_mark_options(request *asked)
{
    const bcg_args *args = asked->args;
    const char *mark = bcg_args_value(args, "mark");
    bool point = bcg_args_flag(args, "point"), condition = bcg_args_flag(args, "condition");
    bool changed = point || condition || bcg_args_value(args, "text") || bcg_args_value(args, "at");
    bool removed = bcg_args_flag(args, "remove");
    if (mark && (!bcg_text_integer(mark, &asked->mark) || asked->mark < 1))
        return refuse_value(args, "mark", mark);
    if ((mark ? changed == removed : changed || removed) || (point && condition))
        return bcg_args_wrong(args, "give --mark N with --remove, or else with --text, --at, "
                                    "--point or --condition; 'bcg mark --session' adds a mark");
    return bcg_args_seconds(args, "at", 0, INFINITY, &asked->mark_at_s) ? BCG_EXIT_DONE
                                                                        : BCG_EXIT_USAGE;
}

static int read_options(request *asked)
{
    const bcg_args *args = asked->args;
    const char *channel = bcg_args_value(args, "channel"), *value;
    for (size_t n = 0; (value = bcg_args_nth(args, "unset", n)); n++)
        BCG_PUSH(asked->corrections, (bcg_correction){BCG_CORRECT_METADATA, .key = value});
    if (bcg_args_flag(args, "invert"))
        BCG_PUSH(asked->corrections, (bcg_correction){BCG_CORRECT_INVERT, .channel = channel});
    for (size_t i = 0; i < BCG_COUNT(plain); i++) {
        for (size_t n = 0; (value = bcg_args_nth(args, plain[i].option, n)); n++) {
            bcg_correction made = {plain[i].type, .channel = channel};
            if (!read_value(asked, value, &made))
                return refuse_value(args, plain[i].option, value);
            BCG_PUSH(asked->corrections, made);
        }
    }
    bool channel_used = false;
    for (size_t i = 0; i < asked->corrections.count; i++) {
        bcg_correction_type type = asked->corrections.items[i].type;
        channel_used |= type > BCG_CORRECT_METADATA;
        if (type > BCG_CORRECT_METADATA && type != BCG_CORRECT_LEAVE_OUT && !channel)
            return bcg_args_wrong(args, "name the channel with --channel; 'bcg show' lists them");
    }
    if (channel && !channel_used)
        return bcg_args_wrong(args,
                              "say what to change in that channel, such as --kind or --invert");
    return read_mark_options(asked);
}

static bool correct(request *asked, bcg_store *store, int64_t session_id, bcg_error *error)
{
    const bcg_args *args = asked->args;
    size_t count = asked->corrections.count;
    bcg_marks all = {0};
    bool good =
        !asked->mark ||
        (bcg_marks_read(store, session_id, &all, error) &&
         ((size_t)asked->mark <= all.marks.count ||
          BCG_FAIL(error, "session %" PRId64 " has no mark %" PRId64 "; 'bcg show' lists them",
                   session_id, asked->mark)));
    if (good && asked->mark) {
        const bcg_mark *mark = &all.marks.items[asked->mark - 1];
        const char *text = bcg_args_value(args, "text");
        BCG_RESERVE(asked->corrections, count + 1);
        asked->corrections.items[count++] = (bcg_correction){
            bcg_args_flag(args, "remove") ? BCG_CORRECT_REMOVE_MARK : BCG_CORRECT_CHANGE_MARK,
            .mark = mark->id, .text = text ? text : mark->text,
            .t_s = isnan(asked->mark_at_s) ? mark->t_s : asked->mark_at_s,
            .point =
                bcg_args_flag(args, "point") || (mark->point && !bcg_args_flag(args, "condition"))};
    }
    good = good && bcg_correct(store, session_id, asked->corrections.items, count, error);
    bcg_marks_free(&all);
    return good;
}

static bool read_records(bcg_store *store, int64_t session_id, bcg_corrections *all,
                         int64_t *revision, bcg_error *error)
{
    bcg_reader *reader = bcg_reader_open(store, session_id, error);
    bool good = reader && bcg_corrections_read(reader, all, error);
    *revision = reader ? bcg_reader_session(reader)->revision : 0;
    bcg_reader_close(reader);
    return good;
}

static void print_news(int64_t session_id, const bcg_corrections *before,
                       const bcg_corrections *after)
{
    bool any = false;
    for (size_t i = 0; i < after->records.count; i++) {
        const bcg_correction_record *record = &after->records.items[i];
        if (i < before->records.count && !before->records.items[i].undone_at == !record->undone_at)
            continue;
        printf("Session %" PRId64 ", correction %" PRId64 "%s: ", session_id, record->number,
               record->undone_at ? " undone" : "");
        bcg_text_print(stdout, record->words);
        putchar('\n');
        any = true;
    }
    if (!any)
        printf("Session %" PRId64 " is like that already.\n", session_id);
}

/* `undo` is negative for none. */
static bool edit(request *asked, int64_t undo, bcg_store *store, int64_t session_id,
                 bcg_error *error)
{
    bcg_corrections before = {0}, after = {0};
    int64_t old_revision, revision;
    bool good = read_records(store, session_id, &before, &old_revision, error) &&
                (undo < 0 ? correct(asked, store, session_id, error)
                          : bcg_correction_undo(store, session_id, undo, error)) &&
                read_records(store, session_id, &after, &revision, error);
    if (good)
        print_news(session_id, &before, &after);
    if (good && revision != old_revision)
        printf("That bears on its figures; 'bcg results %" PRId64 "' brings them up to date.\n",
               session_id);
    bcg_corrections_free(&after);
    bcg_corrections_free(&before);
    return good;
}

static int edit_sessions(request *asked)
{
    const bcg_args *args = asked->args;
    const char *undone = bcg_args_value(args, "undo");
    int64_t undo = undone ? 0 : -1;
    if (undone && strcmp(undone, "last") != 0 && (!bcg_text_integer(undone, &undo) || undo < 1))
        return refuse_value(args, "undo", undone);
    if (!undone == !(asked->corrections.count || asked->mark))
        return bcg_args_wrong(args, undone ? "give --undo alone" : "say what to change");
    bcg_error error;
    bcg_id_list ids = {0};
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &error);
    bool good = store && bcg_ids_find(args, store, &ids, &error);
    for (size_t i = 0; good && i < ids.count; i++)
        good = edit(asked, undo, store, ids.items[i], &error);
    bcg_store_close(store);
    free(ids.items);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static int run(const bcg_args *args)
{
    request asked = {.args = args, .mark_at_s = NAN};
    int status = read_options(&asked);
    if (status == BCG_EXIT_DONE)
        status = edit_sessions(&asked);
    for (size_t i = 0; i < asked.texts.count; i++)
        free(asked.texts.items[i]);
    free((void *)asked.texts.items);
    free(asked.corrections.items);
    return status;
}

const bcg_command bcg_command_edit = {
    .usage = {.operands = "ID...",
              .least_operands = 1,
              .most_operands = SIZE_MAX,
              .summary = "Correct sessions afterwards, on record",
              .details = "Raw samples never change. 'bcg show' lists a session's corrections, and\n"
                         "each can be undone. A time is in seconds, or like 5m or 1:30.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
