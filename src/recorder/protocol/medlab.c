#include "medlab.h"

#include <stdlib.h>

enum {
    HABIT_COUNT = 2,
    LIKENESS = 10 /* how far a pulse or SpO2 moves between two reports */
};

bool bcg_medlab_check(const bcg_medlab_board *board, const bcg_setting *settings,
                      const bcg_layout *layout, bcg_error *error)
{
    for (size_t i = 0; i < board->marker_count; i++)
        for (size_t j = 0; j < i; j++)
            if (layout->settings[i] == layout->settings[j])
                return BCG_FAIL(error, "%s and %s are both %g; give each marker its own byte",
                                settings[j].name, settings[i].name, layout->settings[i]);
    return true;
}

static void release(bcg_medlab *medlab, const bcg_sink *sink)
{
    if (medlab->last == MEDLAB_LAST_HELD) {
        double raw = medlab->last_byte;
        sink->frame(sink->context, medlab->last_offset, 1U << MEDLAB_WAVE, &raw);
        medlab->sampled = true;
    }
    medlab->last = MEDLAB_LAST_OTHER;
}

/* Compares what came before a marker with its habit, and drops a value that lost its own marker. */
static void check_habit(bcg_medlab *medlab, bcg_medlab_habit *habit, const bcg_sink *sink)
{
    if (medlab->last == MEDLAB_LAST_VALUE) {
        habit->value = medlab->last_byte;
        habit->after_values += habit->after_values < HABIT_COUNT;
    } else if (medlab->last == MEDLAB_LAST_HELD) {
        if (habit->after_wave || habit->after_values < HABIT_COUNT ||
            abs(medlab->last_byte - habit->value) > LIKENESS) {
            habit->after_wave = true;
            return;
        }
        bcg_sniffer_oddity(&medlab->sniffer, sink, medlab->last_offset,
                           "a value without its marker");
        medlab->last = MEDLAB_LAST_OTHER;
    }
}

static void take_marker(bcg_medlab *medlab, const bcg_medlab_board *board, const bcg_layout *layout,
                        const bcg_sink *sink, uint64_t offset, uint8_t byte)
{
    size_t marker = 0;
    while (marker < board->marker_count && layout->settings[marker] != byte)
        marker++;
    if (marker < board->marker_count)
        check_habit(medlab, &medlab->habits[marker], sink);
    release(medlab, sink);
    if (marker == board->marker_count) {
        bcg_sniffer_oddity(&medlab->sniffer, sink, offset,
                           "a marker that this board does not send");
        medlab->awaits = MEDLAB_AWAITS_UNKNOWN;
        return;
    }
    if (medlab->awaits == MEDLAB_AWAITS_VALUE)
        bcg_sniffer_oddity(&medlab->sniffer, sink, offset, "a marker without its value");
    medlab->marker = marker;
    medlab->awaits = marker == MEDLAB_WAVE ? MEDLAB_AWAITS_WAVE : MEDLAB_AWAITS_VALUE;
}

static void take_data(bcg_medlab *medlab, const bcg_sink *sink, uint64_t offset, uint8_t byte)
{
    release(medlab, sink);
    if (medlab->awaits != MEDLAB_AWAITS_UNKNOWN && !bcg_sniffer_sees_words(&medlab->sniffer))
        medlab->last = medlab->awaits == MEDLAB_AWAITS_VALUE ? MEDLAB_LAST_VALUE : MEDLAB_LAST_HELD;
    medlab->last_byte = byte;
    medlab->last_offset = offset;
    medlab->awaits = MEDLAB_AWAITS_WAVE;
}

bool bcg_medlab_take(bcg_medlab *medlab, const bcg_medlab_board *board, const bcg_layout *layout,
                     const bcg_sink *sink, uint64_t offset, uint8_t byte)
{
    bcg_sniffer *sniffer = &medlab->sniffer;
    bcg_sniffer_feed(sniffer, byte);
    if (byte > MEDLAB_TOP)
        take_marker(medlab, board, layout, sink, offset, byte);
    else
        take_data(medlab, sink, offset, byte);
    bcg_sniffer_report(sniffer, sink, offset, bcg_sniffer_look(sniffer, board->protocol));
    return medlab->last == MEDLAB_LAST_VALUE;
}

void bcg_medlab_drain(void *state, const bcg_layout *layout, const bcg_sink *sink)
{
    (void)layout;
    release(state, sink);
}
