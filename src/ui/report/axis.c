#include "axis.h"

#include <math.h>

#define MARGIN_SHARE 0.08
#define FINEST_SHARE 1e-6 /* of the values' size; a narrower range is a flat line */
#define LARGEST 1e300
#define SMALLEST 1e-300
#define LOG_WIDEST_RATIO 1e5
#define ROUNDING 1e-9

enum {
    PLAIN_MOST_DECIMALS = 5,
    PLAIN_MOST_DIGITS = 7
};

bool axis_is_fixed(const axis *self)
{
    return self->low < self->high;
}

static void fit_log(axis *self, double least, double most)
{
    most = most > SMALLEST ? fmin(most, LARGEST) : 1;
    self->high = 2 * most;
    self->low = fmin(fmax(least / 2, most / LOG_WIDEST_RATIO), most / 100);
}

void axis_fit(axis *self, double least, double most)
{
    if (axis_is_fixed(self))
        return;
    if (self->log) {
        fit_log(self, least, most);
        return;
    }
    least = isnan(least) ? 0 : fmin(fmax(least, -LARGEST), LARGEST);
    most = isnan(most) ? 0 : fmin(fmax(most, -LARGEST), LARGEST);
    double middle = (least + most) / 2, span = fmax(most - least, self->least_span);
    if (span <= fmax(FINEST_SHARE * fabs(middle), SMALLEST))
        span = fmax(2, fabs(middle) / 100);
    self->low = middle - span * (0.5 + MARGIN_SHARE);
    self->high = middle + span * (0.5 + MARGIN_SHARE);
}

double axis_share(const axis *self, double value)
{
    value = fmin(fmax(value, self->low), self->high);
    return self->log ? log(value / self->low) / log(self->high / self->low)
                     : (value - self->low) / (self->high - self->low);
}

static void add_tick(axis_ticks *ticks, double value, double step)
{
    if (ticks->count == AXIS_MOST_TICKS)
        return;
    int decimals = (int)-floor(log10(step) + ROUNDING);
    html_label *label = &ticks->labels[ticks->count];
    if (value == 0)
        *label = html_fixed(0, 0);
    else if (decimals <= PLAIN_MOST_DECIMALS && log10(fabs(value)) < PLAIN_MOST_DIGITS)
        *label = html_fixed(value, decimals > 0 ? decimals : 0);
    else
        snprintf(label->text, sizeof label->text, "%s%.7g", value < 0 ? "−" : "", fabs(value));
    ticks->values[ticks->count++] = value;
}

static void find_log_ticks(const axis *self, double wanted, axis_ticks *ticks)
{
    static const double multiples[] = {1, 2, 5};
    double decades = log10(self->high / self->low);
    int stride = (int)ceil(decades / wanted), used = 3 * decades <= wanted ? 3 : 1;
    for (int power = (int)floor(log10(self->low)); power <= log10(self->high); power++) {
        for (int i = 0; i < used && power % stride == 0; i++) {
            double value = multiples[i] * pow(10, power);
            if (value >= self->low * (1 - ROUNDING) && value <= self->high * (1 + ROUNDING))
                add_tick(ticks, value, value);
        }
    }
}

axis_ticks axis_find_ticks(const axis *self, double wanted)
{
    axis_ticks ticks = {0};
    if (self->log) {
        find_log_ticks(self, wanted, &ticks);
        return ticks;
    }
    double rough = (self->high - self->low) / wanted, power = pow(10, floor(log10(rough)));
    double step = power * (rough <= power       ? 1
                           : rough <= 2 * power ? 2
                           : rough <= 5 * power ? 5
                                                : 10);
    double first = ceil(self->low / step - ROUNDING);
    for (int i = 0; i < AXIS_MOST_TICKS && first + i <= self->high / step + ROUNDING; i++)
        add_tick(&ticks, (first + i) * step, step);
    return ticks;
}
