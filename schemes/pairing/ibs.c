#include "schemes/pairing/ibs.h"

#include "schemes/pairing/hash.h"
#include "schemes/pairing/pairing.h"

#include <openssl/crypto.h>

#define IDENTITY_DOMAIN "WAYBILL-V01-CKY-IDENTITY-with-BLS12381G1_XMD:SHA-256_SSWU_RO_"
#define CHALLENGE_DOMAIN "WAYBILL-V01-CKY-CHALLENGE"

struct wb_g2 wb_ibs_parameters(struct wb_scalar master) {
    return wb_g2_mul(wb_g2_generator(), master);
}

struct wb_g1 wb_ibs_identity_point(struct wb_cursor identity) {
    return wb_hash_to_g1(IDENTITY_DOMAIN, identity);
}

struct wb_g1 wb_ibs_extract(struct wb_scalar master, struct wb_cursor identity) {
    return wb_g1_mul(wb_ibs_identity_point(identity), master);
}

bool wb_ibs_key_is_right(const struct wb_g2 *parameters, struct wb_cursor identity,
                         const struct wb_g1 *key) {
    return wb_pairings_equal((struct wb_pair){*key, wb_g2_generator()},
                             (struct wb_pair){wb_ibs_identity_point(identity), *parameters});
}

/* False means out of memory. */
static bool challenge(const struct wb_ibs_claim *claim, struct wb_scalar *hash) {
    struct wb_buffer input = {0};

    wb_g2_put(&input, claim->commitment);
    wb_put_u64(&input, claim->identity.left);
    wb_put_cursor(&input, claim->identity);
    wb_put_cursor(&input, claim->message);
    bool whole = !input.failed;
    *hash = wb_hash_to_scalar(CHALLENGE_DOMAIN, wb_buffer_cursor(&input));
    wb_buffer_free(&input);
    return whole;
}

bool wb_ibs_sign(const struct wb_g1 *key, struct wb_ibs_claim *claim, struct wb_g1 *aggregate) {
    struct wb_scalar nonce, hash;

    if (!wb_scalar_random(&nonce))
        return false;
    claim->commitment = wb_g2_mul(wb_g2_generator(), nonce);
    if (!challenge(claim, &hash))
        return false;
    struct wb_g1 own =
        wb_g1_add(wb_g1_mul(wb_ibs_identity_point(claim->identity), nonce), wb_g1_mul(*key, hash));
    OPENSSL_cleanse(&nonce, sizeof nonce);
    *aggregate = wb_g1_add(*aggregate, own);
    return true;
}

/* e(V, P) = Π e(Q, U + h·sP), with each h moved to G1, where it is cheaper. */
bool wb_ibs_verify(const struct wb_g2 *parameters, const struct wb_ibs_claim *claims, size_t count,
                   const struct wb_g1 *aggregate) {
    struct wb_pair pairs[WB_IBS_MAX_SIGNERS + 2];
    struct wb_g1 weighted = wb_g1_infinity();

    if (count == 0 || count > WB_IBS_MAX_SIGNERS)
        return false;
    for (size_t i = 0; i < count; i++) {
        struct wb_scalar hash;
        if (!challenge(&claims[i], &hash))
            return false;
        pairs[i] =
            (struct wb_pair){wb_ibs_identity_point(claims[i].identity), claims[i].commitment};
        weighted = wb_g1_add(weighted, wb_g1_mul(pairs[i].p, hash));
    }
    pairs[count] = (struct wb_pair){weighted, *parameters};
    pairs[count + 1] = (struct wb_pair){wb_g1_neg(*aggregate), wb_g2_generator()};
    return wb_fp12_equal(wb_pairing(pairs, count + 2), wb_fp12_one());
}
