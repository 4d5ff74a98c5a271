/* A speaker that links libwaybill, for 192.0.2.0/24 from AS1 to AS2:
 *     path_host QUERY-SERVER KEY HEX SCHEME [PARAMETERS]
 * prints its verdict on the attribute HEX, and the attribute with which AS2 sends the route to AS3.
 */
#include "base/encoding.h"
#include "router-ext/waybill.h"

#include <poll.h>
#include <stdio.h>
#include <time.h>

int main(int argc, char **argv) {
    static const uint32_t path[] = {2, 1};
    uint8_t attribute[WB_ATTRIBUTES_BUDGET];
    size_t size = argc >= 5 ? strlen(argv[3]) / 2 : SIZE_MAX;

    if (size > sizeof attribute || !wb_hex_parse(wb_cursor_of_text(argv[3]), attribute, size))
        return 2;
    struct wb_router_config config = {sizeof config, WB_MODE_QUERY,
                                      .query_servers = (const char *const *)&argv[1],
                                      .query_server_count = 1, .timeout_ms = 60000};
    struct wb_route route = {
        sizeof route,     {1, {192, 0, 2}, 24}, 1, attribute, size, .neighbor_as = 1,
        .path = path + 1, .path_length = 1};
    struct wb_path_keys *keys = wb_path_keys_new(argv[4], argv[2], argv[5], NULL);
    struct wb_router *router = wb_router_new(&config, NULL);
    const struct wb_signed_path *result;

    while ((result = wb_router_verify_path(router, keys, &route, 2))->state ==
           WB_SIGNED_UNCHECKED) {
        poll(&(struct pollfd){wb_router_fd(router), POLLIN}, 1, -1);
        wb_router_process(router);
    }
    printf("%s\n", result->state == WB_SIGNED_VERIFIED ? "verified" : result->cause);
    route.path = path;
    route.path_length = 2;
    result = wb_path_sign(keys, &route, 3, time(NULL) + 3600, WB_ATTRIBUTES_BUDGET);
    for (size_t i = 0; i < result->value_size; i++)
        printf("%02x", result->value[i]);
    printf("\n");
    wb_path_keys_free(keys);
    wb_router_free(router);
    return 0;
}
