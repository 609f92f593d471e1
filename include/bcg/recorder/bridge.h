/* What the ADAS1000's bridge adds to the chip's frames. Each word is a mark, two bytes and a CRC-8:
 *
 *   counter  7C high low          after each frame; its CRC also covers the frame's CRC-24
 *   status   7D code setup        between frames
 *   command  7E setup inverse     from the host
 *
 * The setup is packed as base/adas1000.h says. Its low byte stands as shown, and its top four bits
 * are XORed into the top four of the code, or of the low byte's inverse. */
#ifndef BCG_RECORDER_BRIDGE_H
#define BCG_RECORDER_BRIDGE_H

#include <stdbool.h>
#include <stdint.h>

enum {
    BCG_BRIDGE_RATE_HZ = 500,
    BCG_BRIDGE_WORD_BYTES = 4,
    BCG_BRIDGE_COUNTER = 0x7C,
    BCG_BRIDGE_STATUS = 0x7D,
    BCG_BRIDGE_COMMAND = 0x7E
};

typedef enum {
    BCG_BRIDGE_STARTED, /* the counter restarts at 0 */
    BCG_BRIDGE_CHIP_MISSING,
    BCG_BRIDGE_CHIP_STUCK,
    BCG_BRIDGE_RUNNING
} bcg_bridge_code;

/* Each writes or checks the four bytes at `word`. A counter's frame lies right before them. */
void bcg_bridge_put_counter(uint8_t *word, uint16_t counter);
void bcg_bridge_put_status(uint8_t *word, bcg_bridge_code code, uint16_t setup);
void bcg_bridge_put_command(uint8_t *word, uint16_t setup);
bool bcg_bridge_is_counter(const uint8_t *word);
bool bcg_bridge_is_status(const uint8_t *word);
bool bcg_bridge_is_command(const uint8_t *word);

bcg_bridge_code bcg_bridge_status_code(const uint8_t *word);
uint16_t bcg_bridge_status_setup(const uint8_t *word);
uint16_t bcg_bridge_command_setup(const uint8_t *word);

#endif
