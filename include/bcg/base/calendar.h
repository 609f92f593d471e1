/* Dates as seconds since 1970 on a clock without zones. They never pass through a time_t, which
 * ends in 2038 on some 32-bit systems. */
#ifndef BCG_BASE_CALENDAR_H
#define BCG_BASE_CALENDAR_H

#include <stdbool.h>
#include <stdint.h>

enum {
    BCG_DAY_S = 86400
};

typedef struct {
    int year, month, day; /* the month and the day from 1 */
    int hour, minute, second;
} bcg_date;

int64_t bcg_date_seconds(bcg_date date);
bcg_date bcg_date_at(int64_t seconds);

/* Whether there is such a day and time, in the years 1 to 9999. */
bool bcg_date_exists(bcg_date date);

#endif
