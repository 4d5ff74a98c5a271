#include "validator/payload.h"

const char *wb_validity_name(enum wb_validity validity) {
    static const char *const names[] = {
        [WB_VALIDITY_VALID] = "valid",
        [WB_VALIDITY_NOT_FOUND] = "not-found",
        [WB_VALIDITY_INVALID] = "invalid",
    };
    return names[validity];
}

int wb_router_key_compare(const struct wb_router_key *a, const struct wb_router_key *b) {
    int order = memcmp(a->ski, b->ski, sizeof a->ski);
    if (order == 0)
        order = memcmp(a->spki, b->spki, sizeof a->spki);
    return order != 0 ? order : WB_COMPARE(a->asn, b->asn);
}

bool wb_vrp_check(const struct wb_vrp *vrp, struct wb_error *err) {
    const char *rule = "RFC 9582 section 4.3.2";
    unsigned bits = wb_family_bits(vrp->prefix.family);
    char text[WB_PREFIX_TEXT_SIZE];

    if (!wb_prefix_is_canonical(&vrp->prefix))
        return wb_fail(err, rule, "%s has host bits set or an impossible length",
                       wb_prefix_text(&vrp->prefix, text));
    if (vrp->max_length < vrp->prefix.length || vrp->max_length > bits)
        return wb_fail(err, rule, "the max length %u of %s is not from %u to %u", vrp->max_length,
                       wb_prefix_text(&vrp->prefix, text), vrp->prefix.length, bits);
    return true;
}

enum wb_validity wb_vrps_judge(const struct wb_vrp *vrps, size_t count,
                               const struct wb_prefix *route, uint32_t origin) {
    enum wb_validity validity = WB_VALIDITY_NOT_FOUND;

    for (size_t i = 0; i < count; i++) {
        if (!wb_prefix_covers(&vrps[i].prefix, route))
            continue;
        if (wb_vrp_matches(&vrps[i], route->length, origin))
            return WB_VALIDITY_VALID;
        validity = WB_VALIDITY_INVALID;
    }
    return validity;
}
