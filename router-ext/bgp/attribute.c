#include "router-ext/bgp/attribute.h"

enum {
    COMMUNITY_SIZE = 8,
    VALIDATION_STATE = 0x4300, /* The type and subtype of RFC 8097 section 2. */
};

bool wb_bgp_take_attribute(struct wb_cursor *list, struct wb_bgp_attribute *out) {
    struct wb_cursor rest = *list;
    uint8_t size;

    if (!wb_take_u8(&rest, &out->flags) || !wb_take_u8(&rest, &out->type))
        return false;
    bool taken = out->flags & WB_BGP_EXTENDED_LENGTH
                     ? wb_take_sized16(&rest, &out->value)
                     : wb_take_u8(&rest, &size) && wb_take(&rest, size, &out->value);
    return taken && wb_take(list, list->left - rest.left, &out->whole);
}

bool wb_bgp_find_attribute(struct wb_cursor list, uint8_t type, struct wb_cursor *value) {
    struct wb_bgp_attribute attribute;
    while (wb_bgp_take_attribute(&list, &attribute)) {
        if (attribute.type == type) {
            *value = attribute.value;
            return true;
        }
    }
    return false;
}

void wb_bgp_put_attribute_header(struct wb_buffer *out, uint8_t flags, uint8_t type, size_t size) {
    bool wide = size > UINT8_MAX;
    wb_put_u8(out, wide ? flags | WB_BGP_EXTENDED_LENGTH : flags & ~WB_BGP_EXTENDED_LENGTH);
    wb_put_u8(out, type);
    if (wide)
        wb_put_u16(out, (uint16_t)size);
    else
        wb_put_u8(out, (uint8_t)size);
}

/* Copies the attributes before the first one of at least `type`. */
static void copy_below(struct wb_buffer *out, struct wb_cursor *list, uint8_t type) {
    struct wb_bgp_attribute attribute;
    for (struct wb_cursor rest = *list;
         wb_bgp_take_attribute(&rest, &attribute) && attribute.type < type; *list = rest)
        wb_put_cursor(out, attribute.whole);
}

void wb_bgp_put_with_attribute(struct wb_buffer *out, struct wb_cursor list, uint8_t type,
                               struct wb_cursor value) {
    copy_below(out, &list, type);
    wb_bgp_put_attribute_header(out, WB_BGP_OPTIONAL | WB_BGP_TRANSITIVE, type, value.left);
    wb_put_cursor(out, value);
    wb_put_cursor(out, list);
}

static bool take_other_community(struct wb_cursor *in, struct wb_cursor *community) {
    while (wb_take(in, COMMUNITY_SIZE, community)) {
        struct wb_cursor fields = *community;
        uint16_t kind;
        if (wb_take_u16(&fields, &kind) && kind != VALIDATION_STATE)
            return true;
    }
    return false;
}

static void put_communities(struct wb_buffer *out, const struct wb_bgp_attribute *old,
                            const enum wb_validity *validity) {
    struct wb_cursor community;
    size_t size = validity != NULL ? COMMUNITY_SIZE : 0;

    for (struct wb_cursor in = old->value; take_other_community(&in, &community);)
        size += COMMUNITY_SIZE;
    if (size == 0)
        return;
    wb_bgp_put_attribute_header(out, old->flags, WB_BGP_EXTENDED_COMMUNITIES, size);
    for (struct wb_cursor in = old->value; take_other_community(&in, &community);)
        wb_put_cursor(out, community);
    if (validity != NULL)
        wb_put_u64(out, (uint64_t)VALIDATION_STATE << 48 | *validity);
}

void wb_bgp_put_with_validity(struct wb_buffer *out, struct wb_cursor list,
                              const enum wb_validity *validity) {
    struct wb_bgp_attribute old = {.flags = WB_BGP_OPTIONAL | WB_BGP_TRANSITIVE}, attribute;

    for (struct wb_cursor rest = list; wb_bgp_take_attribute(&rest, &attribute);)
        if (attribute.type == WB_BGP_EXTENDED_COMMUNITIES)
            old = attribute;
    copy_below(out, &list, WB_BGP_EXTENDED_COMMUNITIES);
    put_communities(out, &old, validity);
    while (wb_bgp_take_attribute(&list, &attribute))
        if (attribute.type != WB_BGP_EXTENDED_COMMUNITIES)
            wb_put_cursor(out, attribute.whole);
}
