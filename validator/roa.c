#include "validator/roa.h"

#include "validator/claims.h"

#include <stdlib.h>

#define FAMILY_RULE "RFC 9582 section 4.3.1"
#define VALIDATION_RULE "RFC 9582 section 5"

enum {
    RANGES_ON_STACK = 64
};

static bool make_prefix(struct wb_der_bits bits, unsigned family, struct wb_prefix *out) {
    size_t size = bits.bytes.left;
    if (size > wb_family_bits(family) / 8)
        return false;
    *out =
        (struct wb_prefix){.family = (uint8_t)family, .length = (uint8_t)(8 * size - bits.unused)};
    return wb_take_copy(&bits.bytes, out->address, size);
}

static bool is_ipv4_mapped(const struct wb_prefix *prefix) {
    static const struct wb_prefix mapped = {WB_IPV6, {[10] = 0xff, 0xff}, 96};
    return prefix->family == WB_IPV6 && wb_prefix_covers(&mapped, prefix);
}

static void check_max_length(struct wb_cursor fields, const struct wb_prefix *prefix,
                             struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("the maxLength", "RFC 9582 section 4.3.2.2");
    char text[WB_PREFIX_TEXT_SIZE], number[WB_INTEGER_TEXT_SIZE];
    unsigned most = wb_family_bits(prefix->family);
    struct wb_cursor integer;
    uint32_t length;
    if (!wb_der_expect_integer(&fields, &integer, field, faults))
        return;
    wb_der_expect_end(fields, field, faults);
    if (!wb_der_to_u32(integer, &length) || length < prefix->length || length > most)
        wb_faults_add(faults, field->rule, "the maxLength of %s is %s, outside %u to %u",
                      wb_prefix_text(prefix, text), wb_der_integer_text(integer, number),
                      prefix->length, most);
}

/* Checks one ROAIPAddress. `held` is NULL if the certificate's addresses are unknown. */
static void check_address(struct wb_cursor fields, unsigned family, const struct wb_range_set *held,
                          struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("a prefix", "RFC 9582 section 4.3.2.1");
    char text[WB_PREFIX_TEXT_SIZE];
    struct wb_der_bits bits;
    struct wb_prefix prefix;
    if (!wb_der_expect_bits(&fields, &bits, field, faults))
        return;
    if (!make_prefix(bits, family, &prefix)) {
        wb_faults_add(faults, field->rule, "a prefix has %zu bits, more than %u",
                      8 * bits.bytes.left - bits.unused, wb_family_bits(family));
        return;
    }
    if (fields.left != 0)
        check_max_length(fields, &prefix, faults);
    if (is_ipv4_mapped(&prefix))
        wb_faults_add(faults, FAMILY_RULE, "%s is an IPv4-mapped IPv6 prefix",
                      wb_prefix_text(&prefix, text));
    if (held != NULL && !wb_range_set_covers(held, wb_range_of_prefix(&prefix)))
        wb_faults_add(faults, VALIDATION_RULE, "%s is not among the EE certificate's resources",
                      wb_prefix_text(&prefix, text));
}

WB_FLATTEN static void check_addresses(struct wb_cursor list, enum wb_resource_kind kind,
                                       struct wb_roa *roa, struct wb_faults *faults) {
    const struct wb_claim *claim = &roa->object.ee.claims[kind];
    bool is_known = roa->object.ee.has_ip_extension && claim->form != WB_CLAIM_INHERIT;
    struct wb_range few[RANGES_ON_STACK];
    struct wb_range_set held = {few, claim->count};
    if (held.count > RANGES_ON_STACK)
        held.ranges = malloc(held.count * sizeof *held.ranges);
    if (held.ranges == NULL) {
        wb_faults_add(faults, NULL, "out of memory");
        return;
    }
    wb_claim_decode(claim, kind, held.ranges);

    struct wb_cursor address;
    while (list.left != 0 &&
           wb_der_expect(&list, WB_DER_SEQUENCE, &address,
                         WB_FIELD("a ROAIPAddress", "RFC 9582 section 4.3.2"), faults)) {
        if (++roa->vrp_count > WB_ROA_PREFIXES_MOST) {
            wb_faults_add(faults, "limit", "the ROA has more than %d prefixes",
                          WB_ROA_PREFIXES_MOST);
            break;
        }
        check_address(address, kind == WB_RESOURCE_IPV4 ? WB_IPV4 : WB_IPV6,
                      is_known ? &held : NULL, faults);
    }
    if (held.ranges != few)
        free(held.ranges);
}

static void parse_family(struct wb_cursor fields, struct wb_roa *roa, struct wb_faults *faults) {
    struct wb_cursor family, list;
    enum wb_resource_kind kind;
    if (!wb_der_expect(&fields, WB_DER_OCTET_STRING, &family,
                       WB_FIELD("the addressFamily", FAMILY_RULE), faults) ||
        !wb_claims_parse_family(family, &kind, FAMILY_RULE, faults) ||
        !wb_der_expect_only(fields, WB_DER_SEQUENCE, &list,
                            WB_FIELD("the list of prefixes", FAMILY_RULE), faults))
        return;
    struct wb_cursor *slot = kind == WB_RESOURCE_IPV4 ? &roa->vrps.ipv4 : &roa->vrps.ipv6;
    if (list.left == 0) {
        wb_faults_add(faults, FAMILY_RULE, "the list of %s prefixes is empty",
                      wb_resource_kind_name(kind));
    } else if (slot->left != 0) {
        wb_faults_add(faults, FAMILY_RULE, "%s is listed twice", wb_resource_kind_name(kind));
    } else {
        *slot = list;
        check_addresses(list, kind, roa, faults);
    }
}

static void parse_content(struct wb_roa *roa, struct wb_faults *faults) {
    const struct wb_field *blocks_field = WB_FIELD("ipAddrBlocks", "RFC 9582 section 4.3");
    struct wb_cursor fields, blocks, family;
    if (!wb_der_expect_only(roa->object.content, WB_DER_SEQUENCE, &fields,
                            WB_FIELD("the ROA's content", "RFC 9582 section 4"), faults) ||
        !wb_der_expect_tagged_version(
            &fields, 0, WB_FIELD("the ROA's version", "RFC 9582 section 4.1"), faults) ||
        !wb_der_expect_u32(&fields, &roa->vrps.asn, WB_FIELD("the asID", "RFC 9582 section 4.2"),
                           faults) ||
        !wb_der_expect_only(fields, WB_DER_SEQUENCE, &blocks, blocks_field, faults))
        return;
    if (blocks.left == 0)
        wb_faults_add(faults, blocks_field->rule, "the ROA has no prefixes");
    while (blocks.left != 0 && wb_der_expect(&blocks, WB_DER_SEQUENCE, &family,
                                             WB_FIELD("a ROAIPAddressFamily", FAMILY_RULE), faults))
        parse_family(family, roa, faults);
}

static void check_certificate(const struct wb_cert *ee, struct wb_faults *faults) {
    if (!ee->has_ip_extension)
        wb_faults_add(faults, VALIDATION_RULE, "the EE certificate has no IP resources extension");
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_AS; kind++)
        if (ee->claims[kind].form == WB_CLAIM_INHERIT)
            wb_faults_add(faults, VALIDATION_RULE,
                          "the EE certificate inherits its %s resources, but must list them",
                          wb_resource_kind_name(kind));
    if (ee->has_as_extension)
        wb_faults_add(faults, VALIDATION_RULE,
                      "the EE certificate has an AS resources extension, which is not allowed");
}

bool wb_roa_parse(struct wb_cursor bytes, struct wb_roa *out, struct wb_faults *faults) {
    size_t before = faults->count;
    out->vrps = (struct wb_roa_vrps){0};
    out->vrp_count = 0;
    wb_signed_object_parse(bytes, WB_TYPE_ROA, &out->object, faults);
    if (out->object.has_content)
        parse_content(out, faults);
    if (out->object.ee.decoded)
        check_certificate(&out->object.ee, faults);
    return faults->count == before;
}

WB_FLATTEN bool wb_roa_next(struct wb_roa_vrps *vrps, struct wb_vrp *out) {
    bool is_ipv4 = vrps->ipv4.left != 0;
    struct wb_cursor fields;
    struct wb_der_bits bits;
    *out = (struct wb_vrp){.asn = vrps->asn};
    if (!wb_der_take(is_ipv4 ? &vrps->ipv4 : &vrps->ipv6, WB_DER_SEQUENCE, &fields) ||
        !wb_der_take_bits(&fields, &bits) ||
        !make_prefix(bits, is_ipv4 ? WB_IPV4 : WB_IPV6, &out->prefix))
        return false;
    uint32_t max_length = out->prefix.length;
    if (fields.left != 0 && (!wb_der_take_u32(&fields, &max_length) || max_length > UINT8_MAX))
        return false;
    out->max_length = (uint8_t)max_length;
    return true;
}
