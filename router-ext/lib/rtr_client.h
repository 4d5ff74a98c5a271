/* Keeps a table in step with the best RTR server. Each connection loads a table of its own, which
 * replaces the one in use only once it is complete. A table outlives its connection until it
 * expires (RFC 8210 section 6). */
#pragma once

#include "router-ext/lib/pool.h"
#include "router-ext/lib/rtr_table.h"

enum {
    WB_MAX_RTR_RECORDS = 10 * 1000 * 1000,
    WB_MAX_RTR_UPDATE_SECONDS = 600,
};

struct wb_rtr_client {
    struct wb_pool pool;
    struct wb_rtr_session *current; /* Whose table is in use. May be NULL. */
    struct wb_rtr_session *retired; /* Whose tables are being freed. */
    struct wb_changes changes;      /* The router takes these. */
    bool has_served, told_offline;
    uint64_t expires_at;                   /* While there is no connection; else 0. */
    uint64_t loaded_records, loading_time; /* Of the last full load. */
};

void wb_rtr_client_init(struct wb_rtr_client *client, struct wb_context *context);
/* Waits for its threads, which may first have to finish applying an update. */
void wb_rtr_client_close(struct wb_rtr_client *client);
/* With the pool disabled, this also drops the table. */
void wb_rtr_client_run(struct wb_rtr_client *client);
/* Asks the server for news as soon as it can. */
void wb_rtr_client_refresh(struct wb_rtr_client *client);

/* NULL if there is no table, or while an update is going in. */
struct wb_rtr_table *wb_rtr_client_table(const struct wb_rtr_client *client);
/* Whether it is connected and knows of nothing newer than its table. */
bool wb_rtr_client_is_current(const struct wb_rtr_client *client);
/* Whether there is a table that is not known to be behind, though its server may have gone. */
bool wb_rtr_client_lacks_no_news(const struct wb_rtr_client *client);
uint64_t wb_rtr_client_vrp_count(const struct wb_rtr_client *client);
