#include "router-ext/bgp/packer.h"

/* The size of the value of MP_REACH_NLRI or MP_UNREACH_NLRI (RFC 4760 sections 3 and 4). */
static size_t multiprotocol_size(const struct wb_bgp_envelope *envelope, size_t nlri_size) {
    return 3 + (envelope->withdraws ? 0 : 2 + envelope->next_hop.left) + nlri_size;
}

size_t wb_bgp_update_size(const struct wb_bgp_envelope *envelope, size_t nlri_size) {
    if (envelope->multiprotocol)
        nlri_size = wb_bgp_attribute_size(multiprotocol_size(envelope, nlri_size));
    return WB_BGP_HEADER_SIZE + 4 + envelope->attributes.left + nlri_size;
}

static void put_multiprotocol(struct wb_buffer *out, const struct wb_bgp_envelope *envelope,
                              struct wb_cursor nlri) {
    size_t size = multiprotocol_size(envelope, nlri.left);

    wb_put_u16(out, 0);
    wb_put_u16(out, (uint16_t)(wb_bgp_attribute_size(size) + envelope->attributes.left));
    wb_bgp_put_attribute_header(out, WB_BGP_OPTIONAL,
                                envelope->withdraws ? WB_BGP_MP_UNREACH : WB_BGP_MP_REACH, size);
    wb_put_u16(out, envelope->family);
    wb_put_u8(out, envelope->safi);
    if (!envelope->withdraws) {
        wb_put_u8(out, (uint8_t)envelope->next_hop.left);
        wb_put_cursor(out, envelope->next_hop);
        wb_put_u8(out, 0);
    }
    wb_put_cursor(out, nlri);
    wb_put_cursor(out, envelope->attributes);
}

void wb_bgp_put_update(struct wb_buffer *out, const struct wb_bgp_envelope *envelope,
                       struct wb_cursor nlri) {
    size_t start = wb_bgp_begin(out, WB_BGP_UPDATE);
    if (envelope->multiprotocol) {
        put_multiprotocol(out, envelope, nlri);
    } else if (envelope->withdraws) {
        wb_put_u16(out, (uint16_t)nlri.left);
        wb_put_cursor(out, nlri);
        wb_put_u16(out, 0);
    } else {
        wb_put_u16(out, 0);
        wb_put_u16(out, (uint16_t)envelope->attributes.left);
        wb_put_cursor(out, envelope->attributes);
        wb_put_cursor(out, nlri);
    }
    wb_bgp_end(out, start);
}

bool wb_bgp_pack(struct wb_bgp_packer *packer, const struct wb_bgp_nlri *route) {
    bool add_path = packer->dialect.add_path[route->prefix.family];
    size_t size = (add_path ? 4 : 0) + 1 + (route->prefix.length + 7U) / 8;

    if (wb_bgp_update_size(&packer->envelope, size) > packer->dialect.max_size)
        return false;
    if (wb_bgp_update_size(&packer->envelope, packer->nlri.size + size) > packer->dialect.max_size)
        wb_bgp_flush(packer);
    if (add_path)
        wb_put_u32(&packer->nlri, route->path_id);
    wb_put_prefix(&packer->nlri, &route->prefix);
    return true;
}

void wb_bgp_flush(struct wb_bgp_packer *packer) {
    packer->out->failed |= packer->nlri.failed;
    if (packer->nlri.size != 0)
        wb_bgp_put_update(packer->out, &packer->envelope, wb_buffer_cursor(&packer->nlri));
    wb_buffer_clear(&packer->nlri);
}
