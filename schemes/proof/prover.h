/* The RP's side of lib/proof.h: trees over a snapshot's VRPs, and proofs from them. */
#pragma once

#include "rp/snapshot.h"
#include "schemes/proof/lib/proof.h"
#include "schemes/proof/signer.h"

enum {
    /* With more prefixes changed than this in one family, its tree is built anew. */
    WB_MAX_SINGLE_CHANGES = 8192,
    /* A VRP lapses this many seconds after its expiry, by when the RP has signed a set without it.
     */
    WB_LAPSE_GRACE = 10,
};

/* Brings the trees in line with the snapshot, and signs them. */
void wb_prover_update(struct wb_signed_trees *set, const struct wb_snapshot *snapshot,
                      const struct wb_signer *signer, int64_t now, int64_t lifetime);
/* False if the path has more nodes than a checker takes. */
bool wb_put_proof(struct wb_buffer *out, const struct wb_signed_trees *set,
                  const struct wb_prefix *route);

/* Appends the policy of one prefix. `lapses` is WB_NEVER if the VRPs outlast the root. */
void wb_put_vrp_policy(struct wb_buffer *out, const struct wb_vrp *vrps, size_t count,
                       int64_t lapses);
