#include "validator/claims.h"

/* One IPAddressOrRange or ASIdOrRange. */
struct item {
    struct wb_range range;
    bool is_pair;
    bool is_padded; /* A bound keeps bits that RFC 3779 section 2.2.3.9 removes. */
};

/* Takes an IPAddress as the block of all addresses that start with its bits. */
static bool take_block(struct wb_cursor *in, unsigned bits, struct wb_range *out) {
    struct wb_der_bits address;
    if (!wb_der_take_bits(in, &address) || address.bytes.left > bits / 8)
        return false;
    unsigned given = 8 * (unsigned)address.bytes.left;
    wb_u128 first = 0;
    for (uint8_t byte; wb_take_u8(&address.bytes, &byte);)
        first = first << 8 | byte;
    if (given != 0)
        first <<= bits - given;
    *out = (struct wb_range){first, first | wb_low_bits(bits - given + address.unused)};
    return true;
}

static bool take_single(struct wb_cursor *in, enum wb_resource_kind kind, struct wb_range *out) {
    uint32_t asn;
    if (kind != WB_RESOURCE_AS)
        return take_block(in, wb_resource_bits(kind), out);
    if (!wb_der_take_u32(in, &asn))
        return false;
    *out = (struct wb_range){asn, asn};
    return true;
}

/* The value of the last bit that was written, or zero if none was. */
static wb_u128 last_written_bit(struct wb_range block, enum wb_resource_kind kind) {
    return (block.last - block.first + 1) & wb_low_bits(wb_resource_bits(kind));
}

static bool take_item(struct wb_cursor *in, enum wb_resource_kind kind, struct item *out) {
    struct wb_cursor pair;
    struct wb_range low, high;
    out->is_padded = false;
    out->is_pair = wb_der_take(in, WB_DER_SEQUENCE, &pair);
    if (!out->is_pair)
        return take_single(in, kind, &out->range);
    if (!take_single(&pair, kind, &low) || !take_single(&pair, kind, &high) || pair.left != 0)
        return false;
    out->range = (struct wb_range){low.first, high.last};
    if (kind != WB_RESOURCE_AS)
        out->is_padded = (~low.first & last_written_bit(low, kind)) != 0 ||
                         (high.last & last_written_bit(high, kind)) != 0;
    return true;
}

bool wb_claim_next(struct wb_cursor *list, enum wb_resource_kind kind, struct wb_range *out) {
    struct item item;
    if (!take_item(list, kind, &item))
        return false;
    *out = item.range;
    return true;
}

WB_FLATTEN void wb_claim_decode(const struct wb_claim *claim, enum wb_resource_kind kind,
                                struct wb_range *ranges) {
    struct wb_cursor list = claim->list;
    for (size_t i = 0; i < claim->count; i++)
        if (!wb_claim_next(&list, kind, &ranges[i]))
            ranges[i] = (struct wb_range){1, 0};
}

static const char *list_rule(enum wb_resource_kind kind) {
    return kind == WB_RESOURCE_AS ? "RFC 3779 section 3.2.3.4" : "RFC 3779 section 2.2.3.6";
}

static const char *profile_rule(enum wb_resource_kind kind) {
    return kind == WB_RESOURCE_AS ? "RFC 6487 section 4.8.11" : "RFC 6487 section 4.8.10";
}

static void check_item(const struct item *item, enum wb_resource_kind kind,
                       struct wb_faults *faults) {
    char text[WB_RANGE_TEXT_SIZE];
    if (item->range.first > item->range.last)
        wb_faults_add(faults, list_rule(kind), "the range %s ends before it starts",
                      wb_range_text(item->range, kind, text));
    else if (kind != WB_RESOURCE_AS && item->is_pair &&
             wb_range_prefix_length(item->range, kind) >= 0)
        wb_faults_add(faults, "RFC 3779 section 2.2.3.7", "the prefix %s is written as a range",
                      wb_range_text(item->range, kind, text));
    else if (item->is_padded)
        wb_lapse(faults, "RFC 3779 section 2.2.3.9", "a bound of %s has needless trailing bits",
                 wb_range_text(item->range, kind, text));
}

static void check_order(struct wb_range previous, struct wb_range next, enum wb_resource_kind kind,
                        struct wb_faults *faults) {
    char next_text[WB_RANGE_TEXT_SIZE], previous_text[WB_RANGE_TEXT_SIZE];
    if (next.first > previous.last && next.first - previous.last > 1)
        return;
    const char *flaw = next.first < previous.first   ? "is out of order after"
                       : next.first <= previous.last ? "overlaps"
                                                     : "is not merged with the adjacent";
    wb_faults_add(faults, list_rule(kind), "%s %s %s", wb_range_text(next, kind, next_text), flaw,
                  wb_range_text(previous, kind, previous_text));
}

WB_FLATTEN static void parse_list(struct wb_cursor list, enum wb_resource_kind kind,
                                  struct wb_claim *out, struct wb_faults *faults) {
    struct wb_range previous = {0};
    *out = (struct wb_claim){.form = WB_CLAIM_LIST, .list = list};
    if (list.left == 0)
        wb_faults_add(faults, profile_rule(kind), "the list of %s resources is empty",
                      wb_resource_kind_name(kind));
    for (struct item item; list.left != 0; previous = item.range) {
        if (!take_item(&list, kind, &item)) {
            wb_faults_add(faults, list_rule(kind), "%s resource %zu is malformed or too large",
                          wb_resource_kind_name(kind), out->count + 1);
            return;
        }
        check_item(&item, kind, faults);
        if (out->count++ > 0)
            check_order(previous, item.range, kind, faults);
    }
}

static void parse_choice(struct wb_cursor choice, enum wb_resource_kind kind, struct wb_claim *out,
                         struct wb_faults *faults) {
    struct wb_cursor list;
    if (wb_cursor_equal(choice, WB_BYTES("\x05\x00")))
        *out = (struct wb_claim){.form = WB_CLAIM_INHERIT};
    else if (wb_der_expect_only(choice, WB_DER_SEQUENCE, &list,
                                WB_FIELD("the list of resources", list_rule(kind)), faults))
        parse_list(list, kind, out, faults);
}

bool wb_claims_parse_family(struct wb_cursor family, enum wb_resource_kind *out, const char *rule,
                            struct wb_faults *faults) {
    size_t size = family.left;
    uint16_t number;
    if (!wb_take_u16(&family, &number) || family.left != 0)
        return wb_fault(faults, rule, "an address family has %zu bytes, not 2%s", size,
                        size == 3 ? ": a SAFI is not allowed" : "");
    if (number != WB_IPV4 && number != WB_IPV6)
        return wb_fault(faults, rule, "address family %u is neither IPv4 nor IPv6", number);
    *out = number == WB_IPV4 ? WB_RESOURCE_IPV4 : WB_RESOURCE_IPV6;
    return true;
}

void wb_claims_parse_ip(struct wb_cursor value, struct wb_claim claims[WB_RESOURCE_KINDS],
                        struct wb_faults *faults) {
    const char *rule = "RFC 3779 section 2.2.3.3";
    struct wb_cursor blocks, block, family;
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &blocks,
                            WB_FIELD("IPAddrBlocks", "RFC 3779 section 2.2.3"), faults))
        return;
    if (blocks.left == 0)
        wb_faults_add(faults, profile_rule(WB_RESOURCE_IPV4),
                      "the IP resources extension is empty");
    while (blocks.left != 0 &&
           wb_der_expect(&blocks, WB_DER_SEQUENCE, &block, WB_FIELD("IPAddressFamily", rule),
                         faults) &&
           wb_der_expect(&block, WB_DER_OCTET_STRING, &family, WB_FIELD("addressFamily", rule),
                         faults)) {
        enum wb_resource_kind kind;
        if (!wb_claims_parse_family(family, &kind, profile_rule(WB_RESOURCE_IPV4), faults))
            continue;
        if (claims[kind].form != WB_CLAIM_ABSENT) {
            wb_faults_add(faults, rule, "%s is listed twice", wb_resource_kind_name(kind));
            continue;
        }
        if (claims[WB_RESOURCE_IPV6].form != WB_CLAIM_ABSENT)
            wb_faults_add(faults, rule, "IPv4 is listed after IPv6");
        parse_choice(block, kind, &claims[kind], faults);
    }
}

void wb_claims_parse_as(struct wb_cursor value, struct wb_claim claims[WB_RESOURCE_KINDS],
                        struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("the AS number list", profile_rule(WB_RESOURCE_AS));
    struct wb_cursor identifiers, choice;
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &identifiers,
                            WB_FIELD("ASIdentifiers", "RFC 3779 section 3.2.3"), faults))
        return;
    if (identifiers.left == 0) {
        wb_faults_add(faults, field->rule, "the AS resources extension is empty");
        return;
    }
    if (!wb_der_peek(identifiers, WB_DER_EXPLICIT + 1)) {
        if (!wb_der_expect(&identifiers, WB_DER_EXPLICIT, &choice, field, faults))
            return;
        parse_choice(choice, WB_RESOURCE_AS, &claims[WB_RESOURCE_AS], faults);
    }
    if (wb_der_peek(identifiers, WB_DER_EXPLICIT + 1))
        wb_faults_add(faults, field->rule, "routing domain identifiers are not allowed");
    else
        wb_der_expect_end(identifiers, field, faults);
}
