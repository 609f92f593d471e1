/* Writes and checks the words of the ADAS1000's bridge. */
#include "bcg/recorder/bridge.h"

#include <math.h>
#include <stddef.h>

#include "adas1000_frame.h"
#include "crc8.h"

enum {
    CRC_PLACE = 3,
    CHOICE_BITS = 3,
    FILTER_SHIFT = 2,
    TEST_TONE = 0x10,
    SETTINGS_TOP = 0x1F
};

const double bcg_adas_gains[] = {1.4, 2.1, 2.8, 4.2, NAN};
const double bcg_adas_filters_hz[] = {40, 150, 250, 450, NAN};

static uint8_t add_three(uint8_t crc, const uint8_t *bytes)
{
    return bcg_crc8(crc, bytes, CRC_PLACE);
}

static unsigned choice_of(const double *choices, double chosen)
{
    unsigned choice = CHOICE_BITS;
    while (choice && choices[choice] != chosen)
        choice--;
    return choice;
}

uint8_t bcg_bridge_pack(bcg_bridge_settings settings)
{
    return (uint8_t)(choice_of(bcg_adas_gains, settings.gain) |
                     choice_of(bcg_adas_filters_hz, settings.filter_hz) << FILTER_SHIFT |
                     (settings.test_tone ? TEST_TONE : 0));
}

bcg_bridge_settings bcg_bridge_unpack(uint8_t settings)
{
    return (bcg_bridge_settings){bcg_adas_gains[settings & CHOICE_BITS],
                                 bcg_adas_filters_hz[settings >> FILTER_SHIFT & CHOICE_BITS],
                                 (settings & TEST_TONE) != 0};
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

void bcg_bridge_put_status(uint8_t *word, bcg_bridge_code code, uint8_t settings)
{
    put_word(word, BCG_BRIDGE_STATUS, (uint8_t)code, settings);
}

void bcg_bridge_put_command(uint8_t *word, uint8_t settings)
{
    put_word(word, BCG_BRIDGE_COMMAND, settings, (uint8_t)~settings);
}

bool bcg_bridge_is_counter(const uint8_t *word)
{
    return word[0] == BCG_BRIDGE_COUNTER &&
           word[CRC_PLACE] == add_three(add_three(BCG_CRC8_START, word), word - CRC_PLACE);
}

bool bcg_bridge_is_status(const uint8_t *word)
{
    return word[0] == BCG_BRIDGE_STATUS && word[1] <= BCG_BRIDGE_RUNNING &&
           word[2] <= SETTINGS_TOP && word[CRC_PLACE] == add_three(BCG_CRC8_START, word);
}

bool bcg_bridge_is_command(const uint8_t *word)
{
    return word[0] == BCG_BRIDGE_COMMAND && word[1] <= SETTINGS_TOP &&
           (word[1] ^ word[2]) == UINT8_MAX && word[CRC_PLACE] == add_three(BCG_CRC8_START, word);
}
