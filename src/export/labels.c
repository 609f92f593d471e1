/* For the headers of EDF and WFDB, which are ASCII and have no time zone. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "bcg/base/text.h"
#include "plan.h"

enum {
    LAST_SHORT_YEAR = 2037, /* of a 32-bit time_t */
    CALENDAR_YEARS = 28     /* after which the days of the week repeat, and so the summer time */
};

void bcg_export_ascii(char *to, size_t length, const char *text)
{
    static const struct {
        const char *sign, *spelling;
    } spellings[] = {{"\u00b5", "u"},   {"\u03bc", "u"}, {"\u00b0", "deg"},
                     {"\u03a9", "Ohm"}, {"\u00b2", "2"}, {"\u2082", "2"}};
    size_t used = 0;
    while (text && *text && used < length) {
        size_t size = bcg_text_character(text);
        const char *spelling = *text >= ' ' && *text <= '~' ? (char[]){*text, 0} : "_";
        for (size_t i = 0; i < BCG_COUNT(spellings); i++)
            if (strncmp(text, spellings[i].sign, strlen(spellings[i].sign)) == 0)
                spelling = spellings[i].spelling;
        for (; *spelling && used < length; spelling++)
            to[used++] = *spelling;
        text += size ? size : 1;
    }
    to[used] = '\0';
    if (used && to[0] == ' ')
        to[0] = '_';
    if (used && to[used - 1] == ' ')
        to[used - 1] = '_';
}

static long zone_offset_s(int64_t utc_s)
{
    bcg_date date = bcg_date_at(utc_s);
    while (sizeof(time_t) < sizeof(int64_t) && date.year > LAST_SHORT_YEAR)
        date.year -= CALENDAR_YEARS;
    time_t like_s = (time_t)bcg_date_seconds(date);
    struct tm local;
    tzset();
    return localtime_r(&like_s, &local) ? local.tm_gmtoff : 0;
}

/* A recording's start is in UTC and ends in Z. An import's may be local already. */
bool bcg_export_local_start(const export_plan *plan, bcg_date *date, double *fraction_s)
{
    const char *started_at = bcg_reader_session(plan->reader)->spec.started_at;
    struct tm parts = {0};
    const char *rest = started_at ? strptime(started_at, "%Y-%m-%dT%H:%M:%S", &parts) : NULL;
    *date = (bcg_date){parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday,
                       parts.tm_hour,        parts.tm_min,     parts.tm_sec};
    if (!rest || !bcg_date_exists(*date))
        return false;
    /* To the 0.1 ms of an EDF+ annotation. */
    double ticks = round((plan->start_s + (*rest == '.' ? fmin(strtod(rest, NULL), 1) : 0)) * 1e4);
    int64_t seconds = bcg_date_seconds(*date) + (int64_t)floor(ticks / 1e4);
    *fraction_s = (ticks - floor(ticks / 1e4) * 1e4) / 1e4;
    *date = bcg_date_at(seconds + (strchr(rest, 'Z') ? zone_offset_s(seconds) : 0));
    return true;
}
