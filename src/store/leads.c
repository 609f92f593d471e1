/* Which channels make up leads is said once, by the views coding_limbs and coding_chests. */
#include "bcg/store/leads.h"

#include <math.h>
#include <strings.h>

#include "reader_content.h"

double bcg_lead_value(bcg_lead lead, double left_arm, double leg, double right_arm, double chest)
{
    switch (lead) {
    case BCG_LEAD_I:
        return left_arm - right_arm;
    case BCG_LEAD_II:
        return leg - right_arm;
    case BCG_LEAD_III:
        return leg - left_arm;
    case BCG_LEAD_AVR:
        return right_arm - (left_arm + leg) / 2;
    case BCG_LEAD_AVL:
        return left_arm - (leg + right_arm) / 2;
    case BCG_LEAD_AVF:
        return leg - (left_arm + right_arm) / 2;
    default:
        return chest - (left_arm + leg + right_arm) / 3;
    }
}

static reader_channel *find_stored(const bcg_reader *reader, int64_t id)
{
    for (size_t i = 0; i < reader->stored_count; i++)
        if (reader->channels.items[i].sources[0].id == id)
            return &reader->channels.items[i];
    return NULL;
}

static void add_lead(bcg_reader *reader, reader_channel lead, const char *prefix, const char *name)
{
    char *whole_name = bcg_format("%s%s", prefix, name);
    BCG_PUSH(reader->texts, whole_name);
    lead.channel.spec.name = whole_name;
    for (size_t i = 0; i < reader->channels.count; i++) {
        reader_channel *other = &reader->channels.items[i];
        if (strcasecmp(other->channel.spec.name, whole_name) != 0)
            continue;
        other->ecg_id = other->ecg_id ? other->ecg_id : lead.ecg_id;
        return;
    }
    BCG_PUSH(reader->channels, lead);
}

/* After the ids of the sources. */
enum {
    COLUMN_ELECTRODES = MOST_SOURCES,
    COLUMN_PREFIX,
    COLUMN_CHEST_LEAD,
    COLUMN_ECG_ID
};

static void derive_leads(bcg_reader *reader, sqlite3_stmt *row)
{
    static const char *const limb_leads[] = {"lead_i", "lead_ii", "lead_iii", "avr", "avl", "avf"};
    const char *prefix = bcg_db_text(row, COLUMN_PREFIX);
    const char *chest_lead = bcg_db_text(row, COLUMN_CHEST_LEAD);
    reader_channel lead = {.lead = BCG_LEAD_CHEST,
                           .ecg_id = sqlite3_column_int64(row, COLUMN_ECG_ID)};
    for (int i = 0; i < MOST_SOURCES; i++) {
        reader_channel *source = find_stored(reader, sqlite3_column_int64(row, i));
        if (!source)
            continue;
        source->ecg_id = lead.ecg_id;
        source->channel.electrode |= chest_lead || sqlite3_column_int(row, COLUMN_ELECTRODES);
        lead.sources[i] = source->sources[0];
        lead.channel = source->channel;
        lead.times_end = source->times_end;
    }
    if (!prefix || !lead.channel.spec.name)
        return;
    lead.channel.derived = true;
    lead.channel.electrode = lead.channel.polarity_set = false;
    lead.channel.spec.raw_low = lead.channel.spec.raw_top = NAN;
    /* Electrodes' common offset cancels in every lead. */
    if (lead.sources[1].id)
        lead.channel.spec.offset = 0;
    if (chest_lead)
        add_lead(reader, lead, prefix, chest_lead);
    for (size_t i = 0; !chest_lead && i < BCG_COUNT(limb_leads); i++) {
        lead.lead = (bcg_lead)i;
        add_lead(reader, lead, prefix, limb_leads[i]);
    }
}

bool bcg_leads_derive(bcg_reader *reader, bcg_error *error)
{
    /* A source that counts for nothing has the id 0. */
    sqlite3_stmt *row = bcg_db_query(
        reader->store,
        "SELECT left_id, leg_id, right_id * electrodes, 0, electrodes, prefix, NULL, left_id"
        " FROM coding_limbs WHERE session_id = ?1 UNION ALL SELECT left_id * electrodes,"
        " leg_id * electrodes, right_id * electrodes, chest_id, electrodes, prefix, lead, left_id"
        " FROM coding_chests WHERE session_id = ?1",
        DB_VALUES(DB_INT(reader->session.id)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW)
        derive_leads(reader, row);
    return bcg_db_done(reader->store, row, error);
}

bool bcg_leads_are_together(const reader_channel *a, const reader_channel *b)
{
    return a->ecg_id && a->ecg_id == b->ecg_id &&
           a->channel.spec.timeline == b->channel.spec.timeline;
}
