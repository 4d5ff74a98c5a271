/* Cheon, Kim and Yoon's identity-based aggregate signatures, on an asymmetric pairing. With master
 * key s, generator P of G2 and Q = H1(identity) in G1:
 *   parameters  sP          key  D = sQ
 *   signature   U = rP, V = rQ + hD, where h = H2(identity, message, U)
 * An aggregate is every signer's U and the sum of their V. Callers put a tag of their own in each
 * identity and message, so that nothing made for one use serves another. */
#pragma once

#include "schemes/pairing/groups.h"

enum {
    WB_IBS_MAX_SIGNERS = 64
};

/* One signer's part of a signature. */
struct wb_ibs_claim {
    struct wb_cursor identity, message;
    struct wb_g2 commitment; /* U. */
};

struct wb_g2 wb_ibs_parameters(struct wb_scalar master);
/* H1. */
struct wb_g1 wb_ibs_identity_point(struct wb_cursor identity);
/* Given a share of the master key, these two make and check a share of the identity's key. */
struct wb_g1 wb_ibs_extract(struct wb_scalar master, struct wb_cursor identity);
bool wb_ibs_key_is_right(const struct wb_g2 *parameters, struct wb_cursor identity,
                         const struct wb_g1 *key);

/* Sets the claim's commitment, and adds V to `aggregate`, which starts as wb_g1_infinity(). False
 * if the system has no randomness or memory to give. */
bool wb_ibs_sign(const struct wb_g1 *key, struct wb_ibs_claim *claim, struct wb_g1 *aggregate);
/* The points must have come through wb_g1_take() and wb_g2_take(). `count` must be from 1 to
 * WB_IBS_MAX_SIGNERS, and the identities must differ, or their challenges could cancel. */
bool wb_ibs_verify(const struct wb_g2 *parameters, const struct wb_ibs_claim *claims, size_t count,
                   const struct wb_g1 *aggregate);
