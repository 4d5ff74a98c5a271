/* A scheme's part in signed paths (docs/signed-paths.md): evidence that each AS checks, and renews
 * for the next. Its calls do no I/O, and any number of threads may share one state. */
#pragma once

#include "validator/payload.h"

enum {
    WB_MAX_SIGNED_PATH = 255, /* AS numbers, prepends included. */
    WB_MAX_PATH_KEYS = 16,
};

/* A route as it crosses from one AS to the next. */
struct wb_crossing {
    struct wb_prefix prefix;
    const uint32_t *path; /* The sender first. */
    size_t length;        /* From 1 to WB_MAX_SIGNED_PATH. */
    uint32_t receiver;
};

/* What evidence says of itself. */
struct wb_path_outline {
    int64_t expires; /* The last second at which all of it stands. */
    /* The router keys that it names. The caller looks up each one's `spki`. */
    struct wb_router_key keys[WB_MAX_PATH_KEYS];
    size_t key_count;
};

struct wb_path_scheme {
    const char *name;
    uint8_t record; /* Its type in the attribute. */
    bool needs_router_keys, needs_parameters;
    /* Takes the contents of the two files. Without a key, it cannot sign. */
    void *(*open)(struct wb_cursor key, struct wb_cursor parameters, struct wb_error *err);
    /* The checks that need no cryptography. Any bytes are safe. */
    bool (*examine)(const struct wb_crossing *route, struct wb_cursor evidence, int64_t now,
                    struct wb_path_outline *out, struct wb_error *err);
    /* The rest, for evidence that has passed `examine`. It may take many milliseconds. */
    bool (*verify)(void *state, const struct wb_crossing *route, struct wb_cursor evidence,
                   const struct wb_router_key *keys, struct wb_error *err);
    /* Appends the evidence to send. `received` is what the route came with, which is not checked
     * here, and empty at its origin. `*expires` may be brought forward. */
    bool (*sign)(void *state, const struct wb_crossing *route, struct wb_cursor received,
                 int64_t now, int64_t *expires, struct wb_buffer *out, struct wb_error *err);
    void (*close)(void *state);
};

/* The route as its sender received it. The length is 0 if the sender is its origin. */
static inline struct wb_crossing wb_crossing_before(struct wb_crossing route) {
    route.receiver = route.path[0];
    while (route.length != 0 && route.path[0] == route.receiver) {
        route.path++;
        route.length--;
    }
    return route;
}
