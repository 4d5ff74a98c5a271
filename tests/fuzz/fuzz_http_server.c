/* Requests in two pieces, through each parser that the API's handlers use. */
#include "rp/export/export.h"
#include "rp/http/routes.h"
#include "tests/support/conversation.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void handle(void *user, const struct wb_http_request *request, struct wb_http_reply *reply) {
    struct wb_export_filter filter = {0};
    struct wb_asked_routes routes = {0};
    struct wb_route_row route;
    struct wb_buffer scratch = {0};
    struct wb_cursor query = request->query, name, value;
    struct wb_error err = {0};
    (void)user;
    while (wb_http_next_argument(&query, &scratch, &name, &value))
        wb_export_filter_add(&filter, name, value, &err);
    wb_routes_from_json(request->body, &routes, &err);
    if (!wb_route_from_request(request, &route, &err))
        wb_http_fail(reply, 400, "%s", err.cause);
    else if (!wb_prefix_is_canonical(&route.prefix))
        abort();
    free(routes.list.items);
    wb_export_filter_free(&filter);
    wb_buffer_free(&scratch);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const struct wb_http_route routes[] = {{"/*", handle, handle}, {0}};
    struct wb_http_site site = {routes};
    struct conversation client = conversation_start(&wb_http_protocol, &site);
    struct wb_cursor rest = wb_cursor_of(data, size), first = rest;
    wb_take(&rest, size / 2, &first);
    if (conversation_turn(&client, first) != WB_TURN_CLOSE)
        conversation_turn(&client, rest);
    conversation_end(&client);
    return 0;
}
