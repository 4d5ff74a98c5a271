#include "router-ext/bgp/path.h"

#include "router-ext/bgp/attribute.h"

static bool take_segment(struct wb_cursor *path, size_t asn_size, struct wb_bgp_segment *out) {
    struct wb_cursor rest = *path;
    if (!wb_take_u8(&rest, &out->type) || out->type < WB_BGP_AS_SET ||
        out->type > WB_BGP_CONFED_SET || !wb_take_u8(&rest, &out->count) || out->count == 0 ||
        !wb_take(&rest, out->count * asn_size, &out->asns))
        return false;
    *path = rest;
    return true;
}

bool wb_bgp_take_segment(struct wb_cursor *path, struct wb_bgp_segment *out) {
    return take_segment(path, 4, out);
}

bool wb_bgp_path_is_sound(struct wb_cursor value, bool four_byte_asns) {
    struct wb_bgp_segment segment;
    while (take_segment(&value, four_byte_asns ? 4 : 2, &segment))
        continue;
    return value.left == 0;
}

static bool is_confederation(const struct wb_bgp_segment *segment) {
    return segment->type == WB_BGP_CONFED_SEQUENCE || segment->type == WB_BGP_CONFED_SET;
}

/* As route selection counts (RFC 4271 section 9.1.2.2, RFC 5065 section 5.3). */
static size_t segment_length(const struct wb_bgp_segment *segment) {
    if (is_confederation(segment))
        return 0;
    return segment->type == WB_BGP_AS_SET ? 1 : segment->count;
}

static size_t path_length(struct wb_cursor path, size_t asn_size) {
    struct wb_bgp_segment segment;
    size_t length = 0;
    while (take_segment(&path, asn_size, &segment))
        length += segment_length(&segment);
    return length;
}

/* Widens the leading `length` hops, and the confederation segments beside them. */
static void put_widened(struct wb_buffer *out, struct wb_cursor path, size_t length) {
    struct wb_bgp_segment segment;
    while (take_segment(&path, 2, &segment) && (length != 0 || is_confederation(&segment))) {
        bool cut = segment_length(&segment) > length;
        if (cut)
            segment.count = (uint8_t)length;
        length -= segment_length(&segment);
        wb_put_u8(out, segment.type);
        wb_put_u8(out, segment.count);
        uint16_t asn;
        for (unsigned i = 0; i < segment.count && wb_take_u16(&segment.asns, &asn); i++)
            wb_put_u32(out, asn);
        if (cut)
            return;
    }
}

/* An old speaker that aggregated the route left the AS4_PATH of only one of its parts. */
static bool aggregated_by_old_speaker(struct wb_cursor attributes) {
    struct wb_cursor old, new;
    uint16_t asn;
    return wb_bgp_find_attribute(attributes, WB_BGP_AGGREGATOR, &old) && old.left == 6 &&
           wb_bgp_find_attribute(attributes, WB_BGP_AS4_AGGREGATOR, &new) && new.left == 8 &&
           wb_take_u16(&old, &asn) && asn != WB_BGP_AS_TRANS;
}

bool wb_bgp_find_path(struct wb_cursor attributes, bool four_byte_asns, struct wb_buffer *scratch,
                      struct wb_cursor *path) {
    if (!wb_bgp_find_attribute(attributes, WB_BGP_AS_PATH, path) ||
        !wb_bgp_path_is_sound(*path, four_byte_asns))
        return false;
    if (four_byte_asns)
        return true;

    size_t length = path_length(*path, 2);
    struct wb_cursor tail;
    if (!wb_bgp_find_attribute(attributes, WB_BGP_AS4_PATH, &tail) ||
        !wb_bgp_path_is_sound(tail, true) || path_length(tail, 4) > length ||
        aggregated_by_old_speaker(attributes))
        tail = wb_cursor_of(NULL, 0);

    wb_buffer_clear(scratch);
    put_widened(scratch, *path, length - path_length(tail, 4));
    struct wb_bgp_segment segment;
    while (wb_bgp_take_segment(&tail, &segment)) {
        if (is_confederation(&segment)) /* RFC 6793 section 6. */
            continue;
        wb_put_u8(scratch, segment.type);
        wb_put_u8(scratch, segment.count);
        wb_put_cursor(scratch, segment.asns);
    }
    *path = wb_buffer_cursor(scratch);
    return !scratch->failed;
}

uint32_t wb_bgp_path_origin(struct wb_cursor path, uint32_t local_asn) {
    struct wb_bgp_segment segment;
    uint32_t origin = local_asn;
    while (wb_bgp_take_segment(&path, &segment)) {
        if (is_confederation(&segment))
            origin = local_asn;
        else if (segment.type == WB_BGP_AS_SET || !wb_skip(&segment.asns, segment.asns.left - 4) ||
                 !wb_take_u32(&segment.asns, &origin))
            origin = 0;
    }
    return origin;
}

void wb_bgp_put_path_text(struct wb_buffer *out, struct wb_cursor path) {
    static const char *const brackets[][2] = {
        [WB_BGP_AS_SET] = {"{", "}"},
        [WB_BGP_AS_SEQUENCE] = {"", ""},
        [WB_BGP_CONFED_SEQUENCE] = {"(", ")"},
        [WB_BGP_CONFED_SET] = {"[", "]"},
    };
    struct wb_bgp_segment segment;
    uint32_t asn;

    while (wb_bgp_take_segment(&path, &segment)) {
        wb_put_text(out, brackets[segment.type][0]);
        while (wb_take_u32(&segment.asns, &asn)) {
            wb_put_decimal(out, asn);
            wb_put_text(out, segment.asns.left != 0 ? " " : brackets[segment.type][1]);
        }
        if (path.left != 0)
            wb_put_u8(out, ' ');
    }
}
