/* What a query server says to a router that has a question of each kind open. */
#include "router-ext/lib/query_client.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void on_answer(void *client, const struct wb_answer *answer) {
    wb_query_client_remember(client, answer, answer->body);
    wb_query_client_local_time(client, answer->first_expiry);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    /* It has no descriptors, and with this alarm it never sets a timer. */
    struct wb_context context = {.config = {.timeout_ms = 1, .cache_ttl = 1}, .alarm = 0};
    struct wb_server server = {0};
    struct wb_query_client client;
    struct wb_error err = {0};

    wb_query_client_init(&client, &context);
    client.on_answer = on_answer;
    client.user = &client;
    client.cache.most = 2;
    client.pool.servers[client.pool.count++] = &server;
    for (unsigned type = WB_QUERY_COVERING; type <= WB_QUERY_ASPAS; type++)
        wb_query_client_ask(&client, &(struct wb_query_request){(uint8_t)type, .prefix = {WB_IPV4}},
                            (struct wb_cursor){0}, NULL);
    server.session = wb_query_client_protocol.open(&client, &server);
    if (size != 0 && data[0] != 0)
        wb_query_put_hello(&server.link.in, 0, &(struct wb_query_state){.has_data = true});
    if (size != 0)
        wb_put(&server.link.in, data + 1, size - 1);
    wb_query_client_protocol.serve(&client, &server, &err);

    wb_query_client_protocol.close(&client, &server);
    client.pool.count = 0;
    wb_query_client_close(&client);
    wb_changes_free(&context.changes);
    wb_buffer_free(&server.link.in);
    wb_buffer_free(&server.link.out);
    return 0;
}
