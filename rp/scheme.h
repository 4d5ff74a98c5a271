/* The daemon's part of a scheme (base/scheme.h): evidence about each set that it serves. */
#pragma once

#include "rp/snapshot.h"

/* The evidence for one snapshot. It never changes, so any thread may use it. */
struct wb_rp_evidence {
    uint8_t record;   /* Its type in the attribute, by which clients ask for it. */
    int64_t renew_at; /* When to make new evidence, even for the same snapshot. */
    /* Appends the record's value for a route. False if it is larger than a client takes. */
    bool (*put)(const struct wb_rp_evidence *evidence, const struct wb_prefix *route,
                struct wb_buffer *out);
    void (*free)(struct wb_rp_evidence *evidence);
};

struct wb_rp_scheme {
    /* Runs at the start, before root is dropped. Leaves `*maker` NULL if the scheme is off. */
    bool (*open)(const void *settings, void **maker, struct wb_error *err);
    /* On one thread, for each snapshot in turn. The evidence may outlive the maker. */
    struct wb_rp_evidence *(*make)(void *maker, const struct wb_snapshot *snapshot, int64_t now);
    void (*close)(void *maker);
};

/* The scheme that is on. Zero if none is. */
struct wb_rp_maker {
    const struct wb_rp_scheme *scheme;
    void *state;
};

static inline void wb_rp_evidence_free(struct wb_rp_evidence *evidence) {
    if (evidence != NULL)
        evidence->free(evidence);
}
