/* A radix sort on the family and the first 32 bits of the address, which settle most of the order,
 * then a comparison sort of each run that they leave tied. */
#include "validator/vrp_table.h"

#include "base/pages.h"

#include <stdlib.h>

/* A tag is those 33 bits above the item's index. */
enum {
    INDEX_BITS = 31,
    DIGIT_BITS = 11,
    DIGIT_COUNT = 1 << DIGIT_BITS,
};

struct items {
    char *bytes;
    size_t count, size;
};

static const struct wb_vrp *item_of(const struct items *items, uint64_t tag) {
    return (const void *)(items->bytes + (tag & ((UINT64_C(1) << INDEX_BITS) - 1)) * items->size);
}

static uint64_t make_tag(const struct items *items, size_t index) {
    const struct wb_prefix *prefix = &item_of(items, index)->prefix;
    uint64_t key = prefix->family == WB_IPV6;
    for (size_t i = 0; i < 4; i++)
        key = key << 8 | prefix->address[i];
    return key << INDEX_BITS | index;
}

static int compare_tags(const void *a, const void *b, void *items) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    int order = wb_vrp_compare(item_of(items, left), item_of(items, right));
    return order != 0 ? order : WB_COMPARE(left, right);
}

static void sort_by_digit(const uint64_t *from, uint64_t *to, size_t count, unsigned shift) {
    uint32_t starts[DIGIT_COUNT + 1] = {0};

    for (size_t i = 0; i < count; i++)
        starts[(from[i] >> shift) % DIGIT_COUNT + 1]++;
    for (size_t digit = 1; digit < DIGIT_COUNT; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[starts[(from[i] >> shift) % DIGIT_COUNT]++] = from[i];
}

static void sort_tags(struct items *items, uint64_t *tags, uint64_t *scratch) {
    size_t count = items->count;

    for (size_t i = 0; i < count; i++)
        scratch[i] = make_tag(items, i);
    sort_by_digit(scratch, tags, count, INDEX_BITS);
    sort_by_digit(tags, scratch, count, INDEX_BITS + DIGIT_BITS);
    sort_by_digit(scratch, tags, count, INDEX_BITS + 2 * DIGIT_BITS);

    for (size_t start = 0, end; start < count; start = end) {
        for (end = start + 1; end < count && (tags[end] ^ tags[start]) >> INDEX_BITS == 0;)
            end++;
        if (end - start > 1)
            qsort_r(tags + start, end - start, sizeof *tags, compare_tags, items);
    }
}

/* Moves the items eight bytes at a time, so that no second copy of them is needed. */
static void reorder(const struct items *items, const uint64_t *tags, uint64_t *scratch) {
    for (size_t offset = 0; offset < items->size; offset += sizeof *scratch) {
        for (size_t i = 0; i < items->count; i++)
            memcpy(&scratch[i], (const char *)item_of(items, tags[i]) + offset, sizeof *scratch);
        for (size_t i = 0; i < items->count; i++)
            memcpy(items->bytes + i * items->size + offset, &scratch[i], sizeof *scratch);
    }
}

static bool is_sorted(const struct items *items) {
    for (size_t i = 1; i < items->count; i++)
        if (wb_vrp_compare(item_of(items, i - 1), item_of(items, i)) > 0)
            return false;
    return true;
}

bool wb_vrps_sort(void *items, size_t count, size_t item_size) {
    struct items all = {items, count, item_size};

    if (count >> INDEX_BITS != 0 || item_size % sizeof(uint64_t) != 0)
        return false;
    if (is_sorted(&all))
        return true;
    uint64_t *tags = wb_with_huge_pages(calloc(count, sizeof *tags));
    uint64_t *scratch = wb_with_huge_pages(calloc(count, sizeof *scratch));
    bool has_memory = tags != NULL && scratch != NULL;
    if (has_memory) {
        sort_tags(&all, tags, scratch);
        reorder(&all, tags, scratch);
    }
    free(scratch);
    free(tags);
    return has_memory;
}
