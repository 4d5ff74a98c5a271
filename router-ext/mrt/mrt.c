#include "router-ext/mrt/mrt.h"

#include "base/input.h"
#include "router-ext/bgp/path.h"
#include "router-ext/bgp/update.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    HEADER_SIZE = 12,
    TABLE_DUMP = 12,
    TABLE_DUMP_V2 = 13,
    BGP4MP = 16,
    BGP4MP_ET = 17,
    PEER_INDEX_TABLE = 1,
    SAFI_MULTICAST = 2,
    HIGHEST_TYPE = 49, /* OSPFv3_ET. */
    PEER_HAS_IPV6 = 1,
    PEER_HAS_AS4 = 2,
};

/* The subtypes of TABLE_DUMP_V2 that hold routes. A generic one names its family itself. */
static const struct rib_form {
    bool known;
    uint8_t family;
    bool add_path;
} rib_forms[] = {
    [2] = {true, WB_IPV4, false}, [3] = {true, WB_IPV4, false}, [4] = {true, WB_IPV6, false},
    [5] = {true, WB_IPV6, false}, [6] = {true, 0, false},       [8] = {true, WB_IPV4, true},
    [9] = {true, WB_IPV4, true},  [10] = {true, WB_IPV6, true}, [11] = {true, WB_IPV6, true},
    [12] = {true, 0, true},
};

/* The subtypes of BGP4MP that hold a message. A local one was sent by the collector. */
static const struct message_form {
    bool known, four_byte_asns, local, add_path;
} message_forms[] = {
    [1] = {true, false, false, false}, [4] = {true, true, false, false},
    [6] = {true, false, true, false},  [7] = {true, true, true, false},
    [8] = {true, false, false, true},  [9] = {true, true, false, true},
    [10] = {true, false, true, true},  [11] = {true, true, true, true},
};

struct wb_mrt {
    struct wb_input *input;
    struct wb_cursor piece;  /* What is left of the input's last piece. */
    struct wb_buffer joined; /* A part of the file that straddles pieces. */
    uint64_t offset, next_offset;
    bool ended;
    struct wb_buffer peer_asns; /* Four bytes for each peer of the index table. */
    struct wb_buffer path;

    /* What is left of the current record: one route, RIB entries, or the routes of an UPDATE. */
    struct wb_mrt_route route;
    bool has_route;
    struct wb_cursor entries;
    uint16_t entry_count;
    bool entries_have_path_ids;
    struct wb_bgp_routes announced[WB_BGP_ROUTE_LISTS];
};

static struct wb_mrt *open_input(struct wb_input *input, struct wb_error *err) {
    if (input == NULL)
        return NULL;
    struct wb_mrt *mrt = calloc(1, sizeof *mrt);
    if (mrt == NULL) {
        wb_input_close(input);
        wb_error_set(err, NULL, "out of memory");
        return NULL;
    }
    mrt->input = input;
    return mrt;
}

struct wb_mrt *wb_mrt_open(const char *path, struct wb_error *err) {
    return open_input(wb_input_open(path, err), err);
}

struct wb_mrt *wb_mrt_open_bytes(struct wb_cursor bytes, struct wb_error *err) {
    return open_input(wb_input_open_bytes(bytes, err), err);
}

void wb_mrt_close(struct wb_mrt *mrt) {
    if (mrt == NULL)
        return;
    wb_input_close(mrt->input);
    wb_buffer_free(&mrt->joined);
    wb_buffer_free(&mrt->peer_asns);
    wb_buffer_free(&mrt->path);
    free(mrt);
}

/* Gives the next `size` bytes of the file, or fewer at its end. */
static bool read_bytes(struct wb_mrt *mrt, size_t size, struct wb_cursor *out,
                       struct wb_error *err) {
    if (wb_take(&mrt->piece, size, out))
        return true;
    wb_buffer_clear(&mrt->joined);
    do {
        struct wb_cursor part;
        if (wb_take(&mrt->piece, WB_MIN(size - mrt->joined.size, mrt->piece.left), &part))
            wb_put_cursor(&mrt->joined, part);
        if (mrt->joined.failed)
            return wb_fail(err, NULL, "out of memory");
        if (mrt->joined.size < size && !wb_input_next(mrt->input, &mrt->piece, err))
            return false;
    } while (mrt->joined.size < size && mrt->piece.left != 0);
    *out = wb_buffer_cursor(&mrt->joined);
    return true;
}

struct record {
    uint16_t type, subtype;
    struct wb_cursor body;
};

/* Sets `ended` at the end of the file. */
static bool read_record(struct wb_mrt *mrt, struct record *out, struct wb_error *err) {
    const char *rule = "RFC 6396 section 2";
    struct wb_cursor header;
    uint32_t size;

    mrt->offset = mrt->next_offset;
    if (!read_bytes(mrt, HEADER_SIZE, &header, err))
        return false;
    mrt->ended = header.left == 0;
    if (mrt->ended)
        return true;
    if (!wb_take_u32(&header, &mrt->route.time) || !wb_take_u16(&header, &out->type) ||
        !wb_take_u16(&header, &out->subtype) || !wb_take_u32(&header, &size))
        return wb_fail(err, rule, "the file is cut in the header");
    if (mrt->offset == 0 && out->type > HIGHEST_TYPE)
        return wb_fail(err, rule, "this is not an MRT file: no record has type %u", out->type);
    if (size > WB_MRT_MAX_RECORD)
        return wb_fail(err, rule, "its length, %" PRIu32 ", is over the limit of %d", size,
                       WB_MRT_MAX_RECORD);
    if (!read_bytes(mrt, size, &out->body, err))
        return false;
    if (out->body.left < size)
        return wb_fail(err, rule, "the file is cut after %zu of its %" PRIu32 " bytes",
                       out->body.left, size);
    mrt->next_offset += HEADER_SIZE + size;
    return true;
}

static bool take_asn(struct wb_cursor *in, bool four_bytes, uint32_t *out) {
    uint16_t narrow;
    if (four_bytes)
        return wb_take_u32(in, out);
    if (!wb_take_u16(in, &narrow))
        return false;
    *out = narrow;
    return true;
}

/* A route that the recording router began itself may have no AS_PATH at all. */
static bool find_origin(struct wb_mrt *mrt, struct wb_error *err) {
    struct wb_mrt_route *route = &mrt->route;
    struct wb_cursor rest = route->attributes;
    struct wb_bgp_attribute attribute;

    if (!wb_bgp_find_path(route->attributes, route->four_byte_asns, &mrt->path, &route->path)) {
        while (wb_bgp_take_attribute(&rest, &attribute))
            if (attribute.type == WB_BGP_AS_PATH)
                return wb_fail(err, "RFC 7606 section 7.2", "AS_PATH is malformed");
        if (rest.left != 0)
            return wb_fail(err, "RFC 7606 section 4", "an attribute runs past the end of the list");
        route->path = wb_cursor_of(NULL, 0);
    }
    route->origin = wb_bgp_path_origin(route->path, route->peer_asn);
    return true;
}

static bool start_table_dump(struct wb_mrt *mrt, uint16_t family, struct wb_cursor in,
                             struct wb_error *err) {
    if (family != WB_IPV4 && family != WB_IPV6)
        return true;
    struct wb_mrt_route *route = &mrt->route;
    size_t address_size = wb_family_bits(family) / 8;
    uint8_t length;

    route->prefix = (struct wb_prefix){.family = (uint8_t)family, .length = address_size * 8};
    if (!wb_skip(&in, 4) || !wb_take_copy(&in, route->prefix.address, address_size) ||
        !wb_take_u8(&in, &length) || length > route->prefix.length ||
        !wb_skip(&in, 5 + address_size) || !take_asn(&in, false, &route->peer_asn) ||
        !wb_take_sized16(&in, &route->attributes) || in.left != 0)
        return wb_fail(err, "RFC 6396 section 4.2", "the TABLE_DUMP record is malformed");
    wb_prefix_truncate(&route->prefix, length);
    route->four_byte_asns = false;
    mrt->has_route = find_origin(mrt, err);
    return mrt->has_route;
}

static bool read_peer_index(struct wb_mrt *mrt, struct wb_cursor in, struct wb_error *err) {
    const char *rule = "RFC 6396 section 4.3.1";
    struct wb_cursor view_name;
    uint16_t count;

    wb_buffer_clear(&mrt->peer_asns);
    if (!wb_skip(&in, 4) || !wb_take_sized16(&in, &view_name) || !wb_take_u16(&in, &count))
        return wb_fail(err, rule, "the peer index is cut short");
    for (unsigned i = 0; i < count; i++) {
        uint8_t type;
        uint32_t asn;
        if (!wb_take_u8(&in, &type) || !wb_skip(&in, 4 + (type & PEER_HAS_IPV6 ? 16 : 4)) ||
            !take_asn(&in, type & PEER_HAS_AS4, &asn))
            return wb_fail(err, rule, "the peer index ends after %u of its %u peers", i, count);
        wb_put_u32(&mrt->peer_asns, asn);
    }
    return true;
}

static bool holds_prefixes(const struct wb_bgp_routes *routes) {
    return (routes->family == WB_IPV4 || routes->family == WB_IPV6) &&
           (routes->safi == WB_BGP_SAFI_UNICAST || routes->safi == SAFI_MULTICAST);
}

static bool start_rib(struct wb_mrt *mrt, uint16_t subtype, struct wb_cursor in,
                      struct wb_error *err) {
    if (subtype >= WB_COUNT(rib_forms) || !rib_forms[subtype].known)
        return true;
    const struct rib_form *form = &rib_forms[subtype];
    bool generic = form->family == 0;
    struct wb_bgp_routes name = {.safi = WB_BGP_SAFI_UNICAST, .family = form->family};
    struct wb_bgp_nlri nlri;
    bool sound = wb_skip(&in, 4) &&
                 (!generic || (wb_take_u16(&in, &name.family) && wb_take_u8(&in, &name.safi)));

    if (sound && !holds_prefixes(&name))
        return true;
    name.add_path = generic && form->add_path; /* RFC 8050 section 4.2. */
    name.nlri = in;
    if (!sound || !wb_bgp_take_nlri(&name, &nlri) || !wb_take_u16(&name.nlri, &mrt->entry_count))
        return wb_fail(err, "RFC 6396 section 4.3.2", "the RIB record's prefix is malformed");
    mrt->route.prefix = nlri.prefix;
    mrt->route.path_id = nlri.path_id;
    mrt->route.four_byte_asns = true;
    mrt->entries = name.nlri;
    mrt->entries_have_path_ids = !generic && form->add_path;
    return true;
}

static bool read_rib_entry(struct wb_mrt *mrt, struct wb_error *err) {
    struct wb_mrt_route *route = &mrt->route;
    struct wb_cursor peers = wb_buffer_cursor(&mrt->peer_asns);
    uint16_t peer;

    mrt->entry_count--;
    if (!wb_take_u16(&mrt->entries, &peer) || !wb_skip(&mrt->entries, 4) ||
        (mrt->entries_have_path_ids && !wb_take_u32(&mrt->entries, &route->path_id)) ||
        !wb_take_sized16(&mrt->entries, &route->attributes)) {
        mrt->entry_count = 0;
        return wb_fail(err, "RFC 6396 section 4.3.4", "a RIB entry runs past the record's end");
    }
    /* An excerpt of a dump may lack the index, and its paths still name their origins. */
    if (!wb_skip(&peers, 4 * (size_t)peer) || !wb_take_u32(&peers, &route->peer_asn))
        route->peer_asn = 0;
    mrt->has_route = find_origin(mrt, err);
    return mrt->has_route;
}

static bool start_update(struct wb_mrt *mrt, const struct message_form *form, struct wb_cursor body,
                         struct wb_error *err) {
    struct wb_bgp_dialect dialect = {
        .four_byte_asns = form->four_byte_asns,
        .add_path = {[WB_IPV4] = form->add_path, [WB_IPV6] = form->add_path},
    };
    struct wb_bgp_update update;

    wb_bgp_parse_update(body, &dialect, &update);
    if (update.handling >= WB_BGP_TREAT_AS_WITHDRAW)
        return wb_fail(err, update.fault.error.rule, "%s", update.fault.error.cause);
    mrt->route.attributes = update.attributes;
    mrt->route.four_byte_asns = form->four_byte_asns;
    if (!find_origin(mrt, err))
        return false;
    update.announced[1].add_path = form->add_path;
    if (!holds_prefixes(&update.announced[1]))
        update.announced[1].nlri.left = 0;
    if (!wb_bgp_nlri_is_sound(update.announced[1]))
        return wb_fail(err, "RFC 7606 section 5.3", "MP_REACH_NLRI is malformed");
    memcpy(mrt->announced, update.announced, sizeof mrt->announced);
    return true;
}

static bool start_message(struct wb_mrt *mrt, const struct record *record, struct wb_error *err) {
    if (record->subtype >= WB_COUNT(message_forms) || !message_forms[record->subtype].known)
        return true;
    const char *rule = "RFC 6396 section 4.4.2";
    const struct message_form *form = &message_forms[record->subtype];
    struct wb_cursor in = record->body;
    struct wb_bgp_message message;
    struct wb_bgp_fault fault;
    uint32_t peer_asn, local_asn;
    uint16_t family;

    if (!wb_skip(&in, record->type == BGP4MP_ET ? 4 : 0) ||
        !take_asn(&in, form->four_byte_asns, &peer_asn) ||
        !take_asn(&in, form->four_byte_asns, &local_asn) || !wb_skip(&in, 2) ||
        !wb_take_u16(&in, &family) || (family != WB_IPV4 && family != WB_IPV6) ||
        !wb_skip(&in, 2 * wb_family_bits(family) / 8))
        return wb_fail(err, rule, "the BGP4MP header is malformed");
    if (wb_bgp_take_message(&in, WB_BGP_MAX_EXTENDED_SIZE, &message, &fault) != WB_BGP_COMPLETE ||
        in.left != 0)
        return wb_fail(err, rule, "the record does not hold exactly one BGP message");
    mrt->route.peer_asn = form->local ? local_asn : peer_asn;
    return message.type != WB_BGP_UPDATE || start_update(mrt, form, message.body, err);
}

static bool start_record(struct wb_mrt *mrt, const struct record *record, struct wb_error *err) {
    mrt->route.path_id = 0;
    switch (record->type) {
    case TABLE_DUMP:
        return start_table_dump(mrt, record->subtype, record->body, err);
    case TABLE_DUMP_V2:
        if (record->subtype == PEER_INDEX_TABLE)
            return read_peer_index(mrt, record->body, err);
        return start_rib(mrt, record->subtype, record->body, err);
    case BGP4MP:
    case BGP4MP_ET:
        return start_message(mrt, record, err);
    default:
        return true;
    }
}

static bool take_announced(struct wb_mrt *mrt) {
    struct wb_bgp_nlri nlri;
    for (size_t i = 0; i < WB_BGP_ROUTE_LISTS; i++) {
        if (mrt->announced[i].nlri.left != 0 && wb_bgp_take_nlri(&mrt->announced[i], &nlri)) {
            mrt->route.prefix = nlri.prefix;
            mrt->route.path_id = nlri.path_id;
            return true;
        }
    }
    return false;
}

static enum wb_mrt_step advance(struct wb_mrt *mrt, struct wb_error *err) {
    while (!mrt->has_route && !take_announced(mrt)) {
        struct record record = {0};
        if (mrt->entry_count != 0) {
            if (!read_rib_entry(mrt, err))
                return WB_MRT_DAMAGED;
        } else if (mrt->ended) {
            return WB_MRT_END;
        } else if (!read_record(mrt, &record, err)) {
            mrt->ended = true;
            return WB_MRT_FAILED;
        } else if (!start_record(mrt, &record, err)) {
            return WB_MRT_DAMAGED;
        }
    }
    mrt->has_route = false;
    return WB_MRT_ROUTE;
}

enum wb_mrt_step wb_mrt_next(struct wb_mrt *mrt, struct wb_mrt_route *route, struct wb_error *err) {
    enum wb_mrt_step step = advance(mrt, err);
    if (step == WB_MRT_ROUTE)
        *route = mrt->route;
    else if (step != WB_MRT_END && err != NULL)
        wb_error_set(err, err->rule, "record at offset %" PRIu64 ": %s", mrt->offset, err->cause);
    return step;
}
