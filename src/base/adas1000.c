/* Nothing in a frame says its format, but Einthoven's law does: leads keep I + III - II constant
 * while each of them moves. That constant is zero in the signed format, and the resting code in the
 * unsigned one. Electrodes against Wilson's terminal keep their total constant instead, and against
 * a fixed reference they keep neither. */
#include "bcg/base/adas1000.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bcg/base/memory.h"

enum {
    CHOICE = 3,
    FILTER_SHIFT = 2,
    TEST_TONE = 1 << 4,
    RESPIRATION = 1 << 5,
    PACE = 1 << 6,
    RESP_GAIN_SHIFT = 8,
    RESP_GAIN_MOST = 10,

    /* The data sheet's input ranges end at 77 to 78 % of half the codes, at every gain. */
    SATURATED_COUNTS = BCG_ADAS_MID_SCALE / 4 * 3,

    LIMBS = 3,
    TOTAL = LIMBS,
    EINTHOVEN,
    SURVEY_LEAST_FRAMES = 100,
    /* A common signal alone makes the total move 3 times as much as I + III - II, and noise once.
     */
    CONSTANT_RATIO = 6,
    /* 46 uV at gain 1.4: several times the chip's noise, and less than any ECG's spread. */
    MOVING_COUNTS = 300
};

#define REFERENCE_MV 1800.0
#define LEAD_OFF_SURE_GAIN 2.1   /* and below; */
#define LEAD_OFF_SURE_AVDD_V 3.6 /* or from this supply on, by the data sheet */

const char *const bcg_adas_formats[] = {"electrode", "analog-lead", "digital-lead", NULL};
const double bcg_adas_gains[] = {1.4, 2.1, 2.8, 4.2, NAN};
const double bcg_adas_filters_hz[] = {40, 150, 250, 450, NAN};

static const char *const electrode_names[] = {"rld", "la", "ll", "ra", "v1", "v2"};

const char *bcg_adas_channel_name(bcg_adas_format format, size_t channel)
{
    static const char *const leads[LIMBS] = {"lead_i", "lead_ii", "lead_iii"};
    return format != BCG_ADAS_ELECTRODE && channel < LIMBS ? leads[channel]
                                                           : electrode_names[channel + 1];
}

double bcg_adas_count_mv(bcg_adas_format format, double gain)
{
    return (format == BCG_ADAS_DIGITAL_LEAD ? 4 : 2) * REFERENCE_MV / gain / BCG_ADAS_DATA;
}

static int32_t as_signed(uint32_t data)
{
    return (int32_t)((data & BCG_ADAS_DATA) ^ BCG_ADAS_MID_SCALE) - BCG_ADAS_MID_SCALE;
}

int32_t bcg_adas_raw(bcg_adas_format format, uint32_t data)
{
    return format == BCG_ADAS_DIGITAL_LEAD ? as_signed(data) : (int32_t)data;
}

static unsigned choice_of(const double *choices, double chosen)
{
    unsigned choice = CHOICE;
    while (choice && choices[choice] != chosen)
        choice--;
    return choice;
}

uint16_t bcg_adas_pack(bcg_adas_setup setup)
{
    unsigned respiration =
        setup.resp_gain ? RESPIRATION | (unsigned)(setup.resp_gain - 1) << RESP_GAIN_SHIFT : 0;
    return (uint16_t)(choice_of(bcg_adas_gains, setup.gain) |
                      choice_of(bcg_adas_filters_hz, setup.filter_hz) << FILTER_SHIFT |
                      (setup.test_tone ? TEST_TONE : 0) | (setup.pace ? PACE : 0) | respiration);
}

bcg_adas_setup bcg_adas_unpack(uint16_t packed)
{
    return (bcg_adas_setup){.gain = bcg_adas_gains[packed & CHOICE],
                            .filter_hz = bcg_adas_filters_hz[packed >> FILTER_SHIFT & CHOICE],
                            .test_tone = packed & TEST_TONE,
                            .pace = packed & PACE,
                            .resp_gain =
                                packed & RESPIRATION ? (packed >> RESP_GAIN_SHIFT) + 1 : 0};
}

bool bcg_adas_is_packed(uint16_t packed)
{
    bcg_adas_setup setup = bcg_adas_unpack(packed);
    return setup.resp_gain <= RESP_GAIN_MOST && bcg_adas_pack(setup) == packed;
}

void bcg_adas_name_electrodes(unsigned electrodes, char names[BCG_ADAS_NAMES_SIZE])
{
    size_t length = 0;
    *names = '\0';
    for (size_t i = 0; i < BCG_COUNT(electrode_names); i++)
        if (electrodes & 1U << (BCG_ADAS_CHANNELS - i))
            length += (size_t)snprintf(names + length, BCG_ADAS_NAMES_SIZE - length, "%s%s",
                                       length ? "," : "", electrode_names[i]);
}

const char *bcg_adas_name_detectors(unsigned detectors)
{
    static const char *const names[] = {"", "1", "2", "1,2", "3", "1,3", "2,3", "1,2,3"};
    return names[detectors % BCG_COUNT(names)];
}

unsigned bcg_adas_saturated(const uint32_t data[BCG_ADAS_CHANNELS])
{
    unsigned electrodes = 0;
    for (size_t i = 0; i < BCG_ADAS_CHANNELS; i++)
        electrodes =
            electrodes << 1 | (abs((int32_t)data[i] - BCG_ADAS_MID_SCALE) >= SATURATED_COUNTS);
    return electrodes;
}

const char *bcg_adas_lead_off_caveat(double gain, double avdd_v)
{
    if (gain <= LEAD_OFF_SURE_GAIN || avdd_v >= LEAD_OFF_SURE_AVDD_V)
        return NULL;
    return "at a gain above 2.1 a loose electrode may show only as out_of_range; lower \"gain\", "
           "or "
           "give \"avdd\" if the chip's analog supply is 3.6 V or more";
}

void bcg_adas_survey_add(bcg_adas_survey *survey, const uint32_t data[3])
{
    double moves[EINTHOVEN + 1];
    for (size_t i = 0; i < LIMBS; i++) {
        if (!survey->frames)
            survey->first[i] = data[i];
        moves[i] = as_signed(data[i] - survey->first[i]); /* the same in every format */
    }
    moves[TOTAL] = moves[0] + moves[1] + moves[2];
    moves[EINTHOVEN] = moves[0] + moves[2] - moves[1];
    for (size_t i = 0; i < BCG_COUNT(moves); i++) {
        survey->sums[i] += moves[i];
        survey->squares[i] += moves[i] * moves[i];
    }
    survey->frames++;
}

static double spread(const bcg_adas_survey *survey, size_t which)
{
    double mean = survey->sums[which] / (double)survey->frames;
    return sqrt(fmax(0, survey->squares[which] / (double)survey->frames - mean * mean));
}

bcg_adas_format bcg_adas_survey_format(const bcg_adas_survey *survey)
{
    if (survey->frames < SURVEY_LEAST_FRAMES)
        return BCG_ADAS_UNKNOWN_FORMAT;
    double einthoven = spread(survey, EINTHOVEN), total = spread(survey, TOTAL);
    double least = fmin(spread(survey, 0), fmin(spread(survey, 1), spread(survey, 2)));
    if (CONSTANT_RATIO * einthoven < total) {
        int32_t constant = as_signed(survey->first[0] + survey->first[2] - survey->first[1]);
        if (abs(constant) < BCG_ADAS_MID_SCALE - SATURATED_COUNTS)
            return BCG_ADAS_DIGITAL_LEAD;
        /* One signal on LA and LL, with RA still, obeys the law as well. */
        if (einthoven < least)
            return BCG_ADAS_ANALOG_LEAD;
    }
    /* A saturated lead breaks the law too, but stands still. */
    bool broken = least > MOVING_COUNTS && einthoven > least;
    return broken || CONSTANT_RATIO * total < einthoven ? BCG_ADAS_ELECTRODE
                                                        : BCG_ADAS_UNKNOWN_FORMAT;
}
