/* A BGP table to send, and the VRPs to judge it by. */
#pragma once

#include "base/alloc.h"
#include "router-ext/relay/bundle.h"
#include "validator/vrp_table.h"

struct wb_table_route {
    struct wb_bundle *bundle;
    struct wb_bgp_nlri name; /* Routes for one prefix have different path identifiers. */
};

/* Empty when zeroed. */
struct wb_table {
    WB_ARRAY(struct wb_table_route) routes;
    struct wb_bundles bundles;
    struct wb_vrp_table *vrps;
};

/* Either of these gives the routes. */
bool wb_table_read_routes(struct wb_table *table, const char *mrt_path, struct wb_error *err);
void wb_table_make_routes(struct wb_table *table, size_t count, uint64_t seed);
/* Then either of these gives the VRPs. */
bool wb_table_read_vrps(struct wb_table *table, const char *path, struct wb_error *err);
void wb_table_make_vrps(struct wb_table *table, uint64_t seed);
void wb_table_free(struct wb_table *table);

/* Appends the first `count` routes as UPDATEs with ADD-PATH, packed as a speaker packs them, then
 * End-of-RIB. Returns how many of the routes are not invalid. */
size_t wb_table_put_updates(struct wb_buffer *out, const struct wb_table *table, size_t count);
/* Appends the VRPs as CSV. */
void wb_table_put_vrps(struct wb_buffer *out, const struct wb_table *table);
/* Publishes in `folder` ROAs for the VRPs that cover the first `count` routes. Appends the lines of
 * a settings file that name them as a source. */
bool wb_table_forge_roas(const struct wb_table *table, size_t count, const char *folder,
                         struct wb_buffer *source, struct wb_error *err);
