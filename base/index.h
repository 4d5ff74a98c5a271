/* Finds items by a hash that their owner computes, for tables that change with every route. Unlike
 * base/map.h it allocates nothing for an item, and a miss reads no item. Empty when zeroed. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct wb_index {
    uint32_t *tags; /* 0 for an empty slot. */
    void **items;   /* NULL for an empty slot. */
    size_t capacity, count;
};

/* An item with this hash for which `matches` holds, or NULL. */
void *wb_index_find(const struct wb_index *index, uint32_t hash,
                    bool (*matches)(const void *item, const void *key), const void *key);
/* Borrows the item. False means out of memory. */
bool wb_index_add(struct wb_index *index, uint32_t hash, void *item);
/* Does nothing if the item is not there. */
void wb_index_remove(struct wb_index *index, uint32_t hash, const void *item);
/* `free_item` may be NULL. The index is empty and usable afterwards. */
void wb_index_free(struct wb_index *index, void (*free_item)(void *));
/* A hint that an item with this hash will soon be looked for. */
void wb_index_prefetch(const struct wb_index *index, uint32_t hash);
