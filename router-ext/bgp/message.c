#include "router-ext/bgp/message.h"

static const uint8_t marker[WB_BGP_MARKER_SIZE] = {255, 255, 255, 255, 255, 255, 255, 255,
                                                   255, 255, 255, 255, 255, 255, 255, 255};

const char *wb_bgp_code_name(unsigned code) {
    static const char *const names[] = {"unknown error",
                                        "Message Header Error",
                                        "OPEN Message Error",
                                        "UPDATE Message Error",
                                        "Hold Timer Expired",
                                        "Finite State Machine Error",
                                        "Cease",
                                        "ROUTE-REFRESH Message Error",
                                        "Send Hold Timer Expired"};
    return names[code >> 8 < WB_COUNT(names) ? code >> 8 : 0];
}

static bool size_suits_type(size_t size, uint8_t type, size_t most) {
    switch (type) {
    case WB_BGP_OPEN:
        return size >= 29 && size <= WB_BGP_MAX_SIZE;
    case WB_BGP_UPDATE:
        return size >= 23 && size <= most;
    case WB_BGP_NOTIFICATION:
        return size >= 21 && size <= most;
    case WB_BGP_KEEPALIVE:
        return size == WB_BGP_HEADER_SIZE;
    default:
        return size >= WB_BGP_HEADER_SIZE && size <= most;
    }
}

enum wb_bgp_framing wb_bgp_take_message(struct wb_cursor *in, size_t most,
                                        struct wb_bgp_message *out, struct wb_bgp_fault *fault) {
    const char *rule = "RFC 4271 section 6.1";
    struct wb_cursor rest = *in, found, length_field;
    uint16_t size = 0;

    if (!wb_take(&rest, sizeof marker, &found) || !wb_take(&rest, 2, &length_field) ||
        !wb_take_u8(&rest, &out->type))
        return WB_BGP_INCOMPLETE;
    if (!wb_cursor_equal(found, wb_cursor_of(marker, sizeof marker))) {
        (void)wb_bgp_fail(fault, WB_BGP_NOT_SYNCHRONIZED, rule, "the marker is not all ones");
        return WB_BGP_BROKEN;
    }
    struct wb_cursor length = length_field;
    if (!wb_take_u16(&length, &size) || !size_suits_type(size, out->type, most)) {
        (void)wb_bgp_fail(fault, WB_BGP_BAD_LENGTH, rule,
                          "a message of type %u cannot be %u bytes long", out->type, size);
        fault->data = length_field;
        return WB_BGP_BROKEN;
    }
    if (!wb_take(&rest, size - WB_BGP_HEADER_SIZE, &out->body) || !wb_take(in, size, &out->whole))
        return WB_BGP_INCOMPLETE;
    return WB_BGP_COMPLETE;
}

size_t wb_bgp_begin(struct wb_buffer *out, enum wb_bgp_type type) {
    size_t start = out->size;
    wb_put(out, marker, sizeof marker);
    wb_put_u16(out, 0);
    wb_put_u8(out, (uint8_t)type);
    return start;
}

void wb_bgp_end(struct wb_buffer *out, size_t start) {
    wb_patch_u16(out, start + sizeof marker, (uint16_t)(out->size - start));
}

void wb_bgp_put_keepalive(struct wb_buffer *out) {
    wb_bgp_end(out, wb_bgp_begin(out, WB_BGP_KEEPALIVE));
}

void wb_bgp_put_notification(struct wb_buffer *out, enum wb_bgp_code code, struct wb_cursor data) {
    size_t start = wb_bgp_begin(out, WB_BGP_NOTIFICATION);
    wb_put_u16(out, (uint16_t)code);
    wb_put(out, data.at, WB_MIN(data.left, (size_t)WB_BGP_MAX_SIZE - WB_BGP_HEADER_SIZE - 2));
    wb_bgp_end(out, start);
}

bool wb_bgp_parse_refresh(struct wb_cursor body, struct wb_bgp_refresh *out) {
    return wb_take_u16(&body, &out->family) && wb_take_u8(&body, &out->subtype) &&
           wb_take_u8(&body, &out->safi) && body.left == 0;
}
