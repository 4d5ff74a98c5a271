/* The router keys of those ASes that signed paths have named, as the query server gave them. They
 * outlast a server that is down, for as long as its verdicts do. */
#pragma once

#include "base/map.h"
#include "validator/payload.h"

enum {
    WB_KEY_RING_MAX_BYTES = 16 << 20, /* Past it, the ring starts afresh. */
    WB_KEY_RETRY_SECONDS = 5,
};

struct wb_answer;
struct wb_query_client;
struct wb_router;

/* Empty when zeroed. */
struct wb_key_ring {
    struct wb_map ases;
    size_t bytes;
    bool wanted;
};

enum wb_key_search {
    WB_KEY_FOUND,
    WB_KEY_UNKNOWN,   /* The AS has no such key. */
    WB_KEY_ASKED,     /* Try again after wb_router_process(). */
    WB_KEY_NO_ANSWER, /* No RP answers. */
};

/* Looks a key up by its AS and its identifier, and sets its `spki` and its expiry. When the keys of
 * an AS change, on_change names that AS. */
enum wb_key_search wb_router_find_key(struct wb_router *router, struct wb_router_key *key,
                                      int64_t *expires);

/* For the query client. */
void wb_key_ring_take_answer(struct wb_query_client *client, const struct wb_answer *answer);
void wb_key_ring_note_change(struct wb_query_client *client, uint32_t asn);
/* Forgets every key, and has all routes judged again if any may rest on one. */
void wb_key_ring_drop(struct wb_query_client *client);
