/* Clients that load a server as fast as it allows, and check what it sends. */
#pragma once

#include "base/net.h"
#include "validator/payload.h"

#include <sys/types.h>

/* A server in another process. */
struct wb_target {
    pid_t pid;
    struct wb_address address;
};

struct wb_load_result {
    double seconds;
    double cpu_seconds;  /* The server's. */
    uint64_t base_bytes; /* Its resident memory before, */
    uint64_t peak_bytes; /* and the most that was seen meanwhile. */
};

/* All routers ask for the whole set at once, and each must get `vrp_count` prefixes. */
bool wb_load_sync(const struct wb_target *target, size_t routers, size_t vrp_count,
                  struct wb_load_result *out, struct wb_error *err);

/* Pipelines `queries` for what covers the prefix of a random one of `vrps`, which the server must
 * hold, on one connection. */
bool wb_load_queries(const struct wb_target *target, const struct wb_vrp *vrps, size_t vrp_count,
                     size_t queries, struct wb_load_result *out, struct wb_error *err);
