#include "roa-attach/cache.h"

#include "base/map.h"

/* Up to four slots of the index, and the allocator's header and padding. */
enum {
    OVERHEAD = 80
};

struct wb_cache_entry {
    struct wb_cache_entry *newer;
    uint64_t deadline;
    uint32_t hash, key_size;
    size_t value_size;
    uint8_t bytes[];
};

static size_t cost(size_t key_size, size_t value_size) {
    return OVERHEAD + sizeof(struct wb_cache_entry) + key_size + value_size;
}

static bool has_key(const void *item, const void *key) {
    const struct wb_cache_entry *entry = item;
    return wb_cursor_equal(wb_cursor_of(entry->bytes, entry->key_size),
                           *(const struct wb_cursor *)key);
}

static void drop_oldest(struct wb_cache *cache) {
    struct wb_cache_entry *entry = cache->oldest;

    wb_index_remove(&cache->index, entry->hash, entry);
    cache->oldest = entry->newer;
    cache->count--;
    cache->bytes -= cost(entry->key_size, entry->value_size);
    wb_fifo_give(&cache->memory);

    /* A table transfer drops an entry for each route, and old ones have left the CPU's cache. */
    if (cache->oldest != NULL) {
        wb_index_prefetch(&cache->index, cache->oldest->hash);
        __builtin_prefetch(cache->oldest->newer);
    }
}

struct wb_cache_key wb_cache_key_of(const void *bytes, size_t size) {
    struct wb_cursor key = wb_cursor_of(bytes, size);
    return (struct wb_cache_key){key, (uint32_t)wb_hash(key)};
}

bool wb_cache_get(const struct wb_cache *cache, struct wb_cache_key key, uint64_t now,
                  struct wb_cursor *value) {
    const struct wb_cache_entry *entry =
        wb_index_find(&cache->index, key.hash, has_key, &key.bytes);

    if (entry == NULL || now >= entry->deadline)
        return false;
    *value = wb_cursor_of(entry->bytes + entry->key_size, entry->value_size);
    return true;
}

void wb_cache_put(struct wb_cache *cache, struct wb_cache_key key, struct wb_cursor value,
                  uint64_t deadline) {
    size_t bytes = cost(key.bytes.left, value.left),
           most_bytes = cache->most * WB_CACHE_BYTES_PER_ENTRY;

    if (bytes > most_bytes)
        return;
    struct wb_cache_entry *entry =
        wb_fifo_take(&cache->memory, sizeof *entry + key.bytes.left + value.left);
    if (entry == NULL)
        return;
    *entry =
        (struct wb_cache_entry){NULL, deadline, key.hash, (uint32_t)key.bytes.left, value.left};
    /* An older entry with this key can no longer be found, and goes in its turn. */
    wb_index_remove(&cache->index, entry->hash,
                    wb_index_find(&cache->index, entry->hash, has_key, &key.bytes));
    wb_take_copy(&key.bytes, entry->bytes, key.bytes.left);
    wb_take_copy(&value, entry->bytes + entry->key_size, value.left);
    while (cache->count >= cache->most || cache->bytes + bytes > most_bytes)
        drop_oldest(cache);
    wb_index_add(&cache->index, entry->hash, entry); /* Out of memory, it is never found. */
    *(cache->oldest == NULL ? &cache->oldest : &cache->newest->newer) = entry;
    cache->newest = entry;
    cache->count++;
    cache->bytes += bytes;
}

void wb_cache_expire(struct wb_cache *cache, uint64_t now) {
    while (cache->oldest != NULL && now >= cache->oldest->deadline)
        drop_oldest(cache);
}

void wb_cache_clear(struct wb_cache *cache) {
    wb_index_free(&cache->index, NULL);
    for (size_t i = 0; i < cache->count; i++)
        wb_fifo_give(&cache->memory);
    *cache = (struct wb_cache){.most = cache->most};
}
