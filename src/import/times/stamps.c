#include "stamps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "import/input.h"

#define PAGE_BYTES ((off_t)(STAMPS_A_PAGE * sizeof(stamp)))

bcg_times *bcg_times_new(bcg_import_sink *sink)
{
    bcg_times *times = bcg_alloc(1, sizeof *times);
    times->sink = sink;
    times->error_s = NAN;
    return times;
}

void bcg_times_free(bcg_times *times)
{
    if (!times)
        return;
    for (size_t i = 0; i < STAMP_PAGES; i++)
        free(times->pages[i].stamps);
    if (times->file)
        fclose(times->file);
    free(times);
}

static bool turn_page(bcg_times *times, stamp_page *page, int64_t number)
{
    if (!times->file && !(times->file = bcg_scratch_open(&times->failure)))
        return false;
    int fd = fileno(times->file);
    return ((!page->changed ||
             pwrite(fd, page->stamps, PAGE_BYTES, page->number * PAGE_BYTES) == PAGE_BYTES) &&
            pread(fd, page->stamps, PAGE_BYTES, number * PAGE_BYTES) >= 0) ||
           bcg_scratch_fail(&times->failure);
}

static stamp_page *find_page(bcg_times *times, int64_t row)
{
    int64_t number = row / STAMPS_A_PAGE;
    stamp_page *page = &times->pages[number % STAMP_PAGES];
    if (!page->stamps) {
        page->stamps = bcg_alloc(STAMPS_A_PAGE, sizeof(stamp));
    } else if (page->number != number) {
        times->failed = times->failed || !turn_page(times, page, number);
        if (times->failed)
            memset(page->stamps, 0, PAGE_BYTES);
        page->changed = false;
    }
    page->number = number;
    return page;
}

stamp bcg_stamp(bcg_times *times, int64_t row)
{
    return find_page(times, row)->stamps[row % STAMPS_A_PAGE];
}

void bcg_stamp_set(bcg_times *times, int64_t row, stamp value)
{
    stamp_page *page = find_page(times, row);
    page->stamps[row % STAMPS_A_PAGE] = value;
    page->changed = true;
}

double bcg_stamp_step_s(bcg_times *times, int64_t row)
{
    return bcg_stamp(times, row).t_s - bcg_stamp(times, row - 1).t_s;
}

void bcg_times_add(bcg_times *times, double t_s, double counter, int64_t place)
{
    /* Rows that have neither from the start need no room. */
    if (!times->count) {
        times->stamped = !isnan(t_s);
        times->counted = !isnan(counter);
    }
    if (times->stamped || times->counted)
        bcg_stamp_set(times, times->count, (stamp){t_s, counter, (uint32_t)place, STAMP_CONTINUES});
    times->count++;
    times->top_counter = fmax(times->top_counter, counter);
    uint64_t bits;
    memcpy(&bits, &t_s, sizeof bits);
    times->hash = (times->hash ^ bits) * UINT64_C(0x9e3779b97f4a7c15);
    times->hash ^= times->hash >> 32;
}

int64_t bcg_times_count(const bcg_times *times)
{
    return times->count;
}

bool bcg_times_equal(const bcg_times *one, const bcg_times *other)
{
    return one->count == other->count && one->hash == other->hash;
}
