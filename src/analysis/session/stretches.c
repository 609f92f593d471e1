#include "stretches.h"

#include <math.h>
#include <string.h>

#include "bcg/base/search.h"

#define PIECE_S 180.0 /* enough for a detector to learn from, and little memory */

static size_t first_reaching(stretches all, double t_s)
{
    size_t at;
    BCG_BISECT(at, all.count, all.items[at].to_s < t_s);
    return at;
}

/* Puts `count` stretches in the place of those from `first` to before `end`. */
static void replace(stretches *all, size_t first, size_t end, const stretch *others, size_t count)
{
    BCG_RESERVE(*all, all->count + count + 1);
    memmove(all->items + first + count, all->items + end, (all->count - end) * sizeof(stretch));
    memcpy(all->items + first, others, count * sizeof(stretch));
    all->count = all->count + count - (end - first);
}

void stretches_add(stretches *all, double from_s, double to_s)
{
    size_t first = first_reaching(*all, from_s), end = first;
    for (; end < all->count && all->items[end].from_s <= to_s; end++) {
        from_s = fmin(from_s, all->items[end].from_s);
        to_s = fmax(to_s, all->items[end].to_s);
    }
    replace(all, first, end, &(stretch){from_s, to_s}, from_s <= to_s);
}

void stretches_remove(stretches *all, double from_s, double to_s)
{
    stretch kept[2] = {{0}};
    size_t first = first_reaching(*all, from_s), end = first, count = 0;
    while (end < all->count && all->items[end].from_s <= to_s)
        end++;
    if (first < end && all->items[first].from_s < from_s)
        kept[count++] = (stretch){all->items[first].from_s, from_s};
    if (first < end && all->items[end - 1].to_s > to_s)
        kept[count++] = (stretch){to_s, all->items[end - 1].to_s};
    replace(all, first, end, kept, count);
}

bool stretches_touch(stretches all, double from_s, double to_s)
{
    size_t at = first_reaching(all, from_s);
    return at < all.count && all.items[at].from_s <= to_s;
}

double stretches_within_s(stretches all, double from_s, double to_s)
{
    double sum_s = 0;
    for (size_t at = first_reaching(all, from_s); at < all.count && all.items[at].from_s < to_s;
         at++)
        sum_s += fmin(to_s, all.items[at].to_s) - fmax(from_s, all.items[at].from_s);
    return sum_s;
}

stretches stretches_half(stretches all, int half)
{
    stretches kept = {0};
    double left_s = stretches_within_s(all, -INFINITY, INFINITY) / 2;
    for (size_t i = 0; i < all.count; i++) {
        stretch one = all.items[i];
        double middle_s = fmin(one.to_s, one.from_s + fmax(0, left_s));
        left_s -= one.to_s - one.from_s;
        *(half ? &one.from_s : &one.to_s) = middle_s;
        if (one.from_s < one.to_s)
            BCG_PUSH(kept, one);
    }
    return kept;
}

bool stretches_next_piece(stretches all, piece *part)
{
    for (; part->stretch < all.count; part->stretch++, part->number = 0) {
        stretch one = all.items[part->stretch];
        double count = ceil((one.to_s - one.from_s) / PIECE_S), number = (double)part->number++;
        if (number >= count)
            continue;
        part->from_s = number > 0 ? part->to_s : one.from_s;
        part->to_s = number + 1 < count
                         ? one.from_s + (one.to_s - one.from_s) * (number + 1) / count
                         : one.to_s;
        return true;
    }
    return false;
}
