#include "validator/resources.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

const char *wb_resource_kind_name(enum wb_resource_kind kind) {
    static const char *const names[WB_RESOURCE_KINDS] = {"IPv4", "IPv6", "AS"};
    return names[kind];
}

int wb_range_prefix_length(struct wb_range range, enum wb_resource_kind kind) {
    wb_u128 host = range.first ^ range.last;
    if ((host & (host + 1)) != 0 || (range.first & host) != 0)
        return -1;
    return (int)wb_resource_bits(kind) - __builtin_popcountll((uint64_t)host) -
           __builtin_popcountll((uint64_t)(host >> 64));
}

struct wb_range wb_range_of_prefix(const struct wb_prefix *prefix) {
    unsigned bits = wb_family_bits(prefix->family);
    struct wb_cursor address = wb_cursor_of(prefix->address, sizeof prefix->address);
    uint64_t high = 0, low = 0;
    wb_take_u64(&address, &high);
    wb_take_u64(&address, &low);
    wb_u128 first = ((wb_u128)high << 64 | low) >> (128 - bits);
    return (struct wb_range){first, first | wb_low_bits(bits - prefix->length)};
}

static const char *number_text(wb_u128 number, enum wb_resource_kind kind,
                               char text[INET6_ADDRSTRLEN]) {
    uint8_t address[16];
    if (kind == WB_RESOURCE_AS) {
        snprintf(text, INET6_ADDRSTRLEN, "AS%u", (unsigned)number);
        return text;
    }
    for (unsigned i = wb_resource_bits(kind) / 8; i-- > 0; number >>= 8)
        address[i] = (uint8_t)number;
    inet_ntop(kind == WB_RESOURCE_IPV4 ? AF_INET : AF_INET6, address, text, INET6_ADDRSTRLEN);
    return text;
}

const char *wb_range_text(struct wb_range range, enum wb_resource_kind kind,
                          char text[WB_RANGE_TEXT_SIZE]) {
    char first[INET6_ADDRSTRLEN], last[INET6_ADDRSTRLEN];
    int length = wb_range_prefix_length(range, kind);
    number_text(range.first, kind, first);
    if (kind != WB_RESOURCE_AS && length >= 0)
        snprintf(text, WB_RANGE_TEXT_SIZE, "%s/%d", first, length);
    else if (range.first == range.last)
        snprintf(text, WB_RANGE_TEXT_SIZE, "%s", first);
    else
        snprintf(text, WB_RANGE_TEXT_SIZE, "%s-%s", first, number_text(range.last, kind, last));
    return text;
}

bool wb_range_set_covers(const struct wb_range_set *set, struct wb_range range) {
    size_t low = 0, high = set->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (set->ranges[middle].first <= range.first)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && range.last <= set->ranges[low - 1].last;
}

static bool resolve(const struct wb_claim *claim, enum wb_resource_kind kind,
                    const struct wb_resources *parent, struct wb_range_set *out) {
    bool inherits = claim->form == WB_CLAIM_INHERIT && parent != NULL;
    size_t count = inherits ? parent->sets[kind].count : claim->count;
    if (count == 0)
        return true;
    out->ranges = malloc(count * sizeof *out->ranges);
    if (out->ranges == NULL)
        return false;
    out->count = count;
    if (inherits)
        memcpy(out->ranges, parent->sets[kind].ranges, count * sizeof *out->ranges);
    else
        wb_claim_decode(claim, kind, out->ranges);
    return true;
}

bool wb_resources_resolve(const struct wb_claim claims[WB_RESOURCE_KINDS],
                          const struct wb_resources *parent, struct wb_resources *out) {
    *out = (struct wb_resources){0};
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++) {
        if (!resolve(&claims[kind], kind, parent, &out->sets[kind])) {
            wb_resources_free(out);
            return false;
        }
    }
    return true;
}

void wb_resources_free(struct wb_resources *resources) {
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++)
        free(resources->sets[kind].ranges);
    *resources = (struct wb_resources){0};
}

/* Inheriting a kind that the issuer lacks gives nothing, and is no fault: the certificates of most
 * real manifests inherit all three. */
bool wb_resources_check_claims(const struct wb_resources *held,
                               const struct wb_claim claims[WB_RESOURCE_KINDS],
                               struct wb_faults *faults) {
    size_t before = faults->count;
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++) {
        struct wb_cursor list = claims[kind].list;
        char text[WB_RANGE_TEXT_SIZE];
        for (struct wb_range range; wb_claim_next(&list, kind, &range);)
            if (!wb_range_set_covers(&held->sets[kind], range))
                wb_faults_add(faults, "RFC 6487 section 7.1",
                              "%s is not among the issuer's resources",
                              wb_range_text(range, kind, text));
    }
    return faults->count == before;
}
