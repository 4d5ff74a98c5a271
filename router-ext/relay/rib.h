/* An Adj-RIB-In: the routes that a neighbour has announced, in prefix order, so that those under a
 * changed prefix are adjacent. They lie in small sorted blocks under one sorted index. */
#pragma once

#include "base/alloc.h"
#include "router-ext/bgp/update.h"

/* The RIB owns the first three fields; its user, the rest. */
struct wb_rib_route {
    uint32_t path_id;
    struct wb_prefix prefix;
    bool due; /* To be judged again. */

    uint8_t action;           /* What the speaker was last told. */
    struct wb_bundle *bundle; /* NULL in a route just added. */
    uint32_t expires; /* Seconds since 1970: the verdict's end, or our signature's renewal. */
    uint16_t entry;   /* Its place in the last UPDATE that named it. */
    unsigned origin_state : 2, path_state : 3, reason : 3, signed_state : 2;
    bool unanswered : 1; /* The RP did not answer when last asked. */
    bool is_proved : 1;  /* Its verdict came with it, and so outlasts the RP. */
    bool stale : 1;      /* Not yet sent again in a route refresh (RFC 7313). */
};

struct wb_rib_slot {
    uint64_t key; /* The start of the block's first name, so that a search need not visit it. */
    struct wb_rib_block *block;
};

/* Empty when zeroed. A route's address holds until one is added or removed. */
struct wb_rib {
    WB_ARRAY(struct wb_rib_slot) blocks;
    size_t count, due_count;
    size_t next_due_block;
    size_t last_block; /* The routes of one UPDATE often lie together. */
};

/* A hint that the route will be looked for next. */
void wb_rib_approach(struct wb_rib *rib, const struct wb_bgp_nlri *name);
struct wb_rib_route *wb_rib_find(struct wb_rib *rib, const struct wb_bgp_nlri *name);
/* Finds the route, or adds it with the user's fields zeroed. */
struct wb_rib_route *wb_rib_add(struct wb_rib *rib, const struct wb_bgp_nlri *name);
void wb_rib_remove(struct wb_rib *rib, const struct wb_bgp_nlri *name);
void wb_rib_free(struct wb_rib *rib);
size_t wb_rib_memory(const struct wb_rib *rib);

/* Steps through the routes in order, from a zeroed place to NULL. */
struct wb_rib_place {
    size_t block, index;
};
struct wb_rib_route *wb_rib_next(const struct wb_rib *rib, struct wb_rib_place *place);

/* Make routes due: one; the one that wb_rib_next() has just given; all in or equal to a prefix. */
void wb_rib_make_due(struct wb_rib *rib, const struct wb_bgp_nlri *name);
void wb_rib_make_due_at(struct wb_rib *rib, const struct wb_rib_place *place);
void wb_rib_make_due_within(struct wb_rib *rib, const struct wb_prefix *prefix);
/* Gives a due route, which then no longer is, or NULL. */
struct wb_rib_route *wb_rib_take_due(struct wb_rib *rib);

/* An instant as `expires` holds it. */
static inline uint32_t wb_rib_time(int64_t instant) {
    return (uint32_t)WB_MAX(0, WB_MIN(instant, (int64_t)UINT32_MAX));
}

static inline struct wb_bgp_nlri wb_rib_name(const struct wb_rib_route *route) {
    return (struct wb_bgp_nlri){route->prefix, route->path_id};
}
