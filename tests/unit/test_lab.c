#include "base/net.h"
#include "bench/lab/lab.h"
#include "tests/support/unit.h"

#include <signal.h>
#include <unistd.h>

static int open_lab(void **state) {
    *state = wb_lab_open(NULL);
    return *state == NULL;
}

static int close_lab(void **state) {
    wb_lab_close(*state);
    return 0;
}

static void test_a_child_gives_its_output_or_its_last_message(void **state) {
    struct wb_error err = {0};
    struct wb_child *child =
        wb_lab_run(*state, WB_ARGV("echo", "a b"), WB_LAB_PATIENCE_SECONDS, &err);

    assert_string_equal(wb_child_output(child), "a b\n");
    assert_true(wb_child_result(child)->peak_bytes > 0);
    assert_null(wb_lab_run(*state, WB_ARGV("sh", "-c", "echo one >&2; echo two >&2; exit 3"),
                           WB_LAB_PATIENCE_SECONDS, &err));
    assert_string_equal(err.cause, "sh ended with status 3: two");
    assert_null(wb_lab_start(*state, WB_ARGV("no-such-program"), &err));
    assert_contains(err.cause, "not installed");
}

static void test_waiting_for_a_log_ends_with_the_child(void **state) {
    struct wb_error err = {0};
    struct wb_child *child =
        wb_lab_start(*state, WB_ARGV("sh", "-c", "echo ready >&2; exec sleep 600"), &err);

    assert_true(wb_child_wait_for_log(child, "ready", WB_LAB_PATIENCE_SECONDS, &err));
    assert_false(wb_child_wait(child, 0, &err));
    wb_child_stop(child);
    assert_int_equal(wb_child_result(child)->status, 128 + SIGTERM);
    assert_false(wb_child_wait_for_log(child, "never", WB_LAB_PATIENCE_SECONDS, &err));
    assert_contains(err.cause, "ended with status");
}

static void test_a_port_can_be_listened_on_again(void **state) {
    const char *text = wb_lab_address(*state);
    struct wb_address address;

    assert_string_not_equal(text, wb_lab_address(*state));
    assert_true(wb_address_parse(text, &address, NULL));
    for (int round = 0; round < 2; round++) {
        int listener = wb_listen(&address, NULL);
        assert_true(listener >= 0 && wb_lab_wait_for_listener(text, NULL));
        close(listener);
    }
}

static void test_an_interruption_ends_waits_and_closing_leaves_nothing(void **state) {
    struct wb_lab *lab = wb_lab_open(NULL);
    struct wb_error err = {0};
    const char *path = wb_lab_text(*state, "%s", wb_lab_write(lab, "file", "text", &err));
    struct wb_child *child = wb_lab_start(lab, WB_ARGV("sleep", "600"), &err);
    pid_t pid = wb_child_pid(child);

    raise(SIGINT);
    assert_false(wb_child_wait(child, WB_LAB_PATIENCE_SECONDS, &err));
    assert_string_equal(err.cause, "interrupted");
    assert_int_equal(access(path, F_OK), 0);
    wb_lab_close(lab);
    assert_int_not_equal(access(path, F_OK), 0);
    assert_int_not_equal(kill(pid, 0), 0);
}

int main(void) {
    /* An interruption lasts, so its test comes last. */
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_child_gives_its_output_or_its_last_message),
        cmocka_unit_test(test_waiting_for_a_log_ends_with_the_child),
        cmocka_unit_test(test_a_port_can_be_listened_on_again),
        cmocka_unit_test(test_an_interruption_ends_waits_and_closing_leaves_nothing),
    };
    return cmocka_run_group_tests(tests, open_lab, close_lab);
}
