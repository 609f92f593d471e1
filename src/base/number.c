#include "bcg/base/number.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Times are kept to a nanosecond, so nearly every number is a whole count of billionths. */
#define DECIMALS 9
#define BILLION 1e9
#define EXACT_MOST 1e15 /* DBL_DIG digits, which a double always keeps apart */

/* `digits` / 10 ^ `decimals`, without zeros at the end of its fraction. */
static char *print_scaled(char *text, int64_t digits, int decimals)
{
    uint64_t rest = digits < 0 ? -(uint64_t)digits : (uint64_t)digits;
    for (; decimals > 0 && rest % 10 == 0; decimals--)
        rest /= 10;
    char backwards[BCG_NUMBER_SIZE];
    size_t count = 0;
    for (int place = 0; rest || place <= decimals; place++, rest /= 10) {
        if (decimals && place == decimals)
            backwards[count++] = '.';
        backwards[count++] = (char)('0' + rest % 10);
    }
    if (digits < 0)
        *text++ = '-';
    while (count)
        *text++ = backwards[--count];
    *text = '\0';
    return text;
}

char *bcg_print_integer(char *text, int64_t integer)
{
    return print_scaled(text, integer, 0);
}

char *bcg_print_number(char *text, double number)
{
    if (fabs(number) < EXACT_MOST && number == (double)(int64_t)number)
        return print_scaled(text, (int64_t)number, 0);
    double billionths = rint(number * BILLION);
    if (fabs(billionths) < EXACT_MOST && billionths / BILLION == number)
        return print_scaled(text, (int64_t)billionths, DECIMALS);
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(text, BCG_NUMBER_SIZE, "%.*g", digits, number);
        if (digits == DBL_DECIMAL_DIG || strtod(text, NULL) == number)
            break;
    }
    return text + strlen(text);
}
