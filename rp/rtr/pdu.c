#include "rp/rtr/pdu.h"

bool wb_rtr_take_header(struct wb_cursor *in, struct wb_rtr_header *out) {
    struct wb_cursor header;
    return wb_take(in, WB_RTR_HEADER_SIZE, &header) && wb_take_u8(&header, &out->version) &&
           wb_take_u8(&header, &out->type) && wb_take_u16(&header, &out->field) &&
           wb_take_u32(&header, &out->size);
}

bool wb_rtr_parse_report(struct wb_cursor body, struct wb_rtr_report *out, struct wb_error *err) {
    const char *rule = "RFC 8210 section 5.11";
    if (!wb_take_sized32(&body, &out->pdu))
        return wb_fail(err, rule, "in an Error Report, the quoted PDU runs past the end");
    if (!wb_take_sized32(&body, &out->text))
        return wb_fail(err, rule, "in an Error Report, the text runs past the end");
    if (body.left != 0)
        return wb_fail(err, rule, "an Error Report has trailing bytes: %zu", body.left);
    return true;
}

bool wb_rtr_type_exists(unsigned version, unsigned type) {
    if (type == WB_RTR_ROUTER_KEY)
        return version >= 1;
    if (type == WB_RTR_ASPA)
        return version >= 2;
    return type <= WB_RTR_ERROR_REPORT && type != WB_RTR_IPV4_PREFIX + 1;
}

const char *wb_rtr_error_name(unsigned code) {
    static const char *const names[] = {
        "Corrupt Data",
        "Internal Error",
        "No Data Available",
        "Invalid Request",
        "Unsupported Protocol Version",
        "Unsupported PDU Type",
        "Withdrawal of Unknown Record",
        "Duplicate Announcement Received",
        "Unexpected Protocol Version",
        "ASPA Provider List Error",
        "Transport Failure",
        "Ordering Error",
        "Cache Restart",
        "Cache Shutdown",
    };
    return code < WB_COUNT(names) ? names[code] : "unassigned";
}

void wb_rtr_put_header(struct wb_buffer *out, struct wb_rtr_header header) {
    wb_put_u8(out, header.version);
    wb_put_u8(out, header.type);
    wb_put_u16(out, header.field);
    wb_put_u32(out, header.size);
}

void wb_rtr_put_report(struct wb_buffer *out, uint8_t version, enum wb_rtr_error_code code,
                       struct wb_rtr_report report) {
    size_t size = WB_RTR_HEADER_SIZE + 4 + report.pdu.left + 4 + report.text.left;
    wb_rtr_put_header(out, (struct wb_rtr_header){version, WB_RTR_ERROR_REPORT, code, size});
    wb_put_u32(out, report.pdu.left);
    wb_put_cursor(out, report.pdu);
    wb_put_u32(out, report.text.left);
    wb_put_cursor(out, report.text);
}
