#include "bcg/base/calendar.h"

enum {
    DAYS_BEFORE_1970 = 719162, /* since the first of January of the year 1 */
    LAST_YEAR = 9999
};

static int days_in_month(int year, int month)
{
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month - 1] + (month == 2 && year % 4 == 0 && (year % 100 || year % 400 == 0));
}

int64_t bcg_date_seconds(bcg_date date)
{
    int64_t years = date.year - 1;
    int64_t days = years * 365 + years / 4 - years / 100 + years / 400 - DAYS_BEFORE_1970;
    for (int month = 1; month < date.month && month <= 12; month++)
        days += days_in_month(date.year, month);
    return (((days + date.day - 1) * 24 + date.hour) * 60 + date.minute) * 60 + date.second;
}

bcg_date bcg_date_at(int64_t seconds)
{
    /* Starts from a year that is not too late, and counts on. */
    int64_t days = seconds / BCG_DAY_S + DAYS_BEFORE_1970;
    bcg_date date = {.year = (int)(days / 366), .month = 1, .day = 1};
    while (bcg_date_seconds((bcg_date){.year = date.year + 1, .month = 1, .day = 1}) <= seconds)
        date.year++;
    int rest = (int)(seconds - bcg_date_seconds(date));
    while (rest >= days_in_month(date.year, date.month) * BCG_DAY_S)
        rest -= days_in_month(date.year, date.month++) * BCG_DAY_S;
    return (bcg_date){date.year,        date.month,     rest / BCG_DAY_S + 1,
                      rest / 3600 % 24, rest / 60 % 60, rest % 60};
}

bool bcg_date_exists(bcg_date date)
{
    return date.year >= 1 && date.year <= LAST_YEAR && date.month >= 1 && date.month <= 12 &&
           date.day >= 1 && date.day <= days_in_month(date.year, date.month) && date.hour >= 0 &&
           date.hour < 24 && date.minute >= 0 && date.minute < 60 && date.second >= 0 &&
           date.second < 60;
}
