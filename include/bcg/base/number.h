/* Numbers as decimal text, several times as fast as printf for those with few decimals. */
#ifndef BCG_BASE_NUMBER_H
#define BCG_BASE_NUMBER_H

#include <stdint.h>

enum {
    BCG_NUMBER_SIZE = 32 /* holds any of them, and the zero after it */
};

/* Each writes at `text` and returns the end, like stpcpy. */
char *bcg_print_integer(char *text, int64_t integer);

/* The shortest decimal that reads back as the same finite double; a whole one has no point. */
char *bcg_print_number(char *text, double number);

#endif
