#include "base/command/invocation.h"
#include "base/file.h"
#include "tests/support/unit.h"

struct settings {
    bool offline;
    const char *cache;
    struct wb_text_list listen;
    uint64_t refresh;
};

static const struct wb_option options[] = {
    {"offline", WB_OPTION_FLAG, offsetof(struct settings, offline)},
    {"cache-dir", WB_OPTION_TEXT, offsetof(struct settings, cache)},
    {"listen", WB_OPTION_LIST, offsetof(struct settings, listen), .fallback = "default"},
    {"refresh", WB_OPTION_NUMBER, offsetof(struct settings, refresh), .fallback = "600", 1, 999},
    {0},
};
static const struct wb_command serve = {
    .name = "serve",
    .groups = (const struct wb_option_group[]){{NULL, options}, {0}},
    .settings_size = sizeof(struct settings),
    .section = "peer",
};
static const struct wb_option other_options[] = {{"format"}, {0}};
static const struct wb_command other = {
    .name = "other",
    .groups = (const struct wb_option_group[]){{NULL, other_options}, {0}},
};
static const struct wb_command root = {
    .subcommands = (const struct wb_command *const[]){&serve, &other, NULL}};

/* Reads `text` as the settings file, under one more word on the command line. */
static struct wb_invocation *invoke(const char *text, const char *flag, struct wb_error *err) {
    static const char *words[3] = {"--config"};
    char *folder = wb_folder_make_temporary(NULL), *path = wb_format("%s/settings", folder);

    assert_true(wb_file_replace(path, 0644, wb_cursor_of_text(text), NULL));
    words[1] = path;
    words[2] = flag;
    struct wb_command_line line = {&root, &serve, "waybill serve", flag ? 3 : 2, (char **)words};
    struct wb_invocation *call = wb_invocation_read(&line, err);
    wb_folder_remove(folder);
    free(folder);
    free(path);
    return call;
}

static void test_files_as_people_save_them(void **state) {
    static const char *const rows[] = {
        "offline = yes\ncache-dir = /a b\nlisten = [::1]:1\nlisten = x\n",
        "\xef\xbb\xbfOur edge\r\n\r\nOFFLINE\r\nCache_Dir: \"/a b\"\r\nlisten\t[::1]:1\rlisten;x",
        "# note\n  --offline ; why\n;;\n\"cache-dir\"='/a b' # why\nlisten [::1]:1\nlisten=x\n",
        "format=a\nlisten=y\n[Serve]\noffline=on\ncache-dir=/a b\nlisten=[::1]:1\nlisten=x\n",
        "offline=1\ncache-dir=/a b\nlisten=[::1]:1\nlisten=x\n[other]\nformat = csv\n",
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        struct wb_invocation *call = invoke(rows[i], NULL, &err);
        assert_string_equal(err.cause, "");
        const struct settings *settings = call->settings;
        assert_true(settings->offline);
        assert_string_equal(settings->cache, "/a b");
        assert_int_equal(settings->listen.count, 2);
        assert_string_equal(settings->listen.items[0], "[::1]:1");
        assert_int_equal(settings->refresh, 600);
        assert_false(wb_invocation_has(call, "refresh"));
        wb_invocation_free(call);
    }
}

static void test_flags_lie_over_the_file_and_sections_over_both(void **state) {
    struct wb_error err = {0};
    struct wb_invocation *call = invoke(
        "listen = a\nrefresh = 5\n[peer one]\nrefresh = 7\n[peer \"two\"]\nlisten = \"c # d\"\n",
        "--listen=b", &err);
    (void)state;

    const struct settings *top = call->settings;
    assert_int_equal(top->listen.count, 1);
    assert_string_equal(top->listen.items[0], "b");
    assert_int_equal(call->section_count, 2);
    const struct settings *one = call->sections[0].settings, *two = call->sections[1].settings;
    assert_int_equal(one->refresh, 7);
    assert_string_equal(one->listen.items[0], "b");
    assert_string_equal(call->sections[1].name, "two");
    assert_int_equal(two->refresh, 5);
    assert_string_equal(two->listen.items[0], "c # d");
    wb_invocation_free(call);
}

static void test_mistakes_name_line_and_cause(void **state) {
    static const struct {
        const char *text, *flag, *cause;
    } rows[] = {
        {"\nrefrsh 5", NULL, "line 2: unknown option refrsh; did you mean refresh?"},
        {"refresh = 1000", NULL, "line 1: refresh: \"1000\" is not a whole number from 1 to 999"},
        {"refresh = 1\nrefresh = 2", NULL, "line 2: refresh: it is set twice"},
        {"offline = maybe", NULL, "neither yes nor no"},
        {"cache-dir =", NULL, "it needs a value"},
        {"[serve\n", NULL, "line 1: it is neither"},
        {"[srve]\noffline", NULL, "unknown section [srve]"},
        {"[serve]\nformat = csv", NULL, "unknown option format"},
        {"[peer a]\noffline\n[peer b]\noffline\n[peer a]\nrefresh=1", NULL, "comes twice"},
        {"[peer a]\nlog-level = debug", NULL, "belongs at the top"},
        {"at = noon", NULL, "not a time"},
        {"", "--refresh", "--refresh: it needs a value"},
        {"", "extra", "unexpected argument"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        assert_null(invoke(rows[i].text, rows[i].flag, &err));
        assert_contains(err.cause, rows[i].cause);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_files_as_people_save_them),
        cmocka_unit_test(test_flags_lie_over_the_file_and_sections_over_both),
        cmocka_unit_test(test_mistakes_name_line_and_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
