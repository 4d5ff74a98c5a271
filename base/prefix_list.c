#include "base/prefix_list.h"

#include <stdlib.h>

static int compare_prefixes(const void *a, const void *b) {
    return wb_prefix_compare(a, b);
}

void wb_prefixes_sort(struct wb_prefix *items, size_t count) {
    if (count != 0)
        qsort(items, count, sizeof *items, compare_prefixes);
}

size_t wb_prefixes_keep_outermost(struct wb_prefix *items, size_t count) {
    size_t kept = 0;
    wb_prefixes_sort(items, count);
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || !wb_prefix_covers(&items[kept - 1], &items[i]))
            items[kept++] = items[i];
    return kept;
}

static size_t count_before(const struct wb_prefix *items, size_t count,
                           const struct wb_prefix *prefix) {
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (wb_prefix_compare(&items[middle], prefix) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct wb_prefix *wb_prefixes_find_cover(const struct wb_prefix *items, size_t count,
                                               const struct wb_prefix *prefix) {
    size_t at = count_before(items, count, prefix);
    if (at < count && wb_prefix_compare(&items[at], prefix) == 0)
        return &items[at];
    return at != 0 && wb_prefix_covers(&items[at - 1], prefix) ? &items[at - 1] : NULL;
}

bool wb_prefixes_any_within(const struct wb_prefix *items, size_t count,
                            const struct wb_prefix *prefix) {
    size_t at = count_before(items, count, prefix);
    return at < count && wb_prefix_covers(prefix, &items[at]);
}
