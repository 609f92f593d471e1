/* Writes the blocks to the microSD card, if there is one. */
#ifndef ADAS1000_CARD_H
#define ADAS1000_CARD_H

typedef enum {
    CARD_MISSING, /* or not started yet, or failing */
    CARD_READY,
    CARD_FULL,
    CARD_HAS_FILES
} CardState;

/* The card's task. */
void card_run(void);

CardState card_state(void);

#endif
