#include "base/clock.h"
#include "schemes/id2r/lib/id2r.h"
#include "schemes/id2r/lib/keys.h"
#include "schemes/path/lib/hops.h"

#include <inttypes.h>
#include <stdlib.h>

#define MESSAGE_TAG "waybill id2r path 1"

enum {
    RECORD_TYPE = 5,
    VERSION = 1,
};

_Static_assert((int)WB_MAX_HOPS <= (int)WB_IBS_MAX_SIGNERS, "each hop is a signer");

/* A proof is the router's number, its identity's expiry, and its commitment. */
static const struct wb_hop_format format = {4 + 4 + WB_G2_SIZE, SIZE_MAX};

struct state {
    struct wb_id2r_parameters parameters;
    struct wb_id2r_key key;
};

static void close_state(void *state) {
    explicit_bzero(state, sizeof(struct state));
    free(state);
}

static bool read_key(struct state *state, struct wb_cursor file, struct wb_error *err) {
    struct wb_id2r_name name;

    return wb_id2r_parse_file(file, WB_ID2R_KEY, &state->key, err) &&
           (wb_ibs_key_is_right(&state->parameters.master,
                                wb_id2r_router_name(state->key.identity, &name),
                                &state->key.point) ||
            wb_fail(err, NULL, "the key was not issued under these parameters"));
}

static void *open_state(struct wb_cursor key, struct wb_cursor parameters, struct wb_error *err) {
    struct state *state = calloc(1, sizeof *state);

    if (state == NULL) {
        wb_error_set(err, NULL, "out of memory");
        return NULL;
    }
    if (wb_id2r_parse_file(parameters, WB_ID2R_PARAMETERS, &state->parameters, err) &&
        (key.left == 0 || read_key(state, key, err)))
        return state;
    close_state(state);
    return NULL;
}

/* Leaves the hops in `evidence`. */
static bool take_aggregate(struct wb_cursor *evidence, struct wb_cursor *aggregate,
                           struct wb_error *err) {
    return wb_take_evidence_version(evidence, VERSION, err) &&
           (wb_take(evidence, WB_G1_SIZE, aggregate) ||
            wb_fail(err, NULL, "the evidence is cut short"));
}

/* Leaves the commitment in the hop's proof. */
static struct wb_id2r_identity take_signer(struct wb_hop *hop) {
    struct wb_id2r_identity signer = {.asn = hop->route.path[0]};

    wb_take_u32(&hop->proof, &signer.router);
    wb_take_u32(&hop->proof, &signer.expires);
    return signer;
}

/* The challenges of one identity add up in the aggregate. A forger who may repeat it can search
 * for some that cancel (Wagner's algorithm), and then needs no key. */
static bool check_signers(struct wb_hops *hops, struct wb_error *err) {
    struct wb_id2r_identity signers[WB_MAX_HOPS];

    for (size_t i = 0; i < hops->count; i++) {
        signers[i] = take_signer(&hops->items[i]);
        if (signers[i].expires < hops->items[i].expires)
            return wb_fail(err, NULL, "the signature of AS%" PRIu32 " outlasts its identity",
                           signers[i].asn);
        for (size_t nearer = 0; nearer < i; nearer++)
            if (memcmp(&signers[nearer], &signers[i], sizeof *signers) == 0)
                return wb_fail(err, NULL, "it loops: a router of AS%" PRIu32 " signs twice",
                               signers[i].asn);
    }
    return true;
}

static bool examine(const struct wb_crossing *route, struct wb_cursor evidence, int64_t now,
                    struct wb_path_outline *out, struct wb_error *err) {
    struct wb_cursor aggregate;
    struct wb_hops hops;

    if (!take_aggregate(&evidence, &aggregate, err) ||
        !wb_hops_read(evidence, format, route, now, &hops, err) || !check_signers(&hops, err))
        return false;
    out->expires = hops.expires;
    out->key_count = 0;
    return true;
}

/* The claims, and the memory that they borrow. */
struct claims {
    struct wb_ibs_claim items[WB_MAX_HOPS];
    struct wb_id2r_name names[WB_MAX_HOPS];
    struct wb_buffer messages[WB_MAX_HOPS];
};

static bool read_claims(struct wb_hops *hops, struct claims *claims, struct wb_error *err) {
    for (size_t i = 0; i < hops->count; i++) {
        struct wb_hop *hop = &hops->items[i];
        struct wb_ibs_claim *claim = &claims->items[i];
        claim->identity = wb_id2r_router_name(take_signer(hop), &claims->names[i]);
        wb_hop_put_message(&claims->messages[i], MESSAGE_TAG, hop);
        claim->message = wb_buffer_cursor(&claims->messages[i]);
        if (claims->messages[i].failed)
            return wb_fail(err, NULL, "out of memory");
        if (!wb_g2_take(&hop->proof, &claim->commitment, err))
            return false;
    }
    return true;
}

static bool verify(void *opened, const struct wb_crossing *route, struct wb_cursor evidence,
                   const struct wb_router_key *keys, struct wb_error *err) {
    const struct state *state = opened;
    struct claims claims = {0};
    struct wb_cursor aggregate;
    struct wb_hops hops;
    struct wb_g1 sum;

    (void)keys;
    if (!take_aggregate(&evidence, &aggregate, err) ||
        !wb_hops_read(evidence, format, route, 0, &hops, err) || !wb_g1_take(&aggregate, &sum, err))
        return false;
    bool good = read_claims(&hops, &claims, err) &&
                (wb_ibs_verify(&state->parameters.master, claims.items, hops.count, &sum) ||
                 wb_fail(err, NULL, "it is altered: its ASes did not sign this prefix and path"));
    for (size_t i = 0; i < hops.count; i++)
        wb_buffer_free(&claims.messages[i]);
    return good;
}

static bool may_sign(struct wb_id2r_identity own, const struct wb_crossing *route, int64_t now,
                     struct wb_error *err) {
    char time[WB_TIME_TEXT_SIZE];

    if (own.asn != route->path[0])
        return wb_fail(err, NULL, "the key is that of AS%" PRIu32 ", not of AS%" PRIu32, own.asn,
                       route->path[0]);
    if (own.expires < now)
        return wb_fail(err, NULL, "the key expired at %s", wb_time_text(own.expires, time));
    return wb_count_hops(*route) <= WB_MAX_HOPS ||
           wb_fail(err, NULL, "the path has more than %d ASes", WB_MAX_HOPS);
}

static bool sign(void *opened, const struct wb_crossing *route, struct wb_cursor received,
                 int64_t now, int64_t *expires, struct wb_buffer *out, struct wb_error *err) {
    const struct wb_id2r_key *key = &((const struct state *)opened)->key;
    struct wb_g1 sum = wb_g1_infinity();
    struct wb_buffer message = {0};
    struct wb_cursor aggregate;
    struct wb_id2r_name name;

    if (!may_sign(key->identity, route, now, err) ||
        (received.left != 0 &&
         !(take_aggregate(&received, &aggregate, err) && wb_g1_take(&aggregate, &sum, err))))
        return false;
    *expires = WB_MIN(*expires, (int64_t)key->identity.expires);
    struct wb_hop hop = {*route, (uint32_t)*expires};
    wb_hop_put_message(&message, MESSAGE_TAG, &hop);
    struct wb_ibs_claim claim = {wb_id2r_router_name(key->identity, &name),
                                 wb_buffer_cursor(&message)};
    bool made = !message.failed && wb_ibs_sign(&key->point, &claim, &sum);
    wb_buffer_free(&message);
    if (made) {
        wb_put_u8(out, VERSION);
        wb_g1_put(out, sum);
        wb_hop_put_header(out, &hop);
        wb_put_u32(out, key->identity.router);
        wb_put_u32(out, key->identity.expires);
        wb_g2_put(out, claim.commitment);
        wb_put_cursor(out, received);
    }
    return (made && !out->failed) || wb_fail(err, NULL, "no memory or randomness to sign with");
}

const struct wb_path_scheme wb_path_id2r = {
    .name = "id2r",
    .record = RECORD_TYPE,
    .needs_parameters = true,
    .open = open_state,
    .examine = examine,
    .verify = verify,
    .sign = sign,
    .close = close_state,
};
