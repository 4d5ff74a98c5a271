#include "router-ext/lib/rtr_pdu.h"

static const char rule[] = "RFC 8210 section 5";

enum {
    HEADER_SIZE = 8,
    /* RFC 8210 section 6. */
    DEFAULT_REFRESH = 3600,
    LONGEST_REFRESH = 86400,
    DEFAULT_EXPIRE = 7200,
    SHORTEST_EXPIRE = 600,
    LONGEST_EXPIRE = 172800,
};

static bool fail_for_size(const struct wb_pdu *pdu, struct wb_error *err) {
    return wb_fail(err, rule, "a PDU of type %u cannot have %zu bytes", pdu->type, pdu->bytes.left);
}

static bool parse_prefix(struct wb_cursor body, struct wb_pdu *pdu, struct wb_error *err) {
    struct wb_vrp *vrp = &pdu->vrp;
    uint8_t flags;

    vrp->prefix.family = pdu->type == WB_PDU_IPV4_PREFIX ? WB_IPV4 : WB_IPV6;
    if (!wb_take_u8(&body, &flags) || !wb_take_u8(&body, &vrp->prefix.length) ||
        !wb_take_u8(&body, &vrp->max_length) || !wb_skip(&body, 1) ||
        !wb_take_copy(&body, vrp->prefix.address, wb_family_bits(vrp->prefix.family) / 8) ||
        !wb_take_u32(&body, &vrp->asn) || body.left != 0)
        return fail_for_size(pdu, err);
    pdu->announced = flags & 1; /* Section 5.1: the other bits are ignored. */
    return wb_vrp_check(vrp, err) || wb_fail(err, rule, "impossible record: %s", err->cause);
}

static bool parse_end(struct wb_cursor body, struct wb_pdu *pdu, struct wb_error *err) {
    if (!wb_skip(&body, 4) ||
        (pdu->version > 0 && (!wb_take_u32(&body, &pdu->refresh) || !wb_skip(&body, 4) ||
                              !wb_take_u32(&body, &pdu->expire))) ||
        body.left != 0)
        return fail_for_size(pdu, err);
    if (pdu->expire < SHORTEST_EXPIRE || pdu->expire > LONGEST_EXPIRE)
        pdu->expire = DEFAULT_EXPIRE;
    if (pdu->refresh == 0 || pdu->refresh > LONGEST_REFRESH)
        pdu->refresh = DEFAULT_REFRESH;
    pdu->refresh = WB_MIN(pdu->refresh, pdu->expire / 2);
    return true;
}

static bool parse_body(struct wb_cursor body, struct wb_pdu *pdu, struct wb_error *err) {
    struct wb_cursor quoted;

    switch (pdu->type) {
    case WB_PDU_IPV4_PREFIX:
    case WB_PDU_IPV6_PREFIX:
        return parse_prefix(body, pdu, err);
    case WB_PDU_END_OF_DATA:
        return parse_end(body, pdu, err);
    case WB_PDU_SERIAL_NOTIFY:
        return body.left == 4 || fail_for_size(pdu, err);
    case WB_PDU_CACHE_RESPONSE:
    case WB_PDU_CACHE_RESET:
        return body.left == 0 || fail_for_size(pdu, err);
    case WB_PDU_ERROR_REPORT:
        /* The code is worth having even if the rest is damaged. */
        if (!wb_take_sized32(&body, &quoted) || !wb_take_sized32(&body, &pdu->text))
            pdu->text = wb_cursor_of_text("");
        return true;
    case WB_PDU_ROUTER_KEY:
        return true;
    default:
        return wb_fail(err, rule, "unexpected PDU of type %u", pdu->type);
    }
}

enum wb_pdu_result wb_take_pdu(struct wb_cursor *in, struct wb_pdu *out, struct wb_error *err) {
    struct wb_cursor rest = *in, body;
    uint32_t size;

    *out = (struct wb_pdu){0};
    if (!wb_take_u8(&rest, &out->version) || !wb_take_u8(&rest, &out->type) ||
        !wb_take_u16(&rest, &out->session) || !wb_take_u32(&rest, &size))
        return WB_PDU_PARTIAL;
    if (size < HEADER_SIZE || size > WB_MAX_PDU_SIZE) {
        wb_error_set(err, rule, "a PDU claims %u bytes; is this an RTR server?", size);
        return WB_PDU_BAD;
    }
    if (!wb_take(&rest, size - HEADER_SIZE, &body))
        return WB_PDU_PARTIAL;
    out->bytes = wb_cursor_of(in->at, size);
    if (!parse_body(body, out, err))
        return WB_PDU_BAD;
    *in = rest;
    return WB_PDU_WHOLE;
}

void wb_put_corrupt_data_report(struct wb_buffer *out, const struct wb_pdu *about,
                                const char *text) {
    wb_put_u8(out, about->version);
    wb_put_u8(out, WB_PDU_ERROR_REPORT);
    wb_put_u16(out, 0);
    wb_put_u32(out, (uint32_t)(HEADER_SIZE + 4 + about->bytes.left + 4 + strlen(text)));
    wb_put_u32(out, (uint32_t)about->bytes.left);
    wb_put_cursor(out, about->bytes);
    wb_put_u32(out, (uint32_t)strlen(text));
    wb_put_text(out, text);
}
