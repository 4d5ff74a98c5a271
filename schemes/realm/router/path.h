/* The path of a core route, signed at each hop by the router that sent it on (section 4.2.2 of the
 * paper). Each realm has its own parameters, so the signatures are not aggregated. */
#pragma once

#include "schemes/realm/trust/directory.h"

enum {
    WB_REALM_MAX_HOPS = 16,
    WB_REALM_PATH_ATTRIBUTE = 255,
    WB_REALM_HOP_SIGNATURE_SIZE = WB_G2_SIZE + WB_G1_SIZE,
};

struct wb_realm_hop {
    struct wb_realm_address router;
    uint8_t signature[WB_REALM_HOP_SIGNATURE_SIZE];
};

/* The first hop is in the realm that the route leads to. */
struct wb_realm_path {
    uint64_t expires_ms;
    size_t count;
    struct wb_realm_hop hops[WB_REALM_MAX_HOPS];
};

void wb_realm_path_put(struct wb_buffer *out, const struct wb_realm_path *path);
bool wb_realm_path_parse(struct wb_cursor in, struct wb_realm_path *out, struct wb_error *err);

/* Adds the device's hop, signed for the realm that the route goes to next. */
bool wb_realm_path_extend(struct wb_realm_path *path, const struct wb_realm_device *device,
                          struct wb_realm_label receiver, struct wb_error *err);
bool wb_realm_path_has(const struct wb_realm_path *path, struct wb_realm_label label);
/* Whether a realm is in it twice, counting the receiver. */
bool wb_realm_path_loops(const struct wb_realm_path *path, struct wb_realm_label receiver);
/* Whether it has not expired and all of its realms are current. That can change. If so, `stamp` is
 * set to a value that changes whenever one of those realms changes its parameters. */
bool wb_realm_path_is_timely(const struct wb_realm_path *path,
                             const struct wb_realm_directory *directory, uint64_t *stamp,
                             struct wb_error *err);
/* Checks every signature of a timely path. */
bool wb_realm_path_verify(const struct wb_realm_path *path, struct wb_realm_label receiver,
                          const struct wb_realm_directory *directory, struct wb_error *err);
