/* What `bench paths` needs of a scheme beside its row: keys made in memory, and figures to set its
 * own beside. A specimen is `wb_specimen_NAME`, in a file specimen_NAME.c of the scheme. */
#pragma once

#include "roa-attach/path_scheme.h"

enum {
    WB_SPECIMEN_ASES = WB_MAX_PATH_KEYS
};

/* The files of AS1, AS2 and so on. */
struct wb_specimen_keys {
    struct wb_buffer parameters, files[WB_SPECIMEN_ASES];
    struct wb_router_key routers[WB_SPECIMEN_ASES];
};

/* For one hop of a path. NaN where there is no such figure. */
struct wb_path_cost {
    double bytes, sign_seconds, verify_seconds;
};

struct wb_path_specimen {
    const struct wb_path_scheme *scheme;
    bool (*make_keys)(struct wb_specimen_keys *out, struct wb_error *err);
    const char *paper_name;
    struct wb_path_cost (*paper)(size_t length);
    /* The bare operations. `verify_once` is one ECDSA verification, or one pairing; `sign_once`
     * may be NULL. `prepare` makes what they work on, and `release` frees it. */
    const char *operation;
    void *(*prepare)(const struct wb_specimen_keys *keys);
    bool (*sign_once)(void *prepared);
    bool (*verify_once)(void *prepared);
    void (*release)(void *prepared);
    size_t (*operations_to_verify)(size_t length);
    const struct wb_path_specimen *baseline; /* May be NULL. */
};
