/* The server's side of one connection of the query protocol (docs/query-protocol.md). */
#pragma once

#include "base/transport/protocol.h"
#include "roa-attach/query.h"
#include "rp/query/answers.h"

/* Notices that are kept for a client that is slow to read. Past them it gets "all has changed". */
enum {
    WB_QUERY_MAX_NOTICES = 8
};

/* What all sessions answer from. Zero it, then set `data.read_object` and `state.session`. */
struct wb_query_cache {
    struct wb_query_data data;
    struct wb_query_state state;
    struct wb_query_notice {
        struct wb_query_state state;
        struct wb_buffer changes;
    } notices[WB_QUERY_MAX_NOTICES]; /* A ring, by sequence. */
};

/* Holds `snapshot` and releases the one before. NULL means "no data". `changes` is what
 * wb_query_list_changes() made of the two. */
void wb_query_cache_set(struct wb_query_cache *cache, const struct wb_snapshot *snapshot,
                        struct wb_cursor changes);
void wb_query_cache_free(struct wb_query_cache *cache);

struct wb_query_statistics {
    uint64_t requests;
    uint64_t changes; /* Notices of them sent. */
};

/* Its `shared` is a struct wb_query_cache, which must outlive the sessions. */
extern const struct wb_protocol wb_query_protocol;
const struct wb_query_statistics *wb_query_statistics_of(const void *session);
