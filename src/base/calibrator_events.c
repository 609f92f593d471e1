#include "bcg/base/calibrator_events.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

double bcg_calibrator_detail_sine_hz(const char *detail)
{
    static const char sine[] = "sine";
    if (!detail || strncmp(detail, sine, strlen(sine)) != 0 ||
        strstr(detail, BCG_CALIBRATOR_UNSEEN))
        return NAN;
    return strtod(detail + strlen(sine), NULL);
}
