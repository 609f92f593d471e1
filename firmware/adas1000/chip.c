/*
 * A command is one word: bit 31 write, bits 30..24 address, 23..0 data. The answer to a read comes
 * during the next word. Names follow Analog Devices' adas1000.h.
 */
#include "chip.h"

#include "board.h"
#include "crc.h"

#define COMMAND_WRITE 0x80000000U
#define HEADER_MARK 0x80000000U
#define HEADER_BUSY 0x40000000U
#define HEADER_OVERFLOW 0x30000000U
#define HEADER_FAULT 0x08000000U

enum {
    ADDRESS_SHIFT = 24,
    DATA_MASK = 0xFFFFFF,
    HEADER_PACE_SHIFT = 24,
    LOFF_SHIFT = 18,
    MID_SCALE = 0x800000,
    SATURATED_COUNTS = MID_SCALE / 4 * 3, /* the input ranges end at 77 to 78 % */

    ECGCTL = 0x01,
    LOFFCTL = 0x02,
    RESPCTL = 0x03,
    PACECTL = 0x04,
    CMREFCTL = 0x05,
    TESTTONE = 0x08,
    FRMCTL = 0x0A,
    FILTCTL = 0x0B,
    LOFFUTH = 0x0C,
    LOFFLTH = 0x0D,
    FRAMES = 0x40,

    ALL_ELECTRODES = 0x1F << 19,
    ECGCTL_GAIN = 1 << 8,
    ECGCTL_VREFBUF = 1 << 7,
    ECGCTL_MASTER = 1 << 5,
    ECGCTL_HP = 1 << 3,
    ECGCTL_CNVEN = 1 << 2,
    ECGCTL_PWREN = 1 << 1,
    LOFFCTL_DCCURRENT = 1 << 2, /* 10 nA a step */
    LOFFCTL_LOFFEN = 1 << 0,
    LOFFUTH_ADCOVER = 15 << 16, /* the widest margins that the out-of-range flag can have */
    LOFFUTH_AT_RESET = 0xFFFF,
    LOFFLTH_ADCUNDR = 15 << 16,
    RESPCTL_RESPAMP = 3 << 3, /* full; zeros choose lead I, 56 kHz and the internal capacitors */
    RESPCTL_RESPEN = 1 << 0,
    PACECTL_AT_RESET = 0xF88, /* leads I, II and aVF, with every filter */
    PACECTL_ALL_EN = 7 << 0,
    CMREFCTL_WILSON = 7 << 21, /* LACM, LLCM and RACM */
    CMREFCTL_DRVCM = 1 << 3,
    CMREFCTL_RLD_EN = 1 << 1,
    CMREFCTL_SHLDEN = 1 << 0,
    TESTTONE_TONINT = 1 << 2,
    TESTTONE_TONEN = 1 << 0,
    FRMCTL_RESERVED = 15 << 15,
    FRMCTL_PACEDIS = 1 << 14,
    FRMCTL_RESPMDIS = 1 << 13,
    FRMCTL_RESPPHDIS = 1 << 12,
    FRMCTL_GPIODIS = 1 << 10,
    FRMCTL_DATAFMT = 1 << 4,
    FRMCTL_SKIP = 1 << 2, /* 2 keeps one in four of 2000 frames a second */

    CRC_POLYNOMIAL = 0x5D6DCB,
    CRC_REMAINDER = 0x15A0BA,
};

typedef struct {
    uint32_t address;
    uint32_t value;
    uint32_t reserved; /* bits whose read-back is not relied on */
} Setting;

static uint32_t crc_table[256];
static uint32_t frame_words;

static void fill_crc_table(void)
{
    for (uint32_t byte = 0; byte < 256; byte++)
        crc_table[byte] = crc_add(0, CRC_POLYNOMIAL << 8, (uint8_t)byte) >> 8;
}

static uint32_t send(uint32_t word)
{
    board_exchange(&word, 1);
    return word;
}

static bool write_and_check(const Setting *setting)
{
    send(COMMAND_WRITE | setting->address << ADDRESS_SHIFT | setting->value);
    send(setting->address << ADDRESS_SHIFT);
    return ((send(0) ^ setting->value) & DATA_MASK & ~setting->reserved) == 0;
}

bool chip_start(uint16_t settings)
{
    /* The tone disconnects the electrodes, so lead-off detection would mark it as no signal, and
     * against the limbs' own mean it would vanish. A person needs that mean: it is what the
     * right-leg drive holds still, and the chest leads' reference. */
    bool tone = settings & SETTING_TEST_TONE, respiration = settings & SETTING_RESPIRATION;
    uint32_t powered = ALL_ELECTRODES | (settings & SETTING_GAIN) * ECGCTL_GAIN | ECGCTL_VREFBUF |
                       ECGCTL_MASTER | ECGCTL_HP | ECGCTL_PWREN;
    const Setting registers[] = {
        {CMREFCTL,
         (tone ? 0 : CMREFCTL_WILSON) | CMREFCTL_DRVCM | CMREFCTL_RLD_EN | CMREFCTL_SHLDEN, 0},
        {TESTTONE, tone ? ALL_ELECTRODES | TESTTONE_TONINT | TESTTONE_TONEN : 0, 0},
        {LOFFCTL, tone ? 0 : 5 * LOFFCTL_DCCURRENT | LOFFCTL_LOFFEN, 0},
        {LOFFUTH, LOFFUTH_ADCOVER | LOFFUTH_AT_RESET, 0},
        {LOFFLTH, LOFFLTH_ADCUNDR, 0},
        {RESPCTL,
         respiration ? (settings & SETTING_RESP_GAIN) | RESPCTL_RESPAMP | RESPCTL_RESPEN : 0, 0},
        {PACECTL, PACECTL_AT_RESET | (settings & SETTING_PACE ? PACECTL_ALL_EN : 0),
         PACECTL_AT_RESET}, /* the ADAS1000-1 has no detectors */
        {FILTCTL, settings & SETTING_FILTER, 0},
        {FRMCTL,
         FRMCTL_RESERVED | FRMCTL_PACEDIS | (respiration ? 0 : FRMCTL_RESPMDIS) | FRMCTL_RESPPHDIS |
             FRMCTL_GPIODIS | FRMCTL_DATAFMT | 2 * FRMCTL_SKIP,
         FRMCTL_RESERVED},
        {ECGCTL, powered, 0},
    };

    frame_words = FRAME_WORDS_MOST - !respiration;
    fill_crc_table();
    for (size_t i = 0; i < sizeof registers / sizeof *registers; i++)
        if (!write_and_check(&registers[i]))
            return false;

    /* Last and not read back: it raises DRDY, and then the chip may miss a command. */
    send(COMMAND_WRITE | ECGCTL << ADDRESS_SHIFT | powered | ECGCTL_CNVEN);
    send(FRAMES << ADDRESS_SHIFT);
    return true;
}

bool chip_read_frame(Frame *frame)
{
    uint32_t crc = DATA_MASK, count = frame_words, *words = frame->words;

    /* Anything but zeros would be a command, and end the frames. */
    for (int i = 0; i < FRAME_WORDS_MOST; i++)
        words[i] = 0;
    board_exchange(words, count);
    frame->count = count;

    for (uint32_t i = 0; i < count; i++)
        for (int shift = 24; shift >= 0; shift -= 8)
            crc = crc << 8 ^ crc_table[(crc >> 16 ^ words[i] >> shift) & UINT8_MAX];
    return (crc & DATA_MASK) == CRC_REMAINDER &&
           (words[0] & (HEADER_MARK | HEADER_BUSY | HEADER_OVERFLOW)) == HEADER_MARK;
}

uint32_t chip_sample(const Frame *frame, int electrode)
{
    return frame->words[1 + electrode] & DATA_MASK;
}

bool chip_has_fault(const Frame *frame)
{
    return frame->words[0] & HEADER_FAULT;
}

uint8_t chip_electrodes_off(const Frame *frame)
{
    return (frame->words[frame->count - 2] & DATA_MASK) >> LOFF_SHIFT;
}

bool chip_is_saturated(const Frame *frame)
{
    for (int i = 0; i < ELECTRODES; i++)
        if (__builtin_abs((int32_t)chip_sample(frame, i) - MID_SCALE) >= SATURATED_COUNTS)
            return true;
    return false;
}

uint8_t chip_pace(const Frame *frame)
{
    return frame->words[0] >> HEADER_PACE_SHIFT & PACECTL_ALL_EN;
}
