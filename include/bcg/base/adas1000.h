/* What the ADAS1000's five ECG words mean, whether they come from a port or from a card. */
#ifndef BCG_BASE_ADAS1000_H
#define BCG_BASE_ADAS1000_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    BCG_ADAS_CHANNELS = 5,
    BCG_ADAS_DATA = 0xFFFFFF, /* a word's data bits */
    BCG_ADAS_MID_SCALE = 0x800000,
    BCG_ADAS_NAMES_SIZE = 24
};

typedef enum {
    BCG_ADAS_ELECTRODE,
    BCG_ADAS_ANALOG_LEAD,
    BCG_ADAS_DIGITAL_LEAD,
    BCG_ADAS_UNKNOWN_FORMAT
} bcg_adas_format;

/* The chip's choices, in the order of their codes. Each list ends with NULL or NAN. */
extern const char *const bcg_adas_formats[];
extern const double bcg_adas_gains[], bcg_adas_filters_hz[];

const char *bcg_adas_channel_name(bcg_adas_format format, size_t channel);
double bcg_adas_count_mv(bcg_adas_format format, double gain);

/* A word's data as a number, which is signed in the digital lead format. */
int32_t bcg_adas_raw(bcg_adas_format format, uint32_t data);

/* How our own firmware has set the chip up. */
typedef struct {
    double gain, filter_hz;
    bool test_tone, pace;
    int resp_gain; /* 1 to 10; 0: respiration is off */
} bcg_adas_setup;

/* As 12 bits: gain (0, 1), filter (2, 3), test tone (4), respiration (5), pace (6), and the
 * respiration gain less one (8 to 11). Release 1's firmware knows bits 0 to 4. */
uint16_t bcg_adas_pack(bcg_adas_setup setup);
bcg_adas_setup bcg_adas_unpack(uint16_t packed);
bool bcg_adas_is_packed(uint16_t packed);

/* A set of electrodes has the order of the LOFF word: rld is bit 5, then la, ll, ra, v1 and v2. */
void bcg_adas_name_electrodes(unsigned electrodes, char names[BCG_ADAS_NAMES_SIZE]);

/* The pace detectors of the lowest three bits, as in "1,3". */
const char *bcg_adas_name_detectors(unsigned detectors);

/* The set whose inputs are saturated, from a frame in the electrode format. */
unsigned bcg_adas_saturated(const uint32_t data[BCG_ADAS_CHANNELS]);

/* A condition, with the detail that bcg_adas_lead_off_caveat() gives. */
#define BCG_LEAD_OFF_UNRELIABLE "lead_off_unreliable"

/* NULL if DC lead-off detection works at this gain and analog supply. */
const char *bcg_adas_lead_off_caveat(double gain, double avdd_v);

#define BCG_ADAS_USUAL_AVDD_V 3.3

/* Tells the format from the first three words of about a second of frames. Starts zeroed. */
typedef struct {
    size_t frames;
    uint32_t first[3];
    double sums[5], squares[5]; /* of each word, of their total, and of I + III - II */
} bcg_adas_survey;

void bcg_adas_survey_add(bcg_adas_survey *survey, const uint32_t data[3]);
bcg_adas_format bcg_adas_survey_format(const bcg_adas_survey *survey);

#endif
