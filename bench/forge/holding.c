#include "bench/forge/holding.h"

#include "base/text.h"

#include <stdio.h>

typedef unsigned __int128 number;

static number low_bits(unsigned count) {
    return count >= 128 ? ~(number)0 : ((number)1 << count) - 1;
}

static struct wb_holding_range range_of(const struct wb_prefix *prefix) {
    unsigned bits = wb_family_bits(prefix->family);
    number first = 0;

    for (unsigned i = 0; i < bits / 8; i++)
        first = first << 8 | prefix->address[i];
    return (struct wb_holding_range){first, first | low_bits(bits - prefix->length),
                                     prefix->family};
}

void wb_holding_add_prefix(struct wb_holding *holding, const struct wb_prefix *prefix) {
    *WB_PUSH(&holding->ranges) = range_of(prefix);
}

void wb_holding_add_asn(struct wb_holding *holding, uint32_t asn) {
    *WB_PUSH(&holding->ranges) = (struct wb_holding_range){asn, asn, WB_HOLDING_ASN};
}

void wb_holding_add_all(struct wb_holding *holding, const struct wb_holding *more) {
    for (size_t i = 0; i < more->ranges.count; i++)
        *WB_PUSH(&holding->ranges) = more->ranges.items[i];
    holding->inherit |= more->inherit;
}

/* An AS number, a prefix or one address. */
static bool parse_end(struct wb_cursor text, struct wb_holding_range *out, struct wb_error *err) {
    char whole[2 * WB_PREFIX_TEXT_SIZE];
    struct wb_prefix prefix;
    uint32_t asn;

    text = wb_trim(text);
    if (wb_asn_parse(text, &asn, NULL)) {
        *out = (struct wb_holding_range){asn, asn, WB_HOLDING_ASN};
        return true;
    }
    size_t size = (size_t)snprintf(whole, sizeof whole, "%.*s", WB_QUOTE(text));
    if (strchr(whole, '/') == NULL)
        snprintf(whole + size, sizeof whole - size, "/%d", strchr(whole, ':') ? 128 : 32);
    if (!wb_prefix_parse(wb_cursor_of_text(whole), &prefix, err))
        return false;
    *out = range_of(&prefix);
    return true;
}

static bool parse_item(struct wb_holding *holding, struct wb_cursor item, struct wb_error *err) {
    struct wb_cursor rest = item, start;
    struct wb_holding_range range, end;

    if (wb_text_is(item, "inherit")) {
        holding->inherit = true;
        return true;
    }
    if (!wb_take_until(&rest, '-', &start))
        return true;
    if (!parse_end(start, &range, err) || !parse_end(rest.left != 0 ? rest : start, &end, err))
        return false;
    if (end.family != range.family || end.last < range.first)
        return wb_fail(err, NULL, "\"%.*s\" is not a range", WB_QUOTE(item));
    range.last = end.last;
    *WB_PUSH(&holding->ranges) = range;
    return true;
}

bool wb_holding_parse(struct wb_holding *holding, const char *text, struct wb_error *err) {
    struct wb_cursor list = wb_cursor_of_text(text), item;

    while (wb_take_until(&list, ',', &item))
        if (!parse_item(holding, wb_trim(item), err))
            return false;
    return true;
}

static int compare_ranges(const void *left, const void *right) {
    const struct wb_holding_range *a = left, *b = right;
    return a->family != b->family ? WB_COMPARE(a->family, b->family)
                                  : WB_COMPARE(a->first, b->first);
}

void wb_holding_normalize(struct wb_holding *holding) {
    struct wb_holding_range *ranges = holding->ranges.items, *kept = ranges;

    if (holding->ranges.count == 0)
        return;
    qsort(ranges, holding->ranges.count, sizeof *ranges, compare_ranges);
    for (size_t i = 1; i < holding->ranges.count; i++) {
        bool touches = ranges[i].first <= kept->last || ranges[i].first - 1 == kept->last;
        if (ranges[i].family == kept->family && touches)
            kept->last = WB_MAX(kept->last, ranges[i].last);
        else
            *++kept = ranges[i];
    }
    holding->ranges.count = (size_t)(kept - ranges) + 1;
}

bool wb_holding_has(const struct wb_holding *holding, unsigned family) {
    for (size_t i = 0; i < holding->ranges.count; i++)
        if (holding->ranges.items[i].family == family)
            return true;
    return holding->inherit;
}

static unsigned trailing_zeros(number value, unsigned most) {
    unsigned count = 0;
    while (count < most && (value >> count & 1) == 0)
        count++;
    return count;
}

static void put_address(struct wb_asn *der, number address, unsigned bits, unsigned left_out) {
    uint8_t bytes[16];
    for (unsigned i = 0; i < bits / 8; i++)
        bytes[i] = (uint8_t)(address >> (bits - 8 * (i + 1)));
    wb_asn_bits(der, bytes, bits - left_out);
}

/* RFC 3779 section 2.2.3.7: a range that is a prefix is written as one. */
static void put_address_range(struct wb_asn *der, const struct wb_holding_range *range) {
    unsigned bits = wb_family_bits(range->family);
    unsigned zeros = trailing_zeros(range->first, bits), ones = trailing_zeros(~range->last, bits);

    if ((range->first | low_bits(WB_MIN(zeros, ones))) == range->last) {
        put_address(der, range->first, bits, WB_MIN(zeros, ones));
        return;
    }
    wb_asn_open(der, WB_ASN_SEQUENCE);
    put_address(der, range->first, bits, zeros);
    put_address(der, range->last, bits, ones);
    wb_asn_close(der, 1);
}

static void put_asn_range(struct wb_asn *der, const struct wb_holding_range *range) {
    if (range->first == range->last) {
        wb_asn_integer(der, (uint64_t)range->first);
        return;
    }
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_integer(der, (uint64_t)range->first);
    wb_asn_integer(der, (uint64_t)range->last);
    wb_asn_close(der, 1);
}

static void put_family(struct wb_asn *der, const struct wb_holding *holding, unsigned family) {
    if (holding->inherit) {
        wb_asn_null(der);
        return;
    }
    wb_asn_open(der, WB_ASN_SEQUENCE);
    for (size_t i = 0; i < holding->ranges.count; i++) {
        const struct wb_holding_range *range = &holding->ranges.items[i];
        if (range->family == family)
            (family == WB_HOLDING_ASN ? put_asn_range : put_address_range)(der, range);
    }
    wb_asn_close(der, 1);
}

void wb_holding_put_addresses(struct wb_asn *der, const struct wb_holding *holding) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    for (unsigned family = WB_IPV4; family <= WB_IPV6; family++) {
        if (!wb_holding_has(holding, family))
            continue;
        wb_asn_open(der, WB_ASN_SEQUENCE);
        wb_asn_bytes(der, WB_ASN_OCTET_STRING, (const uint8_t[]){0, (uint8_t)family}, 2);
        put_family(der, holding, family);
        wb_asn_close(der, 1);
    }
    wb_asn_close(der, 1);
}

void wb_holding_put_asns(struct wb_asn *der, const struct wb_holding *holding) {
    wb_asn_open(der, WB_ASN_SEQUENCE);
    wb_asn_open(der, WB_ASN_EXPLICIT);
    put_family(der, holding, WB_HOLDING_ASN);
    wb_asn_close(der, 2);
}

void wb_holding_free(struct wb_holding *holding) {
    free(holding->ranges.items);
    *holding = (struct wb_holding){0};
}
