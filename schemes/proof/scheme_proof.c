/* The scheme's row: its options, and its part in the daemon. */
#include "base/scheme.h"
#include "rp/scheme.h"
#include "schemes/proof/prover.h"

struct daemon_settings {
    const char *key;
    uint64_t lifetime;
};

struct router_settings {
    struct wb_text_list trusted;
};

static const struct wb_option daemon_options[] = {
    {"proof-key", WB_OPTION_TEXT, offsetof(struct daemon_settings, key), "FILE",
     "give query clients proofs under this private key; read at the start alone"},
    {"proof-lifetime", WB_OPTION_NUMBER, offsetof(struct daemon_settings, lifetime), "SECONDS",
     "how long a signed root holds, and so how long a replay can last", "3600", 4, 86400},
    {0},
};

static const struct wb_option router_options[] = {
    {"proof-trust", WB_OPTION_LIST, offsetof(struct router_settings, trusted), "FILE",
     "an RP's public key; attach proofs, and take query answers only with one"},
    {0},
};

struct maker {
    struct wb_signer signer;
    int64_t lifetime;
    struct wb_signed_trees set;
};

struct evidence {
    struct wb_rp_evidence base;
    struct wb_signed_trees set;
};

static void close_maker(void *state) {
    struct maker *maker = state;

    wb_signer_wipe(&maker->signer);
    wb_signed_trees_clear(&maker->set);
    free(maker);
}

static bool open_maker(const void *values, void **state, struct wb_error *err) {
    const struct daemon_settings *settings = values;

    if (settings->key == NULL)
        return true;
    struct maker *maker = WB_NEW(struct maker);
    maker->lifetime = (int64_t)settings->lifetime;
    maker->set = wb_signed_trees_empty(WB_ROOT_OF_VRPS);
    if (!wb_signer_read(settings->key, &maker->signer, err)) {
        close_maker(maker);
        return false;
    }
    *state = maker;
    return true;
}

static bool put_evidence(const struct wb_rp_evidence *evidence, const struct wb_prefix *route,
                         struct wb_buffer *out) {
    return wb_put_proof(out, &((const struct evidence *)evidence)->set, route);
}

static void free_evidence(struct wb_rp_evidence *evidence) {
    wb_signed_trees_clear(&((struct evidence *)evidence)->set);
    free(evidence);
}

static struct wb_rp_evidence *make(void *state, const struct wb_snapshot *snapshot, int64_t now) {
    struct maker *maker = state;
    struct evidence *evidence = WB_NEW(struct evidence);

    wb_prover_update(&maker->set, snapshot, &maker->signer, now, maker->lifetime);
    evidence->base = (struct wb_rp_evidence){WB_PROOF_RECORD, now + maker->lifetime / 2,
                                             put_evidence, free_evidence};
    evidence->set = wb_signed_trees_copy(&maker->set);
    return &evidence->base;
}

static struct wb_text_list trusted_keys(const void *settings) {
    return ((const struct router_settings *)settings)->trusted;
}

#define TITLE "Proofs (experimental)"

const struct wb_scheme wb_scheme_proof = {
    .name = "proof",
    .options =
        (const struct wb_scheme_options[]){
            {"serve", TITLE, daemon_options, sizeof(struct daemon_settings)},
            {"check", TITLE, router_options, sizeof(struct router_settings)},
            {"relay", TITLE, router_options, sizeof(struct router_settings)},
            {0},
        },
    .rp = &(const struct wb_rp_scheme){open_maker, make, close_maker},
    .trusted_keys = trusted_keys,
};
