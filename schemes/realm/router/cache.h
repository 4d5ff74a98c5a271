/* A tunnel router's cache of verified mappings, and the packets that wait for one. */
#pragma once

#include "schemes/realm/mapping/mapping.h"

enum {
    WB_REALM_MAX_CACHED = 65536,
    WB_REALM_MAX_HELD_PACKETS = 16,    /* For one realm. */
    WB_REALM_MAX_HELD_BYTES = 4 << 20, /* For all. */
    WB_REALM_LOOKUP_SECONDS = 3,       /* Until an unanswered question is given up. */
    WB_REALM_STALE_SECONDS = 600,      /* How long past its life an answer may serve. */
};

struct wb_realm_mappings {
    struct wb_realm_mapping *items;
    size_t count;
};

/* Fill in the first fields and zero the rest. */
struct wb_realm_cache {
    const struct wb_realm_directory *directory;
    uint64_t ttl_ns;
    bool (*ask)(void *user, struct wb_realm_label stub); /* False if it cannot now. */
    void *user;

    struct wb_map entries;
    size_t held_bytes;
    uint64_t lookups, refused, abandoned; /* The last two count mappings and packets. */
};

/* The stub's mappings, borrowed until the next answer or review. NULL until the first answer. It
 * asks when they are missing or old; old ones serve meanwhile. */
const struct wb_realm_mappings *wb_realm_cache_get(struct wb_realm_cache *cache,
                                                   struct wb_realm_label stub, uint64_t now_ns);
/* After a miss, keeps a packet, with a byte that says where it came from. False if it cannot. */
bool wb_realm_cache_hold(struct wb_realm_cache *cache, struct wb_realm_label stub, uint8_t origin,
                         struct wb_cursor packet);
/* Takes the mapping server's record. Sets `held` to the packets that waited for it, each as its
 * origin, a 16-bit length and its bytes. The caller frees that. */
void wb_realm_cache_answer(struct wb_realm_cache *cache, struct wb_cursor record, uint64_t now_ns,
                           struct wb_buffer *held);
/* Drops what is too old, what has expired, and the mappings of realms that are no longer current.
 * Which mappings are the newest is forgotten only for a stub that is idle while the cache is full.
 */
void wb_realm_cache_review(struct wb_realm_cache *cache, uint64_t now_ns);
void wb_realm_cache_free(struct wb_realm_cache *cache);
