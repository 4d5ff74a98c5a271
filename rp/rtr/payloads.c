#include "rp/rtr/payloads.h"

#include "base/pages.h"
#include "rp/rtr/pdu.h"

/* Offsets in the PDUs that this file writes. It reads no others. */
enum {
    TYPE_AT = 1,
    HEADER_FLAGS_AT = 2,
    SIZE_AT = 6, /* The low half: no PDU is larger. */
    PREFIX_FLAGS_AT = 8,
    LENGTH_AT = 9,
    MAX_LENGTH_AT = 10,
    ADDRESS_AT = 12,
    SKI_AT = 8,
    KEY_ASN_AT = SKI_AT + WB_KEY_ID_SIZE,
    SPKI_AT = KEY_ASN_AT + 4,
    CUSTOMER_AT = 8,
    PROVIDERS_AT = 12,
};

enum {
    ANNOUNCE = 1,
    IPV4_PDU_SIZE = 20,
    IPV6_PDU_SIZE = 32,
    KEY_PDU_SIZE = SPKI_AT + WB_ROUTER_SPKI_SIZE,
};

static size_t size_of(const uint8_t *pdu) {
    return (size_t)pdu[SIZE_AT] << 8 | pdu[SIZE_AT + 1];
}

static bool is_prefix(const uint8_t *pdu) {
    return pdu[TYPE_AT] <= WB_RTR_IPV6_PREFIX;
}

static size_t flags_at(const uint8_t *pdu) {
    return is_prefix(pdu) ? PREFIX_FLAGS_AT : HEADER_FLAGS_AT;
}

static bool is_announcement(const uint8_t *pdu) {
    return pdu[flags_at(pdu)] == ANNOUNCE;
}

static const uint8_t *take_pdu(struct wb_cursor *run) {
    struct wb_cursor pdu;
    return run->left != 0 && wb_take(run, size_of(run->at), &pdu) ? pdu.at : NULL;
}

static uint8_t *put_space(struct wb_buffer *out, size_t size) {
    uint8_t *space = wb_put_space(out, size);
    if (space == NULL)
        wb_out_of_memory();
    return space;
}

static uint8_t *put_copy(struct wb_buffer *out, const uint8_t *pdu) {
    return memcpy(put_space(out, size_of(pdu)), pdu, size_of(pdu));
}

static int compare_addresses(const uint8_t *a, const uint8_t *b) {
    if (a[TYPE_AT] == WB_RTR_IPV4_PREFIX)
        return memcmp(b + ADDRESS_AT, a + ADDRESS_AT, 4);
    return memcmp(b + ADDRESS_AT, a + ADDRESS_AT, 16);
}

/* Descending by address, max length, length, then AS number. */
static int compare_prefixes(const void *left, const void *right) {
    const uint8_t *a = left, *b = right;
    int order = compare_addresses(a, b);
    if (order != 0)
        return order;
    if (a[MAX_LENGTH_AT] != b[MAX_LENGTH_AT])
        return b[MAX_LENGTH_AT] - a[MAX_LENGTH_AT];
    if (a[LENGTH_AT] != b[LENGTH_AT])
        return b[LENGTH_AT] - a[LENGTH_AT];
    return memcmp(b + size_of(b) - 4, a + size_of(a) - 4, 4);
}

static int compare_keys(const uint8_t *a, const uint8_t *b) {
    int order = memcmp(a + SKI_AT, b + SKI_AT, WB_KEY_ID_SIZE);
    if (order == 0)
        order = memcmp(a + SPKI_AT, b + SPKI_AT, WB_ROUTER_SPKI_SIZE);
    return order != 0 ? order : memcmp(a + KEY_ASN_AT, b + KEY_ASN_AT, 4);
}

static int compare_aspas(const uint8_t *a, const uint8_t *b) {
    size_t shared = WB_MIN(size_of(a), size_of(b));
    int order = memcmp(a + CUSTOMER_AT, b + CUSTOMER_AT, shared - CUSTOMER_AT);
    return order != 0 ? order : WB_COMPARE(size_of(a), size_of(b));
}

/* Set order. NULL, the end of a run, comes last. */
static int compare_pdus(const uint8_t *a, const uint8_t *b) {
    if (a == NULL || b == NULL)
        return WB_COMPARE(a == NULL, b == NULL);
    if (a[TYPE_AT] != b[TYPE_AT])
        return a[TYPE_AT] - b[TYPE_AT];
    if (is_prefix(a))
        return compare_prefixes(a, b);
    return a[TYPE_AT] == WB_RTR_ROUTER_KEY ? compare_keys(a, b) : compare_aspas(a, b);
}

static void write_prefix(uint8_t *pdu, size_t size, const struct wb_vrp *vrp) {
    uint8_t type = size == IPV4_PDU_SIZE ? WB_RTR_IPV4_PREFIX : WB_RTR_IPV6_PREFIX;
    const uint8_t start[ADDRESS_AT] = {
        [TYPE_AT] = type,
        [SIZE_AT + 1] = size,
        [PREFIX_FLAGS_AT] = ANNOUNCE,
        [LENGTH_AT] = vrp->prefix.length,
        [MAX_LENGTH_AT] = vrp->max_length,
    };
    const uint8_t asn[] = {vrp->asn >> 24, vrp->asn >> 16, vrp->asn >> 8, vrp->asn};
    memcpy(pdu, start, sizeof start);
    if (type == WB_RTR_IPV4_PREFIX)
        memcpy(pdu + ADDRESS_AT, vrp->prefix.address, 4);
    else
        memcpy(pdu + ADDRESS_AT, vrp->prefix.address, 16);
    memcpy(pdu + size - sizeof asn, asn, sizeof asn);
}

/* The table's order, reversed, is right except among VRPs that share an address. */
static void put_family(const struct wb_vrp *vrps, size_t count, size_t size,
                       struct wb_buffer *out) {
    uint8_t *pdus = put_space(out, count * size);
    for (size_t i = 0; i < count; i++)
        write_prefix(pdus + i * size, size, &vrps[count - 1 - i]);
    for (size_t first = 0, end; first < count; first = end) {
        bool in_order = true;
        for (end = first + 1; end < count; end++) {
            const uint8_t *pdu = pdus + end * size;
            if (compare_addresses(pdu - size, pdu) != 0)
                break;
            in_order = in_order && compare_prefixes(pdu - size, pdu) < 0;
        }
        if (!in_order)
            qsort(pdus + first * size, end - first, size, compare_prefixes);
    }
}

static void put_key(const struct wb_router_key *key, struct wb_buffer *out) {
    wb_rtr_put_header(out,
                      (struct wb_rtr_header){0, WB_RTR_ROUTER_KEY, ANNOUNCE << 8, KEY_PDU_SIZE});
    wb_put(out, key->ski, sizeof key->ski);
    wb_put_u32(out, key->asn);
    wb_put(out, key->spki, sizeof key->spki);
}

static void put_aspa(const struct wb_aspa *aspa, struct wb_buffer *out) {
    uint32_t size = PROVIDERS_AT + 4 * aspa->provider_count;
    wb_rtr_put_header(out, (struct wb_rtr_header){0, WB_RTR_ASPA, ANNOUNCE << 8, size});
    wb_put_u32(out, aspa->customer);
    for (uint32_t i = 0; i < aspa->provider_count; i++)
        wb_put_u32(out, aspa->providers[i]);
}

void wb_rtr_encode_set(const struct wb_snapshot *snapshot, struct wb_buffer *out) {
    const struct wb_vrp *first;
    size_t ipv4_count =
        wb_vrp_table_within(snapshot->table, &(struct wb_prefix){.family = WB_IPV4}, &first);
    size_t ipv6_count = snapshot->vrp_count - ipv4_count;
    size_t size = ipv4_count * IPV4_PDU_SIZE + ipv6_count * IPV6_PDU_SIZE +
                  snapshot->key_count * KEY_PDU_SIZE;
    for (size_t i = 0; i < snapshot->aspa_count; i++)
        size += PROVIDERS_AT + 4 * snapshot->aspas[i].provider_count;
    if (!wb_buffer_reserve(out, size + 1))
        wb_out_of_memory();
    wb_with_huge_pages(out->bytes);

    put_family(snapshot->vrps, ipv4_count, IPV4_PDU_SIZE, out);
    if (ipv6_count != 0)
        put_family(snapshot->vrps + ipv4_count, ipv6_count, IPV6_PDU_SIZE, out);
    for (size_t i = 0; i < snapshot->key_count; i++)
        put_key(&snapshot->keys[i], out);
    for (size_t i = 0; i < snapshot->aspa_count; i++)
        put_aspa(&snapshot->aspas[i], out);
}

/* Keeps what is in just one of the runs. */
static void merge(struct wb_cursor first, bool withdraw_first, struct wb_cursor second,
                  struct wb_buffer *out) {
    const uint8_t *a = take_pdu(&first), *b = take_pdu(&second);
    while (a != NULL || b != NULL) {
        int order = compare_pdus(a, b);
        if (order < 0) {
            uint8_t *copy = put_copy(out, a);
            if (withdraw_first)
                copy[flags_at(copy)] = 0;
        }
        if (order > 0)
            put_copy(out, b);
        if (order <= 0)
            a = take_pdu(&first);
        if (order >= 0)
            b = take_pdu(&second);
    }
}

void wb_rtr_compare_sets(struct wb_cursor before, struct wb_cursor after, struct wb_buffer *out) {
    merge(before, true, after, out);
}

void wb_rtr_join_changes(struct wb_cursor first, struct wb_cursor second, struct wb_buffer *out) {
    merge(first, false, second, out);
}

static struct wb_cursor take_one_type(struct wb_cursor *run) {
    struct wb_cursor start = *run;
    while (run->left != 0 && run->at[TYPE_AT] == start.at[TYPE_AT])
        take_pdu(run);
    return wb_cursor_of(start.at, start.left - run->left);
}

static void put_flagged(struct wb_cursor run, bool announcements, struct wb_buffer *out) {
    for (const uint8_t *pdu; (pdu = take_pdu(&run)) != NULL;)
        if (is_announcement(pdu) == announcements)
            put_copy(out, pdu);
}

static void put_prefix_withdrawals(struct wb_cursor run, struct wb_buffer *out) {
    size_t size = size_of(run.at);
    for (size_t end = run.left; end != 0; end -= size)
        if (!is_announcement(run.at + end - size))
            put_copy(out, run.at + end - size);
}

static bool same_customer(const uint8_t *aspa, const uint8_t *other) {
    return other != NULL && memcmp(aspa + CUSTOMER_AT, other + CUSTOMER_AT, 4) == 0;
}

/* 8210bis section 5.12: a withdrawal has no providers, and a replaced ASPA needs none. */
static void put_aspa_withdrawals(struct wb_cursor run, struct wb_buffer *out) {
    const uint8_t *previous = NULL, *pdu = take_pdu(&run);
    while (pdu != NULL) {
        const uint8_t *next = take_pdu(&run);
        if (!is_announcement(pdu) && !same_customer(pdu, previous) && !same_customer(pdu, next)) {
            wb_rtr_put_header(out, (struct wb_rtr_header){0, WB_RTR_ASPA, 0, PROVIDERS_AT});
            memcpy(put_space(out, 4), pdu + CUSTOMER_AT, 4);
        }
        previous = pdu;
        pdu = next;
    }
}

void wb_rtr_encode_change(struct wb_cursor change, struct wb_buffer *out) {
    while (change.left != 0) {
        struct wb_cursor run = take_one_type(&change);
        put_flagged(run, true, out);
        if (is_prefix(run.at))
            put_prefix_withdrawals(run, out);
        else if (run.at[TYPE_AT] == WB_RTR_ASPA)
            put_aspa_withdrawals(run, out);
        else
            put_flagged(run, false, out);
    }
}

void wb_rtr_count_payloads(struct wb_cursor run, size_t *announced, size_t *withdrawn) {
    *announced = *withdrawn = 0;
    for (const uint8_t *pdu; (pdu = take_pdu(&run)) != NULL;)
        ++*(is_announcement(pdu) ? announced : withdrawn);
}

void wb_rtr_copy_payloads(struct wb_cursor *payloads, uint8_t version, size_t enough,
                          struct wb_buffer *out) {
    while (payloads->left != 0 && out->size < enough) {
        const uint8_t *first = payloads->at;
        /* Types ascend, and later versions only add higher ones. */
        if (!wb_rtr_type_exists(version, first[TYPE_AT])) {
            wb_skip(payloads, payloads->left);
            return;
        }
        /* Prefix PDUs of one type have one size, so many are copied at once. */
        size_t size = size_of(first), most = WB_MIN(payloads->left, enough - out->size);
        size_t total = size;
        while (is_prefix(first) && total < most && first[total + TYPE_AT] == first[TYPE_AT])
            total += size;
        uint8_t *copy = memcpy(put_space(out, total), first, total);
        for (size_t at = 0; at < total; at += size)
            copy[at] = version;
        wb_skip(payloads, total);
    }
}
