#define OPENSSL_SUPPRESS_DEPRECATED

#include "base/alloc.h"
#include "schemes/head-tail/lib/head_tail.h"
#include "schemes/head-tail/lib/key_file.h"
#include "schemes/path/specimen.h"

#include <math.h>
#include <openssl/ec.h>

/* Section 6 of the paper: DSA on a processor of 2.4 GHz. */
#define PAPER_SIGN_SECONDS 2.1e-3
#define PAPER_VERIFY_SECONDS 2.6e-3

struct bare {
    EC_KEY *key;
    uint8_t digest[WB_SHA256_SIZE];
    ECDSA_SIG *signature;
};

static bool make_keys(struct wb_specimen_keys *out, struct wb_error *err) {
    for (uint32_t i = 0; i < WB_SPECIMEN_ASES; i++) {
        if (!wb_router_key_generate(&out->files[i]))
            return wb_fail(err, NULL, "OpenSSL could not make a key");
        out->routers[i].asn = i + 1;
        wb_p256_free(wb_router_key_read(wb_buffer_cursor(&out->files[i]), &out->routers[i], err));
    }
    return true;
}

static bool sign_once(void *prepared) {
    struct bare *bare = prepared;

    ECDSA_SIG_free(bare->signature);
    bare->signature = ECDSA_do_sign(bare->digest, sizeof bare->digest, bare->key);
    return bare->signature != NULL;
}

static bool verify_once(void *prepared) {
    const struct bare *bare = prepared;
    return ECDSA_do_verify(bare->digest, sizeof bare->digest, bare->signature, bare->key) == 1;
}

static void *prepare(const struct wb_specimen_keys *keys) {
    struct bare *bare = WB_NEW(struct bare);

    wb_sha256(wb_buffer_cursor(&keys->files[0]), bare->digest);
    bare->key =
        wb_router_key_read(wb_buffer_cursor(&keys->files[0]), &(struct wb_router_key){0}, NULL);
    sign_once(bare);
    return bare;
}

static void release(void *prepared) {
    struct bare *bare = prepared;

    ECDSA_SIG_free(bare->signature);
    wb_p256_free(bare->key);
    free(bare);
}

static size_t every_hop(size_t length) {
    return length;
}

static size_t two_hops(size_t length) {
    return WB_MIN(length, (size_t)2);
}

static struct wb_path_cost s_bgp(size_t length) {
    return (struct wb_path_cost){42 * (double)length + 4, PAPER_SIGN_SECONDS,
                                 PAPER_VERIFY_SECONDS * (double)length};
}

/* The paper gives the size for two ASes or more. */
static struct wb_path_cost ftapv(size_t length) {
    return (struct wb_path_cost){length > 1 ? 81 : NAN, PAPER_SIGN_SECONDS,
                                 PAPER_VERIFY_SECONDS * (double)two_hops(length)};
}

static const struct wb_path_specimen baseline = {&wb_every_hop_baseline,
                                                 make_keys,
                                                 "S-BGP, by the FTAPV paper",
                                                 s_bgp,
                                                 "ECDSA verification",
                                                 prepare,
                                                 sign_once,
                                                 verify_once,
                                                 release,
                                                 every_hop};

const struct wb_path_specimen wb_specimen_head_tail = {&wb_path_head_tail,
                                                       make_keys,
                                                       "FTAPV, by its paper",
                                                       ftapv,
                                                       "ECDSA verification",
                                                       prepare,
                                                       sign_once,
                                                       verify_once,
                                                       release,
                                                       two_hops,
                                                       &baseline};
