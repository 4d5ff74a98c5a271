/* The set that routers get: findings, less what has expired, after SLURM. A snapshot never changes
 * and is counted by reference, so servers read theirs while the next one is built. */
#pragma once

#include "rp/findings.h"
#include "validator/vrp_table.h"

struct wb_slurm;

/* With more providers than this, a customer gets no ASPA at all: a cut list would reject true
 * paths. It is the most that an RTR PDU holds. */
enum {
    WB_MAX_ASPA_PROVIDERS = 16380
};

/* Where a payload came from. Resolve it with wb_snapshot_issuer() and wb_snapshot_object(). */
struct wb_origin {
    uint32_t issuer, object;
};

struct wb_origins {
    const struct wb_origin *items;
    size_t count;
};

struct wb_vrp_record {
    struct wb_vrp vrp;
    struct wb_origin origin;
};

/* A VRP that claims routes which a CA with a longer assignment path gives to other origins. */
struct wb_conflict {
    struct wb_vrp_record loser, winner;
};

struct wb_snapshot {
    const struct wb_findings *findings;
    const struct wb_slurm *slurm; /* May be NULL. */
    int64_t built;
    int64_t next_expiry; /* The last second at which every payload still stands, or WB_NEVER. */

    /* Each array is sorted and has no repeats. ASPAs are merged by customer. */
    const struct wb_vrp_table *table;
    const struct wb_vrp *vrps; /* The table's items. */
    const struct wb_router_key *keys;
    const struct wb_aspa *aspas;
    size_t vrp_count, key_count, aspa_count;

    const struct wb_vrp_record *removed; /* Valid, but removed by SLURM. Sorted. */
    size_t removed_count;
    /* Sorted by loser. The losers are removed if the findings say to enforce. */
    const struct wb_conflict *conflicts;
    size_t conflict_count;
    bool has_unsought_conflicts; /* The search met a limit of rp/snapshot/longest_path.h. */
    size_t expired_count;        /* Payloads of the findings that had expired. */
    size_t unexpired_count;      /* The others, before SLURM. */
    size_t oversized_aspa_count; /* Customers past WB_MAX_ASPA_PROVIDERS. */
};

/* Holds references to `findings` and `slurm`, which may be NULL. */
const struct wb_snapshot *wb_snapshot_build(const struct wb_findings *findings,
                                            const struct wb_slurm *slurm, int64_t now);
const struct wb_snapshot *wb_snapshot_hold(const struct wb_snapshot *snapshot);
void wb_snapshot_release(const struct wb_snapshot *snapshot); /* Accepts NULL. */

/* The one or more origins of an item of the snapshot's own arrays. */
struct wb_origins wb_snapshot_vrp_origins(const struct wb_snapshot *snapshot,
                                          const struct wb_vrp *vrp);
struct wb_origins wb_snapshot_key_origins(const struct wb_snapshot *snapshot,
                                          const struct wb_router_key *key);
struct wb_origins wb_snapshot_aspa_origins(const struct wb_snapshot *snapshot,
                                           const struct wb_aspa *aspa);

/* An assertion's issuer is not in the findings, and its `anchor` is WB_NO_INDEX. */
const struct wb_issuer *wb_snapshot_issuer(const struct wb_snapshot *snapshot,
                                           struct wb_origin origin);
const struct wb_object *wb_snapshot_object(const struct wb_snapshot *snapshot,
                                           struct wb_origin origin);
/* The anchor's name; NULL for an assertion. */
const char *wb_snapshot_anchor_name(const struct wb_snapshot *snapshot, struct wb_origin origin);
int64_t wb_snapshot_expires(const struct wb_snapshot *snapshot, struct wb_origin origin);
/* The origin that lasts longest, which is when the payload itself goes. */
struct wb_origin wb_snapshot_longest_lived(const struct wb_snapshot *snapshot,
                                           struct wb_origins origins);

/* Finds the unexpired ROA whose file has this SHA-256. */
bool wb_snapshot_find_roa(const struct wb_snapshot *snapshot, const uint8_t hash[WB_SHA256_SIZE],
                          struct wb_origin *out);
/* The snapshot's own item that equals `vrp`, or NULL. */
const struct wb_vrp *wb_snapshot_find_vrp(const struct wb_snapshot *snapshot,
                                          const struct wb_vrp *vrp);
const struct wb_aspa *wb_snapshot_find_aspa(const struct wb_snapshot *snapshot, uint32_t customer);
