#include "router-ext/bgp/open.h"

#include "router-ext/bgp/path.h"

enum {
    BGP_VERSION = 4,
    FIXED_SIZE = 9, /* Version, AS number, hold time and identifier. */
    PARAMETER_CAPABILITIES = 2,
    PARAMETER_EXTENDED = 255,
};

enum capability {
    MULTIPROTOCOL = 1,
    EXTENDED_MESSAGES = 6,
    BGPSEC = 7,
    FOUR_BYTE_ASNS = 65,
    OLD_DYNAMIC = 66,
    DYNAMIC = 67,
    MULTISESSION = 68,
    ADD_PATH = 69,
    ENHANCED_REFRESH = 70,
    OLD_MULTISESSION = 131,
};

static const char rule[] = "RFC 4271 section 6.2";

/* Speakers differ over entries that are repeated or offer nothing. A neighbour could use that to
 * have us take its prefixes for path identifiers, so those entries go. */
static bool read_add_path(struct wb_cursor value, struct wb_bgp_open *open,
                          struct wb_buffer *kept) {
    size_t start = kept->size;
    uint16_t family;
    uint8_t safi, ways;

    if (value.left % 4 != 0)
        return false;
    while (wb_take_u16(&value, &family) && wb_take_u8(&value, &safi) && wb_take_u8(&value, &ways)) {
        bool unicast = safi == WB_BGP_SAFI_UNICAST && (family == WB_IPV4 || family == WB_IPV6);
        if (ways == 0 || ways > (WB_BGP_ADD_PATH_RECEIVE | WB_BGP_ADD_PATH_SEND) ||
            (unicast && open->add_path[family] != 0))
            continue;
        if (unicast)
            open->add_path[family] = ways;
        wb_put_u32(kept, (uint32_t)family << 16 | (uint32_t)safi << 8 | ways);
    }
    return kept->size != start;
}

/* False for a capability to leave out. That includes a malformed one that would change how UPDATEs
 * are read, so that we and its receiver cannot take it differently. */
static bool read_capability(uint8_t code, struct wb_cursor value, struct wb_bgp_open *open) {
    switch (code) {
    case FOUR_BYTE_ASNS:
        if (value.left != 4 || open->four_byte_asns)
            return false;
        open->four_byte_asns = true;
        return wb_take_u32(&value, &open->asn);
    case EXTENDED_MESSAGES:
        open->extended_messages |= value.left == 0;
        return value.left == 0;
    case ENHANCED_REFRESH:
        open->enhanced_refresh = true;
        return true;
    case BGPSEC:      /* It replaces AS_PATH. */
    case OLD_DYNAMIC: /* These change the dialect in mid-session. */
    case DYNAMIC:
    case MULTISESSION: /* These spread a session over many connections. */
    case OLD_MULTISESSION:
        return false;
    default:
        return true;
    }
}

static bool take_sized(struct wb_cursor *in, bool wide, struct wb_cursor *part) {
    uint8_t size;
    return wide ? wb_take_sized16(in, part) : wb_take_u8(in, &size) && wb_take(in, size, part);
}

static void put_sized(struct wb_buffer *out, bool wide, struct wb_cursor part) {
    if (wide)
        wb_put_u16(out, (uint16_t)part.left);
    else
        wb_put_u8(out, (uint8_t)part.left);
    wb_put_cursor(out, part);
}

static bool read_capabilities(struct wb_cursor in, struct wb_bgp_open *open,
                              struct wb_buffer *kept) {
    uint8_t code;
    struct wb_cursor value;
    while (wb_take_u8(&in, &code)) {
        if (!take_sized(&in, false, &value))
            return false;
        size_t start = kept->size;
        wb_put_u8(kept, code);
        wb_put_u8(kept, 0);
        if (code != ADD_PATH)
            wb_put_cursor(kept, value);
        if (code == ADD_PATH ? read_add_path(value, open, kept)
                             : read_capability(code, value, open)) {
            wb_patch_u16(kept, start, (uint16_t)(code << 8 | (kept->size - start - 2)));
        } else {
            kept->size = start;
            open->removed++;
        }
    }
    return true;
}

static bool read_parameters(struct wb_cursor in, bool wide, struct wb_bgp_open *open,
                            struct wb_buffer *kept) {
    struct wb_buffer capabilities = {0};
    struct wb_cursor value;
    uint8_t type;
    bool sound = true;

    while (sound && wb_take_u8(&in, &type)) {
        sound = take_sized(&in, wide, &value);
        if (sound && type == PARAMETER_CAPABILITIES && value.left != 0) {
            wb_buffer_clear(&capabilities);
            sound = read_capabilities(value, open, &capabilities);
            kept->failed |= capabilities.failed;
            value = wb_buffer_cursor(&capabilities);
            if (value.left == 0)
                continue;
        }
        if (sound) {
            wb_put_u8(kept, type);
            put_sized(kept, wide, value);
        }
    }
    wb_buffer_free(&capabilities);
    return sound;
}

bool wb_bgp_parse_open(struct wb_cursor body, struct wb_bgp_open *out, struct wb_buffer *copy,
                       struct wb_bgp_fault *fault) {
    struct wb_cursor fixed, fields, form = {0}, parameters;
    uint16_t asn;
    uint8_t size, first_type;

    *out = (struct wb_bgp_open){0};
    if (!wb_take(&body, FIXED_SIZE, &fixed))
        return wb_bgp_fail(fault, WB_BGP_BAD_OPEN, rule, "the OPEN is too short");
    fields = fixed;
    if (!wb_skip(&fields, 1) || !wb_take_u16(&fields, &asn) ||
        !wb_take_u16(&fields, &out->hold_time))
        return wb_bgp_fail(fault, WB_BGP_BAD_OPEN, rule, "the OPEN is too short");
    out->asn = asn;

    fields = body;
    bool wide = wb_take_u8(&fields, &size) && size != 0 && wb_take_u8(&fields, &first_type) &&
                first_type == PARAMETER_EXTENDED && wb_take(&body, 2, &form);
    if (!take_sized(&body, wide, &parameters) || body.left != 0)
        return wb_bgp_fail(fault, WB_BGP_BAD_OPEN, rule, "the parameters do not fill the OPEN");

    struct wb_buffer kept = {0};
    bool sound = read_parameters(parameters, wide, out, &kept);
    if (sound) {
        size_t start = wb_bgp_begin(copy, WB_BGP_OPEN);
        wb_put_cursor(copy, fixed);
        wb_put_cursor(copy, form);
        put_sized(copy, wide, wb_buffer_cursor(&kept));
        wb_bgp_end(copy, start);
        copy->failed |= kept.failed;
    }
    wb_buffer_free(&kept);
    return sound ||
           wb_bgp_fail(fault, WB_BGP_BAD_OPEN, rule, "a parameter or capability runs past its end");
}

static void put_capability(struct wb_buffer *out, enum capability code, uint32_t value) {
    wb_put(out, (const uint8_t[]){PARAMETER_CAPABILITIES, 6, (uint8_t)code, 4}, 4);
    wb_put_u32(out, value);
}

void wb_bgp_put_open(struct wb_buffer *out, uint32_t asn, uint16_t hold_time, uint32_t identifier) {
    size_t start = wb_bgp_begin(out, WB_BGP_OPEN);
    wb_put_u8(out, BGP_VERSION);
    wb_put_u16(out, asn > UINT16_MAX ? WB_BGP_AS_TRANS : (uint16_t)asn);
    wb_put_u16(out, hold_time);
    wb_put_u32(out, identifier);
    wb_put_u8(out, 3 * 8 + 12);
    for (uint32_t family = WB_IPV4; family <= WB_IPV6; family++)
        put_capability(out, MULTIPROTOCOL, family << 16 | WB_BGP_SAFI_UNICAST);
    /* RFC 7911 section 4: one capability names all families. */
    wb_put(out, (const uint8_t[]){PARAMETER_CAPABILITIES, 10, ADD_PATH, 8}, 4);
    for (uint32_t family = WB_IPV4; family <= WB_IPV6; family++)
        wb_put_u32(out, family << 16 | WB_BGP_SAFI_UNICAST << 8 | WB_BGP_ADD_PATH_SEND);
    put_capability(out, FOUR_BYTE_ASNS, asn);
    wb_bgp_end(out, start);
}

struct wb_bgp_dialect wb_bgp_negotiate(const struct wb_bgp_open *sender,
                                       const struct wb_bgp_open *receiver) {
    struct wb_bgp_dialect dialect = {
        /* RFC 8654 section 4: the receiver alone sets the limit. */
        .max_size = receiver->extended_messages ? WB_BGP_MAX_EXTENDED_SIZE : WB_BGP_MAX_SIZE,
        .four_byte_asns = sender->four_byte_asns && receiver->four_byte_asns,
        .internal = sender->asn == receiver->asn,
    };
    for (unsigned family = WB_IPV4; family <= WB_IPV6; family++)
        dialect.add_path[family] = (sender->add_path[family] & WB_BGP_ADD_PATH_SEND) &&
                                   (receiver->add_path[family] & WB_BGP_ADD_PATH_RECEIVE);
    return dialect;
}
