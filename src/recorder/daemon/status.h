/* The answers that describe the recorder's state; docs/control.md lists their members. */
#ifndef BCG_RECORDER_DAEMON_STATUS_H
#define BCG_RECORDER_DAEMON_STATUS_H

#include "reload.h"
#include "session.h"

cJSON *bcg_status_answer(const bcg_sessions *sessions, const bcg_reload *reload);
cJSON *bcg_status_begin_answer(const bcg_sessions *sessions, const bcg_reload *reload);
cJSON *bcg_status_end_answer(const bcg_sessions *sessions);

/* {"ok": true} with "session_id", which is null until the database has the session. */
cJSON *bcg_status_session_answer(const bcg_sessions *sessions);

/* One line without subject or note, because any user may read a systemd unit's status. */
void bcg_status_line(const bcg_sessions *sessions, const bcg_reload *reload, char *text,
                     size_t size);

#endif
