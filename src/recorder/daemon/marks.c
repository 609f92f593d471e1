#include "marks.h"

#include <stdlib.h>

#include "host.h"

enum {
    KEPT_MOST = 256, /* several seconds of a stimulus program's fastest */
    MICROSECOND_NS = 1000
};

void bcg_recent_marks_init(bcg_recent_marks *marks)
{
    *marks = (bcg_recent_marks){.next = bcg_time_now_ns() / MICROSECOND_NS};
}

static void drop_oldest(bcg_recent_marks *marks)
{
    free((char *)marks->kept.items[0].text);
    free((char *)marks->kept.items[0].device);
    BCG_DROP(marks->kept, 1);
}

void bcg_recent_marks_free(bcg_recent_marks *marks)
{
    while (marks->kept.count)
        drop_oldest(marks);
    free(marks->kept.items);
}

void bcg_recent_marks_add(bcg_recent_marks *marks, const bcg_live_mark *mark)
{
    if (marks->kept.count == KEPT_MOST)
        drop_oldest(marks);
    BCG_PUSH(marks->kept, (bcg_live_mark){mark->at_ns, bcg_strdup(mark->text),
                                          bcg_strdup(mark->device), mark->point});
    marks->next++;
}

cJSON *bcg_recent_marks_json(const bcg_recent_marks *marks, double first, int64_t zero_ns)
{
    cJSON *list = cJSON_CreateArray();
    for (size_t i = 0; i < marks->kept.count; i++) {
        const bcg_live_mark *mark = &marks->kept.items[i];
        if (!((double)(marks->next - (int64_t)(marks->kept.count - i)) >= first))
            continue;
        cJSON *object = cJSON_CreateObject();
        if (zero_ns)
            cJSON_AddNumberToObject(object, "t", bcg_seconds_of(mark->at_ns - zero_ns));
        else
            cJSON_AddNumberToObject(object, "t_us", (double)mark->at_ns / MICROSECOND_NS);
        cJSON_AddStringToObject(object, "text", mark->text);
        cJSON_AddBoolToObject(object, "point", mark->point);
        if (mark->device)
            cJSON_AddStringToObject(object, "device", mark->device);
        cJSON_AddItemToArray(list, object);
    }
    return list;
}
