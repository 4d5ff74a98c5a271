#include "schemes/id2r/dhki.h"

#include "base/clock.h"
#include "base/secret.h"
#include "schemes/pairing/hash.h"

#include <inttypes.h>

#define BLINDING_DOMAIN "WAYBILL-V01-DHKI-BLINDING"
#define VOUCHER_TAG "waybill id2r voucher 1"
#define RENEWAL_TAG "waybill id2r renewal 1"

enum {
    VERSION = 1
};

static bool draw(struct wb_scalar *out, struct wb_error *err) {
    return wb_scalar_random(out) || wb_fail(err, NULL, "the system has no randomness to give");
}

/* Set-up */

static struct wb_scalar evaluate(const struct wb_scalar *coefficients, size_t count, uint64_t x) {
    struct wb_scalar value = wb_scalar_of(0);
    while (count-- != 0)
        value = wb_scalar_add(wb_scalar_mul(value, wb_scalar_of(x)), coefficients[count]);
    return value;
}

bool wb_dhki_set_up(struct wb_id2r_parameters *parameters, struct wb_id2r_share *shares,
                    struct wb_error *err) {
    struct wb_scalar coefficients[WB_ID2R_MAX_SERVERS] = {0}; /* The first is the master key. */
    struct wb_id2r_name name;
    bool drawn = true;

    for (size_t i = 0; drawn && i < parameters->threshold; i++)
        drawn = draw(&coefficients[i], err);
    parameters->master = wb_ibs_parameters(coefficients[0]);
    for (size_t i = 0; drawn && i < parameters->count; i++) {
        uint32_t asn = parameters->servers[i].asn;
        shares[i] = (struct wb_id2r_share){
            asn, evaluate(coefficients, parameters->threshold, i + 1),
            wb_ibs_extract(coefficients[0], wb_id2r_server_name(asn, &name))};
        parameters->servers[i].share = wb_ibs_parameters(shares[i].value);
    }
    explicit_bzero(coefficients, sizeof coefficients);
    return drawn;
}

bool wb_dhki_check_share(const struct wb_dhki_server *server, struct wb_error *err) {
    const struct wb_id2r_share *share = &server->share;
    const struct wb_id2r_server *listed = wb_id2r_server_of(&server->parameters, share->asn);
    struct wb_id2r_name name;

    return (listed != NULL && wb_g2_equal(listed->share, wb_ibs_parameters(share->value)) &&
            wb_ibs_key_is_right(&server->parameters.master, wb_id2r_server_name(share->asn, &name),
                                &share->key)) ||
           wb_fail(err, NULL, "the share does not belong to these parameters");
}

/* Vouchers. A request to renew is one too, under another tag and signed by the router's old key. */

static struct wb_cursor put_statement(struct wb_buffer *out, const char *tag,
                                      const struct wb_id2r_voucher *voucher) {
    wb_put(out, tag, strlen(tag) + 1);
    wb_id2r_put_identity(out, voucher->identity);
    wb_g2_put(out, voucher->blinding);
    if (out->failed)
        wb_out_of_memory();
    return wb_buffer_cursor(out);
}

static bool sign_voucher(const char *tag, struct wb_cursor signer, const struct wb_g1 *key,
                         struct wb_id2r_voucher *voucher, struct wb_error *err) {
    struct wb_buffer statement = {0};
    struct wb_ibs_claim claim = {signer, put_statement(&statement, tag, voucher)};

    voucher->signature.sum = wb_g1_infinity();
    bool made = wb_ibs_sign(key, &claim, &voucher->signature.sum);
    voucher->signature.commitment = claim.commitment;
    wb_buffer_free(&statement);
    return made || wb_fail(err, NULL, "the system has no randomness to give");
}

static bool is_signed(const char *tag, struct wb_cursor signer, const struct wb_g2 *master,
                      const struct wb_id2r_voucher *voucher) {
    struct wb_buffer statement = {0};
    struct wb_ibs_claim claim = {signer, put_statement(&statement, tag, voucher),
                                 voucher->signature.commitment};
    bool good = wb_ibs_verify(master, &claim, 1, &voucher->signature.sum);

    wb_buffer_free(&statement);
    return good;
}

static bool vouch(const struct wb_id2r_share *share, struct wb_id2r_voucher *voucher,
                  struct wb_error *err) {
    struct wb_id2r_name name;
    return sign_voucher(VOUCHER_TAG, wb_id2r_server_name(share->asn, &name), &share->key, voucher,
                        err);
}

/* This is what keeps a server from the keys of another AS's routers. */
static bool check_voucher(const struct wb_g2 *master, const struct wb_id2r_voucher *voucher,
                          struct wb_error *err) {
    struct wb_id2r_name name;
    uint32_t asn = voucher->identity.asn;

    return is_signed(VOUCHER_TAG, wb_id2r_server_name(asn, &name), master, voucher) ||
           wb_fail(err, NULL, "the voucher is not signed by the server of AS%" PRIu32, asn);
}

static bool start_ticket(struct wb_id2r_identity identity, struct wb_id2r_ticket *ticket,
                         struct wb_error *err) {
    if (!draw(&ticket->secret, err))
        return false;
    ticket->voucher.identity = identity;
    ticket->voucher.blinding = wb_g2_mul(wb_g2_generator(), ticket->secret);
    return true;
}

bool wb_dhki_enrol(const struct wb_dhki_server *server, struct wb_id2r_identity identity,
                   struct wb_id2r_ticket *out, struct wb_error *err) {
    return start_ticket(identity, out, err) && vouch(&server->share, &out->voucher, err);
}

/* The server has its share and xP, and the router has x and the share's public point. */
static struct wb_scalar blinding_factor(struct wb_g2 theirs, struct wb_scalar own) {
    struct wb_buffer common = {0};

    wb_g2_put(&common, wb_g2_mul(theirs, own));
    if (common.failed)
        wb_out_of_memory();
    struct wb_scalar factor = wb_hash_to_scalar(BLINDING_DOMAIN, wb_buffer_cursor(&common));
    wb_secret_free(&common);
    return factor;
}

/* Messages */

static size_t begin_message(struct wb_buffer *out, enum wb_dhki_type type) {
    wb_put_u8(out, VERSION);
    wb_put_u8(out, (uint8_t)type);
    wb_put_u16(out, 0);
    return out->size;
}

static void end_message(struct wb_buffer *out, size_t begun) {
    if (out->failed)
        wb_out_of_memory();
    wb_patch_u16(out, begun - 2, (uint16_t)(out->size - begun));
}

size_t wb_dhki_message_size(struct wb_cursor start) {
    uint16_t size;
    return WB_DHKI_HEADER_SIZE + (wb_skip(&start, 2) && wb_take_u16(&start, &size) ? size : 0U);
}

static bool open_message(struct wb_cursor message, uint8_t *type, struct wb_cursor *body,
                         struct wb_error *err) {
    uint8_t version;

    return (wb_take_u8(&message, &version) && version == VERSION && wb_take_u8(&message, type) &&
            wb_take_sized16(&message, body)) ||
           wb_fail(err, NULL, "the message is not one of version %d of this protocol", VERSION);
}

static bool fail_as_malformed(struct wb_error *err) {
    return wb_fail(err, NULL, "the message is malformed");
}

/* The server */

static bool check_expiry(const struct wb_dhki_server *server, uint32_t expires, int64_t now,
                         struct wb_error *err) {
    char time[WB_TIME_TEXT_SIZE];

    if (expires < now)
        return wb_fail(err, NULL, "the identity expired at %s", wb_time_text(expires, time));
    return expires <= now + server->parameters.lifetime + WB_DHKI_CLOCK_SKEW_SECONDS ||
           wb_fail(err, NULL, "an identity may not last until %s", wb_time_text(expires, time));
}

static bool is_own_router(const struct wb_dhki_server *server, struct wb_id2r_identity identity) {
    for (size_t i = 0; identity.asn == server->share.asn && i < server->routers.count; i++)
        if (server->routers.items[i] == identity.router)
            return true;
    return false;
}

static bool answer_renew(const struct wb_dhki_server *server, struct wb_cursor body, int64_t now,
                         struct wb_buffer *out, struct wb_error *err) {
    struct wb_id2r_voucher voucher;
    struct wb_id2r_name name;
    uint32_t old_expiry;

    if (!wb_take_u32(&body, &old_expiry) || !wb_id2r_take_voucher(&body, &voucher) ||
        body.left != 0)
        return fail_as_malformed(err);
    struct wb_id2r_identity old = {voucher.identity.asn, voucher.identity.router, old_expiry};
    if (!is_own_router(server, old))
        return wb_fail(err, NULL, "the server of AS%" PRIu32 " does not list this router",
                       server->share.asn);
    if (!check_expiry(server, old.expires, now, err) ||
        !check_expiry(server, voucher.identity.expires, now, err))
        return false;
    if (!is_signed(RENEWAL_TAG, wb_id2r_router_name(old, &name), &server->parameters.master,
                   &voucher))
        return wb_fail(err, NULL, "the request is not signed with the router's key");
    if (!vouch(&server->share, &voucher, err))
        return false;
    size_t begun = begin_message(out, WB_DHKI_VOUCHER);
    wb_g2_put(out, voucher.signature.commitment);
    wb_g1_put(out, voucher.signature.sum);
    end_message(out, begun);
    return true;
}

static bool answer_collect(const struct wb_dhki_server *server, struct wb_cursor body, int64_t now,
                           struct wb_buffer *out, struct wb_error *err) {
    struct wb_id2r_voucher voucher;
    struct wb_id2r_name name;

    if (!wb_id2r_take_voucher(&body, &voucher) || body.left != 0)
        return fail_as_malformed(err);
    if (!check_expiry(server, voucher.identity.expires, now, err) ||
        !check_voucher(&server->parameters.master, &voucher, err))
        return false;
    struct wb_g1 share =
        wb_ibs_extract(server->share.value, wb_id2r_router_name(voucher.identity, &name));
    size_t begun = begin_message(out, WB_DHKI_SHARE);
    wb_put_u32(out, server->share.asn);
    wb_g1_put(out, wb_g1_mul(share, blinding_factor(voucher.blinding, server->share.value)));
    end_message(out, begun);
    return true;
}

static bool grant(const struct wb_dhki_server *server, struct wb_cursor request, int64_t now,
                  struct wb_buffer *out, struct wb_error *err) {
    struct wb_cursor body;
    uint8_t type;

    if (!open_message(request, &type, &body, err))
        return false;
    if (type == WB_DHKI_RENEW)
        return answer_renew(server, body, now, out, err);
    if (type == WB_DHKI_COLLECT)
        return answer_collect(server, body, now, out, err);
    return wb_fail(err, NULL, "the request has the unknown type %u", type);
}

bool wb_dhki_answer(const struct wb_dhki_server *server, struct wb_cursor request, int64_t now,
                    struct wb_buffer *out, struct wb_error *err) {
    if (grant(server, request, now, out, err))
        return true;
    size_t begun = begin_message(out, WB_DHKI_REFUSAL);
    wb_put_text(out, err->cause);
    end_message(out, begun);
    return false;
}

static enum wb_turn_end take_turn(void *session, void *server, struct wb_turn *turn) {
    size_t size = wb_dhki_message_size(turn->in);
    struct wb_cursor request;

    (void)session;
    if (size > WB_DHKI_HEADER_SIZE + WB_DHKI_MAX_BODY) {
        wb_error_set(&turn->err, NULL, "the request is too large");
        return WB_TURN_CLOSE;
    }
    if (!wb_take(&turn->in, size, &request))
        return WB_TURN_LISTEN;
    wb_dhki_answer(server, request, wb_now(), turn->out, &turn->err);
    return WB_TURN_CLOSE;
}

const struct wb_protocol wb_dhki_protocol = {
    .name = "DHKI", .session_size = 1, .logs_connections = true, .take_turn = take_turn};

/* The router */

static bool open_answer(struct wb_cursor answer, enum wb_dhki_type wanted, struct wb_cursor *body,
                        struct wb_error *err) {
    uint8_t type;

    if (!open_message(answer, &type, body, err))
        return false;
    if (type == WB_DHKI_REFUSAL)
        return wb_fail(err, NULL, "it refuses: %.*s", (int)body->left, (const char *)body->at);
    return type == wanted || fail_as_malformed(err);
}

bool wb_dhki_ask_to_renew(const struct wb_id2r_key *old, uint32_t expires,
                          struct wb_id2r_ticket *ticket, struct wb_buffer *out,
                          struct wb_error *err) {
    struct wb_id2r_identity next = {old->identity.asn, old->identity.router, expires};
    struct wb_id2r_name name;

    if (!start_ticket(next, ticket, err) ||
        !sign_voucher(RENEWAL_TAG, wb_id2r_router_name(old->identity, &name), &old->point,
                      &ticket->voucher, err))
        return false;
    size_t begun = begin_message(out, WB_DHKI_RENEW);
    wb_put_u32(out, old->identity.expires);
    wb_id2r_put_voucher(out, &ticket->voucher);
    end_message(out, begun);
    return true;
}

bool wb_dhki_take_voucher(const struct wb_id2r_parameters *parameters, struct wb_cursor answer,
                          struct wb_id2r_ticket *ticket, struct wb_error *err) {
    struct wb_id2r_signature *signature = &ticket->voucher.signature;
    struct wb_cursor body;

    if (!open_answer(answer, WB_DHKI_VOUCHER, &body, err))
        return false;
    if (!wb_g2_take(&body, &signature->commitment, NULL) ||
        !wb_g1_take(&body, &signature->sum, NULL) || body.left != 0)
        return fail_as_malformed(err);
    return check_voucher(&parameters->master, &ticket->voucher, err);
}

void wb_dhki_ask_for_share(const struct wb_id2r_ticket *ticket, struct wb_buffer *out) {
    size_t begun = begin_message(out, WB_DHKI_COLLECT);
    wb_id2r_put_voucher(out, &ticket->voucher);
    end_message(out, begun);
}

bool wb_dhki_take_share(struct wb_dhki_collection *collection, struct wb_cursor answer,
                        struct wb_error *err) {
    const struct wb_id2r_ticket *ticket = collection->ticket;
    struct wb_id2r_name name;
    struct wb_cursor body;
    struct wb_g1 share;
    uint32_t asn;

    if (!open_answer(answer, WB_DHKI_SHARE, &body, err))
        return false;
    if (!wb_take_u32(&body, &asn) || !wb_g1_take(&body, &share, NULL) || body.left != 0)
        return fail_as_malformed(err);
    const struct wb_id2r_server *server = wb_id2r_server_of(collection->parameters, asn);
    if (server == NULL)
        return wb_fail(err, NULL, "the parameters list no server of AS%" PRIu32, asn);
    uint8_t number = (uint8_t)(server - collection->parameters->servers + 1);
    if (memchr(collection->numbers, number, collection->count) != NULL)
        return wb_fail(err, NULL, "the share of AS%" PRIu32 " has come already", asn);
    share = wb_g1_mul(share, wb_scalar_inv(blinding_factor(server->share, ticket->secret)));
    if (!wb_ibs_key_is_right(&server->share, wb_id2r_router_name(ticket->voucher.identity, &name),
                             &share))
        return wb_fail(err, NULL, "its share is wrong for the server of AS%" PRIu32, asn);
    collection->numbers[collection->count] = number;
    collection->shares[collection->count++] = share;
    return true;
}

/* Lagrange's, for the value at 0. */
static struct wb_scalar weight_of(const struct wb_dhki_collection *collection, size_t index) {
    struct wb_scalar own = wb_scalar_of(collection->numbers[index]);
    struct wb_scalar above = wb_scalar_of(1), below = above;

    for (size_t i = 0; i < collection->count; i++) {
        struct wb_scalar other = wb_scalar_of(collection->numbers[i]);
        if (i != index) {
            above = wb_scalar_mul(above, other);
            below = wb_scalar_mul(below, wb_scalar_sub(other, own));
        }
    }
    return wb_scalar_mul(above, wb_scalar_inv(below));
}

bool wb_dhki_combine(const struct wb_dhki_collection *collection, struct wb_id2r_key *out,
                     struct wb_error *err) {
    const struct wb_id2r_parameters *parameters = collection->parameters;
    struct wb_id2r_name name;

    *out = (struct wb_id2r_key){collection->ticket->voucher.identity, wb_g1_infinity()};
    for (size_t i = 0; i < collection->count; i++)
        out->point =
            wb_g1_add(out->point, wb_g1_mul(collection->shares[i], weight_of(collection, i)));
    return wb_ibs_key_is_right(&parameters->master, wb_id2r_router_name(out->identity, &name),
                               &out->point) ||
           wb_fail(err, NULL, "the shares make no key: %zu are right, and it takes %u",
                   collection->count, parameters->threshold);
}
