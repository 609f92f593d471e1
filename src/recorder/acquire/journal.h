/* One device's conditions, and its events until their times are final. */
#ifndef BCG_RECORDER_ACQUIRE_JOURNAL_H
#define BCG_RECORDER_ACQUIRE_JOURNAL_H

#include "bcg/recorder/acquire.h"
#include "moment.h"

enum {
    BCG_DETAIL_SIZE = 320
};

typedef struct bcg_journal bcg_journal;

/* The nominal rate of a device's frames, which may have come with its signals; else NAN. */
double bcg_paced_rate_hz(const bcg_layout *layout);

/* `hooks` must outlive it. */
bcg_journal *bcg_journal_new(const bcg_device *device, size_t index,
                             const bcg_acquire_hooks *hooks);
void bcg_journal_free(bcg_journal *journal);

void bcg_journal_notice(const bcg_journal *journal, const char *message);

/* Events are kept between these two calls. A connection and each condition in force get one. */
void bcg_journal_start(bcg_journal *journal, int64_t zero_ns, bool connected);
void bcg_journal_stop(bcg_journal *journal);

/* An event that cannot come in floods, at a time on the host's clock. `duration_s` may be NAN. */
void bcg_journal_note(bcg_journal *journal, int64_t at_ns, const char *kind, double duration_s);

/* What a decoder reports, as in protocol.h. `read_ns`, the time of the last read, meters floods. */
void bcg_journal_event(bcg_journal *journal, int64_t read_ns, bcg_moment moment, const char *kind,
                       const char *detail);
void bcg_journal_condition(bcg_journal *journal, int64_t read_ns, bcg_moment moment,
                           const char *name, const char *detail);

/* Records what a flood has held back: what its limit allows by now, or with `all`, everything. */
void bcg_journal_catch_up(bcg_journal *journal, int64_t read_ns, bool all);

/* Ends every condition without an event, as a disconnect does. */
void bcg_journal_forget(bcg_journal *journal, int64_t now_ns);

/* How long a lead has been off in the session. */
double bcg_journal_lead_off_s(const bcg_journal *journal, int64_t now_ns);

/* Must see every fit of a session. Losses up to `first_frame` are not the session's. */
void bcg_journal_flush(bcg_journal *journal, const bcg_fit *fit, int64_t first_frame,
                       bcg_batch *batch);

/* Fills in up to BCG_CONDITIONS_MAX and returns their number. */
size_t bcg_journal_conditions(const bcg_journal *journal, bcg_device_condition *conditions);

#endif
