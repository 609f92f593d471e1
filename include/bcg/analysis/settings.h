/* What a user may choose for an analysis. One table gives the options, their limits and the JSON.
 */
#ifndef BCG_ANALYSIS_SETTINGS_H
#define BCG_ANALYSIS_SETTINGS_H

#include "bcg/analysis/average.h"
#include "bcg/base/args.h"

enum {
    BCG_ANALYSIS_NAMED_MAX = 64 /* channels of one kind that a user can name */
};

typedef BCG_ARRAY(const char *) bcg_names;

/* NULL, NAN and an empty list leave a choice to the analysis. The texts are borrowed. */
typedef struct {
    const char *ecg, *pleth, *resp;
    bcg_names bcg, emg;
    const char *trigger;
    bool invert, upright; /* every BCG is upside down, or none is */
    bcg_window window;
    double from_s, to_s;
    double slope, arm_m, offset_mmhg; /* systolic pressure = slope x arm / arrival time + offset */
} bcg_analysis_settings;

/* type, field, JSON key, least, most, option, its value's name, help */
#define BCG_ANALYSIS_SETTINGS(ROW)                                                                 \
    ROW(TEXT, ecg, "ecg", 0, 0, "ecg", "CHANNEL",                                                  \
        "the ECG (lead II, or else the best of its kind)")                                         \
    ROW(TEXT, pleth, "pleth", 0, 0, "pleth", "CHANNEL", "the finger pulse")                        \
    ROW(TEXT, resp, "resp", 0, 0, "resp", "CHANNEL", "the breathing channel")                      \
    ROW(LIST, bcg, "bcg", 0, 0, "bcg", "CHANNEL", "a BCG; may be repeated (all of that kind)")     \
    ROW(LIST, emg, "emg", 0, 0, "emg", "CHANNEL", "an EMG; may be repeated (all of that kind)")    \
    ROW(TEXT, trigger, "trigger", 0, 0, "trigger", "KIND",                                         \
        "average on ecg, pleth or bcg (the first usable)")                                         \
    ROW(FLAG, invert, "invert", 0, 0, "invert", NULL,                                              \
        "the BCG is upside down (its shape decides)")                                              \
    ROW(FLAG, upright, "upright", 0, 0, "upright", NULL, "it is not")                              \
    ROW(TIME, window.before_s, "before_s", 0, 5, "before", "SECONDS",                              \
        "the average's window before the trigger")                                                 \
    ROW(TIME, window.after_s, "after_s", 0.05, 5, "after", "SECONDS",                              \
        "and after it (to just before the next beat)")                                             \
    ROW(TIME, from_s, "from_s", -1e9, 1e9, "from", "TIME",                                         \
        "leave out what comes before, as in 90, 1:30 or 5m")                                       \
    ROW(TIME, to_s, "to_s", -1e9, 1e9, "to", "TIME", "leave out what comes after")                 \
    ROW(NUMBER, slope, "pressure_slope", -1e4, 1e4, "pressure-slope", "A",                         \
        "systolic = A x L / arrival time + B; mmHg s/m")                                           \
    ROW(NUMBER, arm_m, "arm_length_m", 0.1, 2, "arm-length", "L", "in metres")                     \
    ROW(NUMBER, offset_mmhg, "pressure_offset_mmhg", -1e3, 1e3, "pressure-offset", "B",            \
        "the person's own, in mmHg")

typedef enum {
    BCG_TAKES_TEXT,
    BCG_TAKES_LIST,
    BCG_TAKES_FLAG,
    BCG_TAKES_TIME,
    BCG_TAKES_NUMBER
} bcg_analysis_setting_type;

/* A row as a bcg_option: `{BCG_ANALYSIS_SETTINGS(BCG_ANALYSIS_OPTION) {0}}` */
#define BCG_ANALYSIS_OPTION(type, field, key, least, most, option, value_name, text)               \
    {.name = (option),                                                                             \
     .value = (value_name),                                                                        \
     .help = (text),                                                                               \
     .repeats = BCG_TAKES_##type == BCG_TAKES_LIST},

bcg_analysis_settings bcg_analysis_defaults(void);
void bcg_analysis_settings_free(bcg_analysis_settings *settings);

/* Returns BCG_EXIT_DONE, or BCG_EXIT_USAGE after explaining what is wrong. */
int bcg_analysis_read_options(const bcg_args *args, bcg_analysis_settings *settings);

struct cJSON;

/* Fills in what is still open from an object that bcg_analysis_write_json made. */
void bcg_analysis_read_json(const struct cJSON *object, bcg_analysis_settings *settings);
char *bcg_analysis_write_json(const bcg_analysis_settings *settings);

#endif
