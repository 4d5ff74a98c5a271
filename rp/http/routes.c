#include "rp/http/routes.h"

#include "base/json_reader.h"
#include "base/text.h"

#include <stdio.h>

static bool parse_loose_prefix(struct wb_cursor text, struct wb_prefix *out, struct wb_error *err) {
    struct wb_cursor length_text = text, address;
    char host[2 * WB_PREFIX_TEXT_SIZE];
    uint64_t length;
    if (wb_prefix_parse(text, out, err))
        return true;
    if (!wb_take_until(&length_text, '/', &address))
        return false;
    unsigned bits = memchr(address.at, ':', address.left) != NULL ? 128 : 32;
    snprintf(host, sizeof host, "%.*s/%u", WB_QUOTE(address), bits);
    if (!wb_cell_is_prefix(text) || !wb_decimal_parse(length_text, bits, &length) ||
        !wb_prefix_parse(wb_cursor_of_text(host), out, NULL))
        return false;
    wb_prefix_truncate(out, (unsigned)length);
    return true;
}

/* Takes "asn" or "prefix" into a route that starts zeroed. */
static bool take_part(struct wb_route_row *route, struct wb_cursor name, struct wb_cursor value,
                      struct wb_error *err) {
    if (wb_text_is(name, "asn") && !route->has_origin)
        return route->has_origin = wb_asn_parse(wb_trim(value), &route->origin, err);
    if (wb_text_is(name, "prefix") && route->prefix.family == 0)
        return parse_loose_prefix(wb_trim(value), &route->prefix, err);
    return wb_fail(err, NULL, "give \"asn\" and \"prefix\" once each, and no \"%.*s\" besides",
                   WB_QUOTE(name));
}

static bool check_whole(const struct wb_route_row *route, struct wb_error *err) {
    return (route->has_origin && route->prefix.family != 0) ||
           wb_fail(err, NULL, "\"%s\" is missing", route->has_origin ? "prefix" : "asn");
}

bool wb_route_from_request(const struct wb_http_request *request, struct wb_route_row *route,
                           struct wb_error *err) {
    struct wb_cursor rest = request->rest, query = request->query, name, value;
    struct wb_buffer scratch = {0};
    bool taken = true;
    *route = (struct wb_route_row){0};
    if (wb_take_until(&rest, '/', &value))
        return take_part(route, wb_cursor_of_text("asn"), value, err) &&
               take_part(route, wb_cursor_of_text("prefix"), rest, err);
    while (taken && wb_http_next_argument(&query, &scratch, &name, &value))
        taken = take_part(route, name, value, err);
    wb_buffer_free(&scratch);
    return taken && check_whole(route, err);
}

static void read_route(struct wb_json_reader *reader, struct wb_route_row *route) {
    static const struct wb_json_name names[] = {{"asn", 0}, {"prefix", 0}, {0}};
    struct wb_json_value value;
    struct wb_error cause = {0};
    while (wb_json_next(reader, &value)) {
        if (wb_json_member(&value, names) < 0)
            wb_json_skip(reader, &value);
        else if (!take_part(route, value.key, value.text, &cause))
            wb_json_fail_with(reader, &cause);
    }
    if (!check_whole(route, &cause))
        wb_json_fail_with(reader, &cause);
}

static void read_document(struct wb_json_reader *reader, struct wb_asked_routes *routes) {
    struct wb_json_value value;
    bool has_routes = false;
    while (wb_json_next(reader, &value)) {
        if (!wb_text_is(value.key, "routes")) {
            wb_json_skip(reader, &value);
            continue;
        }
        has_routes = wb_json_expect(reader, &value, WB_JSON_ARRAY, "\"routes\"");
        while (wb_json_next(reader, &value)) {
            wb_json_set_entry(reader, "routes", routes->list.count + 1);
            if (wb_json_expect(reader, &value, WB_JSON_OBJECT, "it"))
                read_route(reader, WB_PUSH(&routes->list));
        }
        wb_json_set_entry(reader, NULL, 0);
    }
    if (!has_routes)
        wb_json_fail(reader, NULL, "\"routes\" is missing");
}

bool wb_routes_from_json(struct wb_cursor body, struct wb_asked_routes *routes,
                         struct wb_error *err) {
    struct wb_input *input = wb_input_open_bytes(body, err);
    if (input == NULL)
        return false;
    struct wb_json_reader *reader =
        wb_json_reader_new(input, (struct wb_cursor){0}, WB_HTTP_MAX_BODY_SIZE, err);
    struct wb_json_value root;
    if (wb_json_next(reader, &root) && wb_json_expect(reader, &root, WB_JSON_OBJECT, "the body"))
        read_document(reader, routes);
    bool whole = wb_json_finish(reader);
    wb_json_reader_free(reader);
    wb_input_close(input);
    return whole;
}
