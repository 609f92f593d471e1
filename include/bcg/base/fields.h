/* The numbers in a line that a sketch prints, with their labels and units. One rule serves every
 * shape: `red=1, ir=2`, `Raw X:1`, `1.0 kg`, `{"a":1}`, `(1, 2)`, `>a:1`, `R[1]`, `S512`.
 *
 * A line is numbers, words and punctuation. The word after a number is its unit, unless it leads
 * to another number. The words before a number, back to the last separator, are its label. */
#ifndef BCG_BASE_FIELDS_H
#define BCG_BASE_FIELDS_H

#include <stdbool.h>
#include <stddef.h>

enum {
    BCG_FIELDS_MAX = 64,
    BCG_LABEL_SIZE = 32
};

typedef struct {
    double number; /* NAN for nan, inf, ovf, null, and nothing between two commas */

    /* Of letters, digits, _ and -, so `Raw X` is Raw_X; empty if there is none. In `Gyro X:1 Y:2`
     * the second is Gyro_Y. In `acc: 1, 2` the second is acc_2, and `implied`. */
    char label[BCG_LABEL_SIZE];
    bool implied;
    char unit[16];
    bool glued; /* a word follows without a gap, as when a digit is garbled */
} bcg_field;

typedef struct {
    bcg_field items[BCG_FIELDS_MAX];
    size_t count;
    bool broken; /* a number is malformed or too many, or a byte is no text */
    bool wordy;  /* it has a word of three letters or more */
    bool prose;  /* it reads as a sentence or a # comment: several words without a : or = */
} bcg_fields;

/* `line` has no line end. One line does not show whether it is data: a banner has numbers too. Only
 * data comes again and again with the same labels and units. */
void bcg_fields_read(const char *line, bcg_fields *fields);

#endif
