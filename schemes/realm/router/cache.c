#include "schemes/realm/router/cache.h"

#include "base/alloc.h"
#include "base/clock.h"

struct entry {
    struct wb_realm_mappings mappings; /* In use. */
    /* The newest ever seen for each router, ended or not. These outlive the answers, so that a
     * server cannot go back to an older one. */
    WB_ARRAY(struct wb_realm_mapping) newest;
    bool is_answered, is_asking;
    uint64_t asked_ns, expires_ns;
    struct wb_buffer held;
    size_t held_count;
};

static struct entry *find(const struct wb_realm_cache *cache, struct wb_realm_label stub) {
    return wb_map_get(&cache->entries, WB_REALM_BYTES(stub));
}

static void free_entry(void *value) {
    struct entry *entry = value;

    wb_buffer_free(&entry->held);
    free(entry->mappings.items);
    free(entry->newest.items);
    free(entry);
}

const struct wb_realm_mappings *wb_realm_cache_get(struct wb_realm_cache *cache,
                                                   struct wb_realm_label stub, uint64_t now_ns) {
    static const struct wb_realm_mappings none = {0};
    struct entry *entry = find(cache, stub);

    /* So a scan of made-up labels costs neither a question nor a place in the cache. */
    if ((entry == NULL || !entry->is_answered) &&
        wb_realm_find_current(cache->directory, stub, NULL) == NULL)
        return &none;
    if (entry == NULL) {
        if (cache->entries.count == WB_REALM_MAX_CACHED)
            return NULL;
        entry = WB_NEW(struct entry);
        if (!wb_map_put(&cache->entries, WB_REALM_BYTES(stub), entry))
            wb_out_of_memory();
    }
    if (now_ns >= entry->expires_ns && !entry->is_asking && cache->ask(cache->user, stub)) {
        entry->is_asking = true;
        entry->asked_ns = now_ns;
        cache->lookups++;
    }
    return entry->is_answered ? &entry->mappings : NULL;
}

bool wb_realm_cache_hold(struct wb_realm_cache *cache, struct wb_realm_label stub, uint8_t origin,
                         struct wb_cursor packet) {
    struct entry *entry = find(cache, stub);

    if (entry == NULL || !entry->is_asking || entry->held_count == WB_REALM_MAX_HELD_PACKETS ||
        cache->held_bytes + packet.left > WB_REALM_MAX_HELD_BYTES)
        return false;
    cache->held_bytes -= entry->held.size;
    wb_put_u8(&entry->held, origin);
    wb_put_u16(&entry->held, (uint16_t)packet.left);
    wb_put_cursor(&entry->held, packet);
    cache->held_bytes += entry->held.size;
    entry->held_count++;
    return true;
}

/* Gives the index of the newest mapping to that router, or SIZE_MAX if the bytes are no sound
 * mapping. */
static size_t learn(struct wb_realm_cache *cache, struct entry *entry, struct wb_realm_label stub,
                    struct wb_cursor bytes) {
    struct wb_realm_mapping fresh;
    size_t i = 0;

    if (!wb_realm_mapping_parse(bytes, &fresh, NULL) || !WB_REALM_SAME(fresh.stub, stub) ||
        !wb_realm_mapping_verify(&fresh, cache->directory, NULL))
        return SIZE_MAX;
    while (i < entry->newest.count && !WB_REALM_SAME(entry->newest.items[i].router, fresh.router))
        i++;
    if (i == WB_REALM_MAX_ROUTERS)
        return SIZE_MAX;
    if (i == entry->newest.count)
        *WB_PUSH(&entry->newest) = fresh;
    else if (wb_realm_mapping_compare(&fresh, &entry->newest.items[i]) < 0)
        cache->refused++;
    else
        entry->newest.items[i] = fresh;
    return i;
}

static struct wb_realm_mappings read_mappings(struct wb_realm_cache *cache, struct entry *entry,
                                              struct wb_realm_label stub, struct wb_cursor record) {
    struct wb_realm_mapping used[WB_REALM_MAX_ROUTERS];
    bool is_named[WB_REALM_MAX_ROUTERS] = {false};
    struct wb_cursor bytes;
    size_t count = 0;

    while (wb_take(&record, WB_REALM_MAPPING_SIZE, &bytes)) {
        size_t index = learn(cache, entry, stub, bytes);
        if (index != SIZE_MAX)
            is_named[index] = true;
        else
            cache->refused++;
    }
    cache->refused += record.left != 0;
    for (size_t i = 0; i < entry->newest.count; i++)
        if (is_named[i] && !wb_realm_mapping_has_ended(&entry->newest.items[i]))
            used[count++] = entry->newest.items[i];
    return (struct wb_realm_mappings){count != 0 ? wb_copy(used, count * sizeof used[0]) : NULL,
                                      count};
}

/* Leaves only what the entry has learnt. The caller frees the packets that it held. */
static struct wb_buffer empty(struct wb_realm_cache *cache, struct entry *entry) {
    struct wb_buffer held = entry->held;

    cache->held_bytes -= held.size;
    free(entry->mappings.items);
    *entry = (struct entry){.newest = entry->newest};
    return held;
}

void wb_realm_cache_answer(struct wb_realm_cache *cache, struct wb_cursor record, uint64_t now_ns,
                           struct wb_buffer *held) {
    struct wb_realm_label stub;
    struct entry *entry = wb_take_copy(&record, &stub, sizeof stub) ? find(cache, stub) : NULL;

    *held = (struct wb_buffer){0};
    if (entry == NULL)
        return;
    *held = empty(cache, entry);
    entry->mappings = read_mappings(cache, entry, stub, record);
    entry->is_answered = true;
    entry->expires_ns = now_ns + (entry->mappings.count != 0 ? cache->ttl_ns : WB_NS_PER_SECOND);
}

struct review {
    struct wb_realm_cache *cache;
    uint64_t now_ns;
};

static bool review_entry(struct wb_cursor key, void *value, void *user) {
    const struct review *review = user;
    struct entry *entry = value;
    struct wb_realm_mappings *mappings = &entry->mappings;
    size_t kept = 0;

    (void)key;
    for (size_t i = 0; i < mappings->count; i++)
        if (!wb_realm_mapping_has_ended(&mappings->items[i]) &&
            wb_realm_mapping_is_timely(&mappings->items[i], review->cache->directory, NULL))
            mappings->items[kept++] = mappings->items[i];
    if (kept < mappings->count) /* It may have been renewed since. */
        entry->expires_ns = WB_MIN(entry->expires_ns, review->now_ns);
    mappings->count = kept;
    if (review->now_ns - entry->asked_ns > WB_REALM_LOOKUP_SECONDS * WB_NS_PER_SECOND)
        entry->is_asking = false;
    uint64_t last_ns = entry->expires_ns + (kept ? WB_REALM_STALE_SECONDS * WB_NS_PER_SECOND : 0);
    if (entry->is_asking || review->now_ns < last_ns)
        return true;
    review->cache->abandoned += entry->held_count;
    struct wb_buffer held = empty(review->cache, entry);
    wb_buffer_free(&held);
    if (entry->newest.count != 0 && review->cache->entries.count < WB_REALM_MAX_CACHED)
        return true;
    free_entry(entry);
    return false;
}

void wb_realm_cache_review(struct wb_realm_cache *cache, uint64_t now_ns) {
    wb_map_filter(&cache->entries, review_entry, &(struct review){cache, now_ns});
}

void wb_realm_cache_free(struct wb_realm_cache *cache) {
    wb_map_free(&cache->entries, free_entry);
}
