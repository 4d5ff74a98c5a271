/* The complete result of one run of a source, before SLURM. Its maker fills it; once shared it
 * never changes, and is counted by reference. */
#pragma once

#include "base/alloc.h"
#include "rp/batch.h"

#define WB_NO_INDEX UINT32_MAX

/* A batch in its place in the tree: a CA, or one anchor's part of a VRP file. */
struct wb_issuer {
    const struct wb_batch *batch; /* The findings own one reference. */
    const char *certificate_uri;  /* NULL unless this is a CA. */
    const char *manifest_uri;     /* NULL unless this is a CA. */
    uint32_t anchor;              /* Indexes `anchors`. */
    uint32_t parent;              /* Indexes `issuers`; WB_NO_INDEX at the top. */
    uint32_t repository;          /* Indexes `repositories`, or WB_NO_INDEX. */
    uint32_t depth;               /* 0 at the top. */
    int64_t not_after;            /* Of the CA's own certificate. */
    int64_t next_update;          /* The earlier of its manifest's and its CRL's. */
    /* When every certificate, manifest and CRL from the anchor down to here is in date. */
    int64_t chain_not_before, chain_expires;
};

struct wb_counts {
    uint32_t cas, invalid_cas;
    uint32_t manifests, invalid_manifests, stale_manifests;
    uint32_t crls;
    uint32_t roas, invalid_roas;
    uint32_t aspas, invalid_aspas;
    uint32_t router_certs, invalid_router_certs;
    uint32_t other_objects;
};

struct wb_anchor_status {
    const char *name;  /* The TAL's file name without ".tal". */
    const char *error; /* NULL if the anchor validated. */
    struct wb_counts counts;
};

struct wb_repository_status {
    const char *uri; /* An RRDP notification, an rsync module, or an anchor certificate. */
    bool is_rrdp;
    const char *error;    /* NULL if the last fetch worked. */
    int64_t last_success; /* 0 if there has been none. */
    double seconds;       /* That the last fetch took. */
    const char *session;  /* RRDP alone; else NULL. */
    uint64_t serial;
    bool used_deltas;
    uint32_t points;         /* Publication points that the walk reached in it. */
    struct wb_counts counts; /* Of the objects at those. */
};

struct wb_findings {
    WB_ARRAY(struct wb_issuer) issuers;
    WB_ARRAY(struct wb_anchor_status) anchors;
    WB_ARRAY(struct wb_repository_status) repositories;
    bool enforces_longest_path;
    bool has_signed_objects; /* False for a VRP file. */
    int64_t generated;       /* When the data was validated; 0 if a file does not say. */
    int64_t started, finished;
    double seconds;
    /* The first time at which a run on the same stored objects could find something else. */
    int64_t next_change;
};

/* Empty, with one reference. */
struct wb_findings *wb_findings_new(void);
/* Copies `text` into memory that lasts as long as the findings. NULL gives NULL. */
const char *wb_findings_keep_text(struct wb_findings *findings, const char *text);
const struct wb_findings *wb_findings_hold(const struct wb_findings *findings);
void wb_findings_release(const struct wb_findings *findings); /* Accepts NULL. */

/* Whether both hold the very same batches, in the same places and with the same expiries. */
bool wb_findings_same_payloads(const struct wb_findings *a, const struct wb_findings *b);

/* When an object's payloads go: at the first expiry on its chain. They still stand at that second.
 */
static inline int64_t wb_object_expires(const struct wb_issuer *issuer,
                                        const struct wb_object *object) {
    return WB_MIN(issuer->chain_expires, object->not_after);
}
