#include "schemes/head-tail/lib/head_tail.h"
#include "schemes/head-tail/lib/key_file.h"
#include "schemes/path/lib/hops.h"

#include <inttypes.h>
#include <stdlib.h>

#define MESSAGE_TAG "waybill head-tail 1"

enum {
    RECORD_TYPE = 4,
    VERSION = 1,
    PROOF_SIZE = WB_KEY_ID_SIZE + WB_P256_SIGNATURE_SIZE,
    HEAD_AND_TAIL = 2,
};

struct state {
    struct wb_hop_format format;
    struct ec_key_st *own; /* May be NULL. */
    struct wb_router_key own_public;
};

static void close_state(void *opened) {
    struct state *state = opened;

    wb_p256_free(state->own);
    free(state);
}

static void *open_window(size_t window, struct wb_cursor key, struct wb_error *err) {
    struct state *state = calloc(1, sizeof *state);

    if (state == NULL) {
        wb_error_set(err, NULL, "out of memory");
        return NULL;
    }
    state->format = (struct wb_hop_format){PROOF_SIZE, window};
    if (key.left == 0 || (state->own = wb_router_key_read(key, &state->own_public, err)) != NULL)
        return state;
    close_state(state);
    return NULL;
}

static bool digest_of(const struct wb_hop *hop, uint8_t digest[WB_SHA256_SIZE]) {
    struct wb_buffer message = {0};

    wb_hop_put_message(&message, MESSAGE_TAG, hop);
    bool whole = !message.failed;
    wb_sha256(wb_buffer_cursor(&message), digest);
    wb_buffer_free(&message);
    return whole;
}

static bool examine_window(size_t window, const struct wb_crossing *route,
                           struct wb_cursor evidence, int64_t now, struct wb_path_outline *out,
                           struct wb_error *err) {
    struct wb_hops hops;

    if (!wb_take_evidence_version(&evidence, VERSION, err) ||
        !wb_hops_read(evidence, (struct wb_hop_format){PROOF_SIZE, window}, route, now, &hops, err))
        return false;
    out->expires = hops.expires;
    out->key_count = hops.count;
    for (size_t i = 0; i < hops.count; i++) {
        out->keys[i] = (struct wb_router_key){.asn = hops.items[i].route.path[0]};
        wb_take_copy(&hops.items[i].proof, out->keys[i].ski, WB_KEY_ID_SIZE);
    }
    return true;
}

static bool verify_hop(struct wb_hop hop, const struct wb_router_key *signer,
                       struct wb_error *err) {
    uint8_t digest[WB_SHA256_SIZE];
    struct ec_key_st *key = wb_p256_import(wb_router_key_point(signer));
    bool good = key != NULL && digest_of(&hop, digest) && wb_skip(&hop.proof, WB_KEY_ID_SIZE) &&
                wb_p256_verify(key, digest, hop.proof.at);

    wb_p256_free(key);
    return good ||
           wb_fail(err, NULL, "it is altered: AS%" PRIu32 " did not sign this prefix and path",
                   signer->asn);
}

/* The paper's algorithm 2. */
static bool verify(void *opened, const struct wb_crossing *route, struct wb_cursor evidence,
                   const struct wb_router_key *keys, struct wb_error *err) {
    const struct state *state = opened;
    struct wb_hops hops;

    if (!wb_take_evidence_version(&evidence, VERSION, err) ||
        !wb_hops_read(evidence, state->format, route, 0, &hops, err))
        return false;
    for (size_t i = 0; i < hops.count; i++)
        if (!verify_hop(hops.items[i], &keys[i], err))
            return false;
    return true;
}

/* The paper's algorithm 1: the old head goes, and the old tail becomes the head. */
static bool sign(void *opened, const struct wb_crossing *route, struct wb_cursor received,
                 int64_t now, int64_t *expires, struct wb_buffer *out, struct wb_error *err) {
    const struct state *state = opened;
    size_t most_kept = (state->format.window - 1) * (WB_HOP_HEADER_SIZE + PROOF_SIZE);
    uint8_t digest[WB_SHA256_SIZE];

    (void)now;
    if (received.left != 0 && !wb_take_evidence_version(&received, VERSION, err))
        return false;
    *expires = WB_MIN(*expires, (int64_t)UINT32_MAX);
    struct wb_hop tail = {*route, (uint32_t)*expires};
    wb_put_u8(out, VERSION);
    wb_hop_put_header(out, &tail);
    wb_put(out, state->own_public.ski, WB_KEY_ID_SIZE);
    uint8_t *signature = wb_put_space(out, WB_P256_SIGNATURE_SIZE);
    bool made = signature != NULL && digest_of(&tail, digest) &&
                wb_p256_sign(state->own, digest, signature);
    wb_put(out, received.at, WB_MIN(received.left, most_kept));
    return (made && !out->failed) || wb_fail(err, NULL, "no memory or randomness to sign with");
}

static void *open_head_tail(struct wb_cursor key, struct wb_cursor parameters,
                            struct wb_error *err) {
    (void)parameters;
    return open_window(HEAD_AND_TAIL, key, err);
}

static bool examine_head_tail(const struct wb_crossing *route, struct wb_cursor evidence,
                              int64_t now, struct wb_path_outline *out, struct wb_error *err) {
    return examine_window(HEAD_AND_TAIL, route, evidence, now, out, err);
}

const struct wb_path_scheme wb_path_head_tail = {
    .name = "head-tail",
    .record = RECORD_TYPE,
    .needs_router_keys = true,
    .open = open_head_tail,
    .examine = examine_head_tail,
    .verify = verify,
    .sign = sign,
    .close = close_state,
};

static void *open_every_hop(struct wb_cursor key, struct wb_cursor parameters,
                            struct wb_error *err) {
    (void)parameters;
    return open_window(WB_MAX_PATH_KEYS, key, err);
}

static bool examine_every_hop(const struct wb_crossing *route, struct wb_cursor evidence,
                              int64_t now, struct wb_path_outline *out, struct wb_error *err) {
    return examine_window(WB_MAX_PATH_KEYS, route, evidence, now, out, err);
}

const struct wb_path_scheme wb_every_hop_baseline = {
    .name = "every hop",
    .needs_router_keys = true,
    .open = open_every_hop,
    .examine = examine_every_hop,
    .verify = verify,
    .sign = sign,
    .close = close_state,
};
