/* A hash map from byte strings to pointers, empty when zeroed. It copies keys and borrows values.
 * One thread at a time. */
#pragma once

#include "base/cursor.h"

struct wb_map {
    struct wb_map_entry **buckets;
    size_t bucket_count, count;
};

/* SipHash-1-3 under a key drawn for this process, so that strangers cannot choose collisions. */
uint64_t wb_hash(struct wb_cursor bytes);

void *wb_map_get(const struct wb_map *map, struct wb_cursor key); /* NULL if absent. */
/* Adds or replaces. False means out of memory. */
bool wb_map_put(struct wb_map *map, struct wb_cursor key, void *value);
/* Returns the value that was removed, or NULL. */
void *wb_map_remove(struct wb_map *map, struct wb_cursor key);
/* Calls `keep` on each entry, in no order, and removes those for which it is false. */
void wb_map_filter(struct wb_map *map, bool (*keep)(struct wb_cursor key, void *value, void *user),
                   void *user);
/* `free_value` may be NULL. The map is empty and usable afterwards. */
void wb_map_free(struct wb_map *map, void (*free_value)(void *));
