/* Writes and checks the words of the ADAS1000's bridge. */
#include "bcg/recorder/bridge.h"

#include <string.h>

#include "bcg/base/adas1000.h"
#include "crc8.h"

enum {
    CRC_PLACE = 3,
    TOP_FOUR = 0xF0
};

static uint8_t add_three(uint8_t crc, const uint8_t *bytes)
{
    return bcg_crc8(crc, bytes, CRC_PLACE);
}

static void put_word(uint8_t *word, uint8_t mark, uint8_t first, uint8_t second)
{
    word[0] = mark;
    word[1] = first;
    word[2] = second;
    word[CRC_PLACE] = add_three(BCG_CRC8_START, word);
}

void bcg_bridge_put_counter(uint8_t *word, uint16_t counter)
{
    put_word(word, BCG_BRIDGE_COUNTER, (uint8_t)(counter >> 8), (uint8_t)counter);
    word[CRC_PLACE] = add_three(word[CRC_PLACE], word - CRC_PLACE);
}

void bcg_bridge_put_status(uint8_t *word, bcg_bridge_code code, uint16_t setup)
{
    put_word(word, BCG_BRIDGE_STATUS, (uint8_t)(code ^ (setup >> 4 & TOP_FOUR)), (uint8_t)setup);
}

void bcg_bridge_put_command(uint8_t *word, uint16_t setup)
{
    put_word(word, BCG_BRIDGE_COMMAND, (uint8_t)setup, (uint8_t)(~setup ^ (setup >> 4 & TOP_FOUR)));
}

bcg_bridge_code bcg_bridge_status_code(const uint8_t *word)
{
    return word[1] & ~TOP_FOUR;
}

uint16_t bcg_bridge_status_setup(const uint8_t *word)
{
    return (uint16_t)((word[1] & TOP_FOUR) << 4 | word[2]);
}

uint16_t bcg_bridge_command_setup(const uint8_t *word)
{
    return (uint16_t)((~(word[1] ^ word[2]) & TOP_FOUR) << 4 | word[1]);
}

bool bcg_bridge_is_counter(const uint8_t *word)
{
    return word[0] == BCG_BRIDGE_COUNTER &&
           word[CRC_PLACE] == add_three(add_three(BCG_CRC8_START, word), word - CRC_PLACE);
}

bool bcg_bridge_is_status(const uint8_t *word)
{
    return word[0] == BCG_BRIDGE_STATUS && bcg_bridge_status_code(word) <= BCG_BRIDGE_RUNNING &&
           word[CRC_PLACE] == add_three(BCG_CRC8_START, word) &&
           bcg_adas_is_packed(bcg_bridge_status_setup(word));
}

bool bcg_bridge_is_command(const uint8_t *word)
{
    uint8_t sound[BCG_BRIDGE_WORD_BYTES];
    bcg_bridge_put_command(sound, bcg_bridge_command_setup(word));
    return memcmp(word, sound, sizeof sound) == 0 &&
           bcg_adas_is_packed(bcg_bridge_command_setup(word));
}
