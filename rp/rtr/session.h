/* The cache's side of one RTR connection. */
#pragma once

#include "base/transport/protocol.h"
#include "rp/rtr/feed.h"
#include "rp/rtr/settings.h"

/* Sets, besides the current one, that are kept for routers still receiving them. */
enum {
    WB_RTR_MAX_OLD_FEEDS = 4
};

/* What all sessions answer from. Zero it, then set `settings` and `session_id`. */
struct wb_rtr_cache {
    struct wb_rtr_settings settings;
    uint16_t session_id; /* Of version 0. Each later version adds one. */
    const struct wb_rtr_feed *feed;
    /* The feeds that answers are being sent from. A slot with no readers is free. */
    struct wb_rtr_loan {
        const struct wb_rtr_feed *feed;
        uint64_t number;
        size_t readers;
    } loans[WB_RTR_MAX_OLD_FEEDS + 1];
    uint64_t loan_count;
};

/* Holds `feed` and releases the one before. NULL means "no data". */
void wb_rtr_cache_set(struct wb_rtr_cache *cache, const struct wb_rtr_feed *feed);

struct wb_rtr_statistics {
    bool has_version, has_serial;
    uint8_t version;
    uint32_t serial;   /* Of the last End of Data. */
    int64_t last_sync; /* When that was written; 0 before the first. */
    uint64_t reset_queries, serial_queries;
};

/* Its `shared` is a struct wb_rtr_cache, which must outlive the sessions. */
extern const struct wb_protocol wb_rtr_protocol;
const struct wb_rtr_statistics *wb_rtr_statistics_of(const void *session);
