/* A sorted array in place of a trie. In sorted order, every VRP that covers a route either is the
 * last VRP at or before the route, or encloses that one. So a lookup is one search, narrowed by the
 * address's first bits, and then a climb through the enclosing prefixes. */
#include "validator/vrp_table.h"

#include "base/pages.h"

#include <endian.h>
#include <stdlib.h>

#define NONE UINT32_MAX

enum {
    MAX_SLOT_BITS = 18
};

struct link {
    uint32_t leading_bits; /* The address's first 32, so that the search reads little memory. */
    uint32_t parent;       /* The last VRP of the nearest enclosing prefix, or NONE. */
};

struct wb_vrp_table {
    struct wb_vrp *vrps;
    struct link *links;
    size_t count;
    unsigned slot_bits;
    uint32_t *slot_starts; /* By family and the first `slot_bits` of the address. */
};

static inline uint64_t half(const struct wb_prefix *prefix, size_t which) {
    uint64_t bits;
    memcpy(&bits, prefix->address + 8 * which, sizeof bits);
    return be64toh(bits);
}

static inline uint32_t leading_bits(const struct wb_prefix *prefix) {
    return (uint32_t)(half(prefix, 0) >> 32);
}

/* This and the next are wb_prefix_compare() and wb_prefix_covers() for prefixes of one family. */
static inline bool comes_after(const struct wb_prefix *a, const struct wb_prefix *b) {
    if (half(a, 0) != half(b, 0))
        return half(a, 0) > half(b, 0);
    return half(a, 1) != half(b, 1) ? half(a, 1) > half(b, 1) : a->length > b->length;
}

static inline bool covers(const struct wb_prefix *outer, const struct wb_prefix *inner) {
    uint64_t high = half(outer, 0) ^ half(inner, 0), low = half(outer, 1) ^ half(inner, 1);
    int shared = high != 0 ? __builtin_clzll(high) : low != 0 ? 64 + __builtin_clzll(low) : 128;
    return outer->length <= inner->length && outer->length <= shared;
}

static inline size_t first_slot(const struct wb_vrp_table *table, unsigned family) {
    return (size_t)(family == WB_IPV6) << table->slot_bits;
}

static inline size_t slot_of(const struct wb_vrp_table *table, const struct wb_prefix *prefix) {
    return first_slot(table, prefix->family) | leading_bits(prefix) >> (32 - table->slot_bits);
}

static size_t slot_count(const struct wb_vrp_table *table) {
    return (size_t)2 << table->slot_bits;
}

/* The index of the first VRP whose prefix comes after `prefix`. */
static inline uint32_t search(const struct wb_vrp_table *table, const struct wb_prefix *prefix) {
    size_t slot = slot_of(table, prefix);
    uint32_t low = table->slot_starts[slot], high = table->slot_starts[slot + 1];
    uint32_t wanted = leading_bits(prefix);

    while (low < high) {
        uint32_t middle = low + (high - low) / 2, bits = table->links[middle].leading_bits;
        if (bits != wanted ? bits > wanted : comes_after(&table->vrps[middle].prefix, prefix))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static inline uint32_t climb(const struct wb_vrp_table *table, uint32_t from,
                             const struct wb_prefix *prefix) {
    while (from != NONE && !covers(&table->vrps[from].prefix, prefix))
        from = table->links[from].parent;
    return from;
}

static inline uint32_t first_covering(const struct wb_vrp_table *table,
                                      const struct wb_prefix *route) {
    uint32_t after = search(table, route);
    if (after == table->slot_starts[first_slot(table, route->family)])
        return NONE;
    return climb(table, after - 1, route);
}

static inline bool repeats_prefix(const struct wb_vrp_table *table, uint32_t index) {
    return index != 0 &&
           wb_prefix_compare(&table->vrps[index - 1].prefix, &table->vrps[index].prefix) == 0;
}

static inline uint32_t next_covering(const struct wb_vrp_table *table, uint32_t index) {
    return repeats_prefix(table, index) ? index - 1 : table->links[index].parent;
}

static void build_index(struct wb_vrp_table *table) {
    size_t slot = 0;

    for (uint32_t i = 0; i < table->count; i++) {
        const struct wb_prefix *prefix = &table->vrps[i].prefix;
        uint32_t parent = NONE;
        if (repeats_prefix(table, i))
            parent = table->links[i - 1].parent;
        else if (i != 0 && table->vrps[i - 1].prefix.family == prefix->family)
            parent = climb(table, i - 1, prefix);
        table->links[i] = (struct link){leading_bits(prefix), parent};
        for (size_t own = slot_of(table, prefix); slot <= own; slot++)
            table->slot_starts[slot] = i;
    }
    for (; slot <= slot_count(table); slot++)
        table->slot_starts[slot] = (uint32_t)table->count;
}

static void drop_repeats(struct wb_vrp_table *table, size_t count) {
    struct wb_vrp *vrps = table->vrps;

    for (size_t i = 0; i < count; i++)
        if (i == 0 || wb_vrp_compare(&vrps[table->count - 1], &vrps[i]) != 0)
            vrps[table->count++] = vrps[i];
    vrps = reallocarray(vrps, table->count + 1, sizeof *vrps);
    if (vrps != NULL)
        table->vrps = vrps;
}

struct wb_vrp_table *wb_vrp_table_new(struct wb_vrp *vrps, size_t count) {
    struct wb_vrp_table *table = calloc(1, sizeof *table);

    if (table == NULL || !wb_vrps_sort(vrps, count, sizeof *vrps)) {
        free(table);
        free(vrps);
        return NULL;
    }
    table->vrps = vrps;
    drop_repeats(table, count);
    table->slot_bits = 1;
    while (table->slot_bits < MAX_SLOT_BITS && slot_count(table) < table->count)
        table->slot_bits++;
    table->links = wb_with_huge_pages(calloc(table->count + 1, sizeof *table->links));
    table->slot_starts = calloc(slot_count(table) + 1, sizeof *table->slot_starts);
    if (table->links == NULL || table->slot_starts == NULL) {
        wb_vrp_table_free(table);
        return NULL;
    }
    build_index(table);
    return table;
}

void wb_vrp_table_free(struct wb_vrp_table *table) {
    if (table == NULL)
        return;
    free(table->vrps);
    free(table->links);
    free(table->slot_starts);
    free(table);
}

const struct wb_vrp *wb_vrp_table_items(const struct wb_vrp_table *table) {
    return table->vrps;
}

size_t wb_vrp_table_count(const struct wb_vrp_table *table) {
    return table->count;
}

enum wb_validity wb_vrp_table_judge(const struct wb_vrp_table *table, const struct wb_prefix *route,
                                    uint32_t origin) {
    uint32_t index = first_covering(table, route);

    if (index == NONE)
        return WB_VALIDITY_NOT_FOUND;
    for (; index != NONE; index = next_covering(table, index))
        if (wb_vrp_matches(&table->vrps[index], route->length, origin))
            return WB_VALIDITY_VALID;
    return WB_VALIDITY_INVALID;
}

const struct wb_vrp *wb_vrp_table_first_covering(const struct wb_vrp_table *table,
                                                 const struct wb_prefix *route) {
    uint32_t index = first_covering(table, route);
    return index != NONE ? &table->vrps[index] : NULL;
}

const struct wb_vrp *wb_vrp_table_next_covering(const struct wb_vrp_table *table,
                                                const struct wb_vrp *previous) {
    uint32_t index = next_covering(table, (uint32_t)(previous - table->vrps));
    return index != NONE ? &table->vrps[index] : NULL;
}

size_t wb_vrp_table_within(const struct wb_vrp_table *table, const struct wb_prefix *prefix,
                           const struct wb_vrp **first) {
    uint32_t start = search(table, prefix), end = start;

    while (start != 0 && wb_prefix_compare(&table->vrps[start - 1].prefix, prefix) == 0)
        start--;
    while (end < table->count && wb_prefix_covers(prefix, &table->vrps[end].prefix))
        end++;
    *first = table->vrps + start;
    return end - start;
}
