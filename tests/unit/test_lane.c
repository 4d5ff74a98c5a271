#include "router-ext/relay/lane.h"
#include "tests/support/unit.h"

static void finish(struct wb_job *job) {
    (void)job;
}

static void test_a_burst_of_route_refreshes_takes_many_turns(void **state) {
    static const struct wb_lane_kind kind = {.finish = finish};
    struct wb_bgp_message refresh = {WB_BGP_ROUTE_REFRESH, wb_cursor_of_text("R")};
    struct wb_session session = {0};
    struct wb_buffer out = {0};
    struct wb_lane lane = {.kind = &kind, .session = &session, .out = &out};
    (void)state;

    wb_lane_start(&lane);
    for (int i = 0; i < 3; i++)
        assert_true(wb_lane_push(&lane, &refresh, &(struct wb_bgp_fault){0}));
    for (size_t turn = 1; turn <= 3; turn++) {
        assert_true(wb_lane_advance(&lane));
        assert_int_equal(out.size, turn);
    }
    assert_false(wb_lane_advance(&lane));
    wb_lane_free(&lane);
    wb_buffer_free(&out);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_burst_of_route_refreshes_takes_many_turns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
