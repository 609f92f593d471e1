#include "bcg/base/error.h"

#include <stdarg.h>
#include <stdio.h>

void bcg_error_set(bcg_error *error, const char *format, ...)
{
    bcg_error fresh;
    va_list values;
    va_start(values, format);
    vsnprintf(fresh.message, sizeof fresh.message, format, values);
    va_end(values);
    *error = fresh;
}

int bcg_error_report(const bcg_error *error)
{
    bcg_log("%s", error->message);
    return BCG_EXIT_FAILED;
}
