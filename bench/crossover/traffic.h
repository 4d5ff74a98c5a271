/* The routes that every mode is given: each with the attribute that a sender attached to it, and
 * the verdict that RFC 6811 gives it. */
#pragma once

#include "base/alloc.h"
#include "base/map.h"
#include "validator/vrp_table.h"

#include <stdatomic.h>

/* What a cache knows a route by. */
enum wb_cache_key {
    WB_KEY_ROA, /* In attach mode: its ROA, and its prefix if it has none. */
    WB_KEY_PREFIX,
};

struct wb_announcement {
    struct wb_prefix prefix;
    uint32_t origin;
    enum wb_validity expected;
    struct wb_cursor attribute; /* Borrowed from the traffic. */
    size_t since_same[2];       /* By each key: routes since the last with the same; 0 if none. */
    atomic_bool misjudged;
};

/* Empty when zeroed. */
struct wb_traffic {
    WB_ARRAY(struct wb_announcement) routes;
    struct wb_map attributes; /* By the hash of their ROA. */
    size_t attribute_bytes;   /* Of all routes. */
    atomic_size_t verdicts;
};

/* The route of rank r comes in proportion to r^-skew. The table must not be empty. */
void wb_traffic_generate(struct wb_traffic *traffic, const struct wb_vrp_table *table, size_t count,
                         double skew, uint64_t seed);
/* Reads the file's first `most` announcements. */
bool wb_traffic_read_mrt(struct wb_traffic *traffic, const char *path, size_t most,
                         struct wb_error *err);
/* Adds the routes of another, without what wb_traffic_prepare() gave them. */
void wb_traffic_copy_routes(struct wb_traffic *traffic, const struct wb_traffic *from);
/* Judges each route by `table`, and has a sender attach its ROA from the query server. */
bool wb_traffic_prepare(struct wb_traffic *traffic, const struct wb_vrp_table *table,
                        const char *query_server, struct wb_error *err);
void wb_traffic_free(struct wb_traffic *traffic);

/* The share of routes that are new to a cache which is emptied after every `window` routes. */
double wb_traffic_miss_share(const struct wb_traffic *traffic, enum wb_cache_key kind,
                             double window);
/* Logs and counts the misjudged routes, but for those whose verdict is another in `later`. */
size_t wb_traffic_count_misjudged(const struct wb_traffic *traffic,
                                  const struct wb_vrp_table *later);
