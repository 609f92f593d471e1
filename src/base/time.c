#include "bcg/base/time.h"

#include <stdbool.h>
#include <stdio.h>
#include <time.h>

static int64_t read_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * BCG_SECOND_NS + now.tv_nsec;
}

int64_t bcg_time_now_ns(void)
{
    return read_ns(CLOCK_BOOTTIME);
}

int64_t bcg_time_wall_ns(void)
{
    return read_ns(CLOCK_REALTIME);
}

static bool is_leap(int year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

/* Without time_t, which ends in 2038 on some 32-bit hosts. */
bcg_time_label bcg_time_iso(int64_t wall_ns)
{
    const int64_t day_ns = 86400 * BCG_SECOND_NS;
    int64_t rest_ns = wall_ns % day_ns;
    int day = (int)(wall_ns / day_ns - (rest_ns < 0)), year = 1970, month = 0;
    int ms = (int)((rest_ns < 0 ? rest_ns + day_ns : rest_ns) / BCG_MILLISECOND_NS);
    while (day < 0)
        day += 365 + is_leap(--year);
    while (day >= 365 + is_leap(year))
        day -= 365 + is_leap(year++);
    const int month_days[] = {31, 28 + is_leap(year), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    while (month < 11 && day >= month_days[month])
        day -= month_days[month++];
    bcg_time_label label;
    snprintf(label.text, sizeof label.text, "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ", year, month + 1,
             day + 1, ms / 3600000, ms / 60000 % 60, ms / 1000 % 60, ms % 1000);
    return label;
}
