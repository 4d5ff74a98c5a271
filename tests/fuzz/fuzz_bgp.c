/* The first byte picks the dialect. The rest is read as a stream, an OPEN and an UPDATE. */
#include "router-ext/bgp/packer.h"
#include "router-ext/bgp/path.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct wb_buffer attributes, marked, written, path_bytes;

static struct wb_cursor body_of(const struct wb_buffer *message) {
    return wb_cursor_of(message->bytes + WB_BGP_HEADER_SIZE, message->size - WB_BGP_HEADER_SIZE);
}

/* The copy must need no second cleaning. */
static void read_open(struct wb_cursor body) {
    struct wb_bgp_open first, second;
    struct wb_bgp_fault fault;

    wb_buffer_clear(&written);
    wb_buffer_clear(&marked);
    if (wb_bgp_parse_open(body, &first, &written, &fault) &&
        wb_bgp_parse_open(body_of(&written), &second, &marked, &fault) &&
        (second.removed != 0 || second.asn != first.asn))
        abort();
}

static uint32_t origin_of(struct wb_cursor list, const struct wb_bgp_dialect *dialect) {
    struct wb_cursor path;
    if (!wb_bgp_find_path(list, dialect->four_byte_asns, &path_bytes, &path))
        abort();
    return wb_bgp_path_origin(path, 1);
}

/* What the relay would send on must be free of errors, and have the origin that it judged. */
static void rewrite(const struct wb_bgp_routes *routes, const struct wb_bgp_dialect *dialect) {
    struct wb_bgp_envelope envelope = {
        false,          routes->multiprotocol, routes->safi,
        routes->family, routes->next_hop,      wb_buffer_cursor(&marked)};
    struct wb_bgp_update again;

    wb_buffer_clear(&written);
    wb_bgp_put_update(&written, &envelope, routes->nlri);
    if (written.size != wb_bgp_update_size(&envelope, routes->nlri.left) ||
        !wb_bgp_parse_update(body_of(&written), dialect, &again) ||
        again.handling != WB_BGP_ACCEPT ||
        origin_of(again.attributes, dialect) != origin_of(wb_buffer_cursor(&attributes), dialect))
        abort();
}

static void read_update(struct wb_cursor body, const struct wb_bgp_dialect *dialect) {
    struct wb_bgp_update update;

    if (!wb_bgp_parse_update(body, dialect, &update) || update.handling == WB_BGP_TREAT_AS_WITHDRAW)
        return;
    wb_buffer_clear(&attributes);
    wb_buffer_clear(&marked);
    wb_bgp_put_shared_attributes(&attributes, &update, 255);
    wb_bgp_put_with_validity(&marked, wb_buffer_cursor(&attributes),
                             &(enum wb_validity){WB_VALIDITY_INVALID});
    for (size_t i = 0; i < WB_BGP_ROUTE_LISTS; i++)
        if (update.announced[i].nlri.left != 0)
            rewrite(&update.announced[i], dialect);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct wb_cursor in = wb_cursor_of(data, WB_MIN(size, (size_t)WB_BGP_MAX_SIZE));
    struct wb_bgp_message message;
    struct wb_bgp_refresh refresh;
    struct wb_bgp_fault fault;
    uint8_t form;

    if (!wb_take_u8(&in, &form))
        return 0;
    read_open(in);
    read_update(in, &(struct wb_bgp_dialect){0, form & 1, form & 2, {false, form & 4, form & 8}});
    while (wb_bgp_take_message(&in, WB_BGP_MAX_SIZE, &message, &fault) == WB_BGP_COMPLETE)
        wb_bgp_parse_refresh(message.body, &refresh);
    return 0;
}
