/* Path-vector routing among transit realms (section 2.2 of the paper), without its sockets. The
 * shortest verified path wins, and is offered to every neighbour that is not on it. */
#pragma once

#include "schemes/realm/router/path.h"

enum {
    WB_REALM_MAX_NEIGHBORS = 64,
    WB_REALM_MAX_UNUSABLE = 1024, /* Routes of one neighbour, kept in case they turn good. */
    WB_REALM_NO_NEIGHBOR = -1,
};

struct wb_realm_neighbor {
    struct wb_realm_label label; /* It follows rollovers. */
    bool is_up;
    size_t unusable;
};

/* Fill in the first fields and zero the rest. Neighbours are known by their index. */
struct wb_realm_core {
    const struct wb_realm_device *device;
    const struct wb_realm_directory *directory;
    uint64_t route_lifetime_ms;
    struct wb_realm_neighbor neighbors[WB_REALM_MAX_NEIGHBORS];
    int neighbor_count;
    /* `path` is NULL for a withdrawal. */
    void (*send)(void *user, int neighbor, struct wb_realm_label label,
                 const struct wb_cursor *path);
    void (*refused)(void *user, const struct wb_error *err);
    void *user;

    struct wb_map destinations;
    uint64_t announced_ms;
    uint64_t malformed, forged, looped, untimely;
};

void wb_realm_core_set_up(struct wb_realm_core *core, int neighbor, bool is_up);
/* `path` is NULL for a withdrawal. A refused route withdraws the one before it. */
void wb_realm_core_receive(struct wb_realm_core *core, int neighbor, struct wb_realm_label label,
                           const struct wb_cursor *path);
/* Applies the passing of time and changes in the directory, and renews our own route. */
void wb_realm_core_review(struct wb_realm_core *core);
void wb_realm_core_free(struct wb_realm_core *core);

/* The neighbour to send to, or WB_REALM_NO_NEIGHBOR. */
int wb_realm_core_next_hop(const struct wb_realm_core *core, struct wb_realm_label label);
/* Whether packets of that realm can come from the neighbour. All routers choose shortest paths, so
 * they can only if the neighbour's signed path to it is as short as any. */
bool wb_realm_core_is_source(const struct wb_realm_core *core, int neighbor,
                             struct wb_realm_label label);
/* Writes a line of text for each route in use, as frames. */
void wb_realm_core_put_routes(struct wb_realm_core *core, struct wb_buffer *out);
