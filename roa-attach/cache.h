/* The short-lived cache of the RP's answers (the paper's step 7), bounded in entries, bytes and
 * time. The oldest entry goes first. One thread at a time. */
#pragma once

#include "base/cursor.h"
#include "base/fifo.h"
#include "base/index.h"

/* The cache may use this many bytes for each entry of its size, its own bookkeeping included. */
enum {
    WB_CACHE_BYTES_PER_ENTRY = 192
};

/* Zero it and set `most`, the number of entries. With 0 it keeps nothing. */
struct wb_cache {
    size_t most;
    size_t count, bytes;
    struct wb_fifo memory;
    struct wb_index index;
    struct wb_cache_entry *oldest, *newest;
};

/* A key with its hash, for a caller that needs it more than once. It borrows the bytes. */
struct wb_cache_key {
    struct wb_cursor bytes;
    uint32_t hash;
};

struct wb_cache_key wb_cache_key_of(const void *bytes, size_t size);

/* Times are on any one monotonic clock. `value` is borrowed until the cache next changes. */
bool wb_cache_get(const struct wb_cache *cache, struct wb_cache_key key, uint64_t now,
                  struct wb_cursor *value);
/* Copies the entry, which lives until just before `deadline`, if there is memory for it. */
void wb_cache_put(struct wb_cache *cache, struct wb_cache_key key, struct wb_cursor value,
                  uint64_t deadline);
/* Gives back the memory of the oldest entries, as far as they have expired. */
void wb_cache_expire(struct wb_cache *cache, uint64_t now);
/* Frees everything. The cache stays usable. */
void wb_cache_clear(struct wb_cache *cache);
