/* An RRDP notification, what we remember of the last one, and the choice between the two. */
#pragma once

#include "base/alloc.h"
#include "base/buffer.h"
#include "rp/fetch/rrdp_xml.h"
#include "rp/fetch/web.h"

enum {
    WB_MAX_NOTIFICATION_SIZE = 8 << 20
};

struct wb_rrdp_link {
    uint64_t serial;
    uint8_t hash[WB_SHA256_SIZE];
    char *uri; /* NULL in a remembered notification. */
};

/* Zero it to start. */
struct wb_notification {
    struct wb_rrdp_version version;
    struct wb_rrdp_link snapshot;
    WB_ARRAY(struct wb_rrdp_link) deltas; /* Newest first. */
    struct wb_condition condition;
};

/* Refuses a link to another origin than that of `uri`. Free `out` even after a failure. */
bool wb_notification_parse(struct wb_cursor xml, const char *uri, struct wb_notification *out,
                           struct wb_error *err);
void wb_notification_free(struct wb_notification *notification);

/* The form in the store: the version, the condition, and the newest deltas' hashes. Bytes that
 * cannot be read give an empty session. */
void wb_notification_remember(const struct wb_notification *notification, struct wb_buffer *out);
void wb_notification_recall(struct wb_cursor state, struct wb_notification *out);

/* NULL if the first `*count` deltas lead from `last` to `next`; otherwise why a snapshot must. */
const char *wb_notification_plan(const struct wb_notification *last,
                                 const struct wb_notification *next, uint64_t max_deltas,
                                 size_t *count);
