/* The kinds of event that begin a condition of a device, each with the kind that ends it. An export
 * writes the two as one note with a duration, and an import parts them again. */
#ifndef BCG_BASE_CONDITIONS_H
#define BCG_BASE_CONDITIONS_H

static const struct {
    const char *begins, *ends;
} BCG_CONDITIONS[] = {
    {"disconnect", "connect"},
    {"lead_off", "lead_on"},
    {"no_finger", "finger"},
    {"weak_pulse", "weak_pulse_cleared"},
    {"fault", "fault_cleared"},
    {"test_tone", "test_tone_cleared"},
    {"out_of_range", "out_of_range_cleared"},
    {"mismatch", "mismatch_cleared"},
    {"lead_off_unreliable", "lead_off_unreliable_cleared"},
};

#endif
