/* Compares the settings that the bridge reports with the station's. */
#ifndef BCG_RECORDER_PROTOCOL_BRIDGE_SETTINGS_H
#define BCG_RECORDER_PROTOCOL_BRIDGE_SETTINGS_H

#include "bcg/recorder/protocol.h"

/* Starts zeroed. */
typedef struct {
    bool heard, test_tone;
    char mismatch[224]; /* the condition's detail, or empty */
} bcg_bridge_watch;

typedef struct {
    uint8_t settings;
    bool leads; /* the station expects leads, which the bridge never sends */
} bcg_bridge_wish;

/* Keeps BCG_MISMATCH and BCG_TEST_TONE in step with a status word. */
void bcg_bridge_watch_status(bcg_bridge_watch *watch, bcg_bridge_wish wish, const bcg_sink *sink,
                             uint64_t offset, const uint8_t *word);

/* The cause and cure of the fault that a status word reports, or NULL. */
const char *bcg_bridge_fault(const uint8_t *word);

#endif
