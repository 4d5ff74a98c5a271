/* libwaybill's contract with its host, as far as it needs no RP. No router here is ever run, so
 * nothing connects. */
#include "router-ext/waybill.h"
#include "tests/support/unit.h"

static const char *const servers[] = {"127.0.0.1:1"};
static const struct wb_router_config good = {
    .size = sizeof good, .mode = WB_MODE_QUERY, .query_servers = servers, .query_server_count = 1};

static void assert_refused(const struct wb_router_config *config, const char *cause) {
    char error[WB_MESSAGE_SIZE];

    assert_null(wb_router_new(config, error));
    assert_contains(error, cause);
    assert_null(wb_router_new(config, NULL));
}

static void test_wrong_settings_say_why(void **state) {
    struct wb_router_config config = good;

    (void)state;
    assert_refused(NULL, "size");
    config.size = 0;
    assert_refused(&config, "size");
    config = good;
    config.mode = WB_MODE_AUTO;
    assert_refused(&config, "needs an RTR server");
    config = good;
    config.query_server_count = 17;
    assert_refused(&config, "limit of 16");
    config = good;
    config.query_tls = true;
    config.tls_ca_file = "/nonexistent/ca.pem";
    assert_refused(&config, "/nonexistent/ca.pem");
}

static void test_structs_of_other_versions(void **state) {
    struct {
        struct wb_router_config config;
        uint64_t later;
    } longer = {good, 0};
    struct wb_router_config shorter = good;

    (void)state;
    shorter.size = offsetof(struct wb_router_config, rtr_tls);
    shorter.tls_ca_file = "past the end";
    struct wb_router *router = wb_router_new(&shorter, NULL);
    assert_non_null(router);
    longer.config.size = sizeof longer;
    assert_true(wb_router_configure(router, &longer.config, NULL));
    longer.later = 1;
    assert_refused(&longer.config, "later libwaybill");
    wb_router_free(router);
}

static void must_not_be_called(void *user, const struct wb_verdict *verdict) {
    (void)user;
    fail_msg("a verdict came: %s", wb_origin_state_name(verdict->origin));
}

static enum wb_progress_state submit(struct wb_router *router, struct wb_route route) {
    const struct wb_verdict *verdict;

    route.size = sizeof route;
    return wb_router_judge_start(router, &route, &verdict, must_not_be_called, NULL);
}

static void test_malformed_routes_are_refused(void **state) {
    static const struct wb_route routes[] = {
        {.prefix = {.family = 3}},
        {.prefix = {.family = 1, .length = 33}},
        {.prefix = {.family = 2, .length = 129}},
        {.prefix = {.family = 1}, .attribute_size = 1},
        {.prefix = {.family = 1}, .role = WB_ROLE_PEER, .path_length = 1},
        {.prefix = {.family = 1}, .role = WB_ROLE_ROUTE_SERVER_CLIENT + 1},
    };
    struct wb_router *router = wb_router_new(&good, NULL);

    (void)state;
    for (size_t i = 0; i < sizeof routes / sizeof routes[0]; i++)
        assert_int_equal(submit(router, routes[i]), WB_REFUSED);
    wb_router_free(router);
}

static unsigned count_until_busy(size_t attribute_size) {
    static uint8_t attribute[2052] = {1, 1, 8, 0};
    struct wb_router_config config = good;
    unsigned count = 0;

    config.mode = WB_MODE_ATTACH;
    struct wb_router *router = wb_router_new(&config, NULL);
    struct wb_route route = {
        .prefix.family = 1, .attribute = attribute, .attribute_size = attribute_size};
    while (submit(router, route) == WB_PENDING) {
        count++;
        memcpy(attribute + 4, &count, sizeof count);
    }
    assert_int_equal(wb_router_stats(router)->pending, count);
    wb_router_free(router);
    return count;
}

static void test_pending_work_is_bounded(void **state) {
    (void)state;
    assert_int_equal(count_until_busy(0), 4096);
    assert_int_equal(count_until_busy(2052), 512);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_wrong_settings_say_why),
        cmocka_unit_test(test_structs_of_other_versions),
        cmocka_unit_test(test_malformed_routes_are_refused),
        cmocka_unit_test(test_pending_work_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
