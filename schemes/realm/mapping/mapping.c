#include "schemes/realm/mapping/mapping.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/digest.h"
#include "base/encoding.h"

enum {
    VERSION = 1,
    KIND = 'M',
    ROUTE_HASH_SIZE = 8,
};

static const struct wb_prefix discard_prefix = {WB_IPV6, {0x01}, 64};

static void put_terms(struct wb_buffer *out, const struct wb_realm_mapping *mapping) {
    wb_put_u8(out, VERSION);
    wb_put_u8(out, KIND);
    wb_put_cursor(out, WB_REALM_BYTES(mapping->stub));
    wb_put_cursor(out, WB_REALM_BYTES(mapping->router));
    wb_put_u64(out, mapping->issued_ms);
    wb_put_u64(out, mapping->expires_ms);
    wb_put_u16(out, mapping->weight);
    wb_put_u8(out, mapping->revoked);
    if (out->failed)
        wb_out_of_memory();
}

void wb_realm_mapping_put(struct wb_buffer *out, const struct wb_realm_mapping *mapping) {
    put_terms(out, mapping);
    wb_put(out, mapping->signatures, sizeof mapping->signatures);
}

bool wb_realm_mapping_parse(struct wb_cursor in, struct wb_realm_mapping *out,
                            struct wb_error *err) {
    uint8_t version, kind, revoked;

    if (!wb_take_u8(&in, &version) || !wb_take_u8(&in, &kind) || version != VERSION || kind != KIND)
        return wb_fail(err, NULL, "not a mapping of version %d", VERSION);
    if (!wb_take_copy(&in, &out->stub, sizeof out->stub) ||
        !wb_realm_take_address(&in, &out->router) || !wb_take_u64(&in, &out->issued_ms) ||
        !wb_take_u64(&in, &out->expires_ms) || !wb_take_u16(&in, &out->weight) ||
        !wb_take_u8(&in, &revoked) || revoked > 1 ||
        !wb_take_copy(&in, out->signatures, sizeof out->signatures) || in.left != 0)
        return wb_fail(err, NULL, "the mapping is malformed");
    out->revoked = revoked;
    return true;
}

void wb_realm_mapping_put_file(struct wb_buffer *out, const struct wb_realm_mapping *mapping) {
    struct wb_buffer bytes = {0};

    wb_realm_mapping_put(&bytes, mapping);
    wb_put_text(out, "waybill realm mapping 1\n");
    wb_put_base64(out, wb_buffer_cursor(&bytes));
    wb_put_u8(out, '\n');
    if (bytes.failed || out->failed)
        wb_out_of_memory();
    wb_buffer_free(&bytes);
}

bool wb_realm_mapping_parse_file(struct wb_cursor text, struct wb_realm_mapping *out,
                                 struct wb_error *err) {
    struct wb_buffer bytes = {0};
    bool done =
        wb_realm_take_title(&text, "mapping", err) &&
        (wb_base64_parse(text, &bytes) || wb_fail(err, NULL, "the mapping is not base64")) &&
        wb_realm_mapping_parse(wb_buffer_cursor(&bytes), out, err);

    wb_buffer_free(&bytes);
    return done;
}

bool wb_realm_mapping_sign(struct wb_realm_mapping *mapping, enum wb_realm_party party,
                           const struct wb_realm_key *key, struct wb_error *err) {
    struct wb_buffer terms = {0};

    put_terms(&terms, mapping);
    bool done = wb_realm_sign(key, &terms, mapping->signatures[party], err);
    wb_buffer_free(&terms);
    return done;
}

bool wb_realm_mapping_is_timely(const struct wb_realm_mapping *mapping,
                                const struct wb_realm_directory *directory, struct wb_error *err) {
    if (mapping->issued_ms > wb_realm_now_ms() + WB_REALM_MAX_SKEW_MS)
        return wb_fail(err, NULL, "the mapping is dated in the future");
    return wb_realm_find_current(directory, mapping->stub, err) != NULL &&
           wb_realm_find_current(directory, mapping->router.label, err) != NULL;
}

static bool is_signed_by(const struct wb_realm_mapping *mapping, enum wb_realm_party party,
                         const struct wb_realm_directory *directory, struct wb_error *err) {
    struct wb_realm_label label = party == WB_REALM_STUB ? mapping->stub : mapping->router.label;
    struct wb_buffer terms = {0};

    put_terms(&terms, mapping);
    bool good = wb_realm_verify(wb_realm_find(directory, label)->key, wb_buffer_cursor(&terms),
                                mapping->signatures[party]);
    wb_buffer_free(&terms);
    return good || wb_fail(err, NULL, "the mapping is not signed by the %s realm %s",
                           party == WB_REALM_STUB ? "stub" : "transit", WB_REALM_LABEL(label));
}

bool wb_realm_mapping_verify(const struct wb_realm_mapping *mapping,
                             const struct wb_realm_directory *directory, struct wb_error *err) {
    return wb_realm_mapping_is_timely(mapping, directory, err) &&
           is_signed_by(mapping, WB_REALM_STUB, directory, err) &&
           is_signed_by(mapping, WB_REALM_TRANSIT, directory, err);
}

bool wb_realm_mapping_has_ended(const struct wb_realm_mapping *mapping) {
    return mapping->revoked || wb_realm_now_ms() >= mapping->expires_ms;
}

int wb_realm_mapping_compare(const struct wb_realm_mapping *a, const struct wb_realm_mapping *b) {
    if (a->issued_ms != b->issued_ms)
        return WB_COMPARE(a->issued_ms, b->issued_ms);
    if (a->revoked != b->revoked)
        return a->revoked - b->revoked;
    return a->weight != b->weight ? WB_COMPARE(a->weight, b->weight)
                                  : WB_COMPARE(b->expires_ms, a->expires_ms);
}

struct wb_prefix wb_realm_mapping_route(const struct wb_realm_mapping *mapping) {
    struct wb_prefix route = discard_prefix;
    struct wb_buffer bytes = {0};
    uint8_t digest[WB_SHA256_SIZE];

    wb_realm_mapping_put(&bytes, mapping);
    wb_sha256(wb_buffer_cursor(&bytes), digest);
    wb_buffer_free(&bytes);
    memcpy(route.address + sizeof route.address - ROUTE_HASH_SIZE, digest, ROUTE_HASH_SIZE);
    route.length = 128;
    return route;
}

bool wb_realm_is_mapping_route(const struct wb_prefix *prefix) {
    return prefix->length == 128 && wb_prefix_covers(&discard_prefix, prefix);
}

char *wb_realm_mapping_text(const struct wb_realm_mapping *mapping) {
    const char *stub = WB_REALM_LABEL(mapping->stub), *router = WB_REALM_ADDRESS(mapping->router);
    char end[WB_TIME_TEXT_SIZE];

    if (mapping->revoked)
        return wb_format("%s via %s revoked", stub, router);
    wb_time_text((int64_t)(mapping->expires_ms / 1000), end);
    return wb_realm_mapping_has_ended(mapping)
               ? wb_format("%s via %s expired at %s", stub, router, end)
               : wb_format("%s via %s weight %u until %s", stub, router, mapping->weight, end);
}
