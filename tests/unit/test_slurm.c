#include "base/file.h"
#include "base/random.h"
#include "rp/slurm/slurm.h"
#include "tests/support/local_files.h"
#include "tests/support/unit.h"

#define FILTER(entry) SLURM_V2(entry, "", "", "", "", "")
#define KEY_FILTER(entry) SLURM_V2("", entry, "", "", "", "")
#define ASSERTION(entry) SLURM_V2("", "", "", entry, "", "")
#define ASPA(entry) SLURM_V2("", "", "", "", "", entry)
#define KEY(asn)                                                                                   \
    "{'asn': " #asn ", 'SKI': '" SAMPLE_SKI_BASE64 "', 'routerPublicKey': '" SAMPLE_SPKI "'}"
#define V1(more)                                                                                   \
    "{'slurmVersion': 1, 'validationOutputFilters': {'prefixFilters': [], 'bgpsecFilters': "       \
    "[]" more "}, 'locallyAddedAssertions': {'prefixAssertions': [], 'bgpsecAssertions': []}}"

static void test_filters_then_assertions(void **state) {
    const struct wb_snapshot *snapshot = snapshot_from_text(
        "{'roas': [{'asn': 1, 'prefix': '10.0.0.0/8'}, {'asn': 1, 'prefix': '10.1.0.0/16'}],"
        "'routerKeys': [" KEY(1) "," KEY(2) "," KEY(3) "], 'aspas': [{'customer': 1, 'providers': "
                                                       "[2]}, {'customer': 5, 'providers': [6]}]}",
        SLURM_V2("{'prefix': '10.0.0.0/9', 'comment': 'why'}",
                 "{'asn': 1}, {'asn': 2, 'SKI': '" SAMPLE_SKI_BASE64 "'}", "{'customerAsn': 1}",
                 "{'asn': 9, 'prefix': '10.2.0.0/16', 'maxPrefixLength': 20}", KEY(1),
                 "{'customerAsn': 5, 'providerAsns': [7]}"));
    char *csv = export_as_text(snapshot, WB_EXPORT_CSV, NULL);
    (void)state;
    assert_string_equal(strchr(csv, '\n'), "\nAS1,10.0.0.0/8,8,unknown\nAS9,10.2.0.0/16,20,N/A\n");
    const struct wb_slurm_filter *filter =
        wb_slurm_vrp_filter(snapshot->slurm, &snapshot->removed[0].vrp);
    assert_string_equal(filter->path, "a.json");
    assert_string_equal(filter->comment, "why");
    assert_int_equal(filter->line, 2);
    assert_int_equal(snapshot->key_count, 2);
    assert_int_equal(snapshot->keys[0].asn, 1);
    assert_int_equal(snapshot->keys[1].asn, 3);
    assert_int_equal(snapshot->aspa_count, 1);
    assert_int_equal(snapshot->aspas[0].provider_count, 2);

    const struct wb_slurm *by_ski =
        slurm_from_text(KEY_FILTER("{'SKI': '" SAMPLE_SKI_HEX "'}"), V1(""), NULL);
    assert_non_null(wb_slurm_key_filter(by_ski, &snapshot->keys[1]));
    assert_null(wb_slurm_key_filter(by_ski, &(struct wb_router_key){0}));
    wb_slurm_release(by_ski);
    free(csv);
    wb_snapshot_release(snapshot);
}

static void test_bad_file_is_refused_by_name_and_position(void **state) {
    static const char *const rows[][2] = {
        {ASSERTION("{'asn': 1, 'prefix': '192.0.2.0/24', 'maxPrefixLength': 23}"),
         "line 5: entry 1 of \"prefixAssertions\": the max length 23 of 192.0.2.0/24"},
        {ASSERTION("{'asn': 1, 'prefix': '192.0.2.0/24', 'maxPrefixLength': 33}"), "length 33"},
        {ASSERTION("{'asn': 1, 'prefix': '192.0.2.1/24'}"), "\"192.0.2.1/24\" has host bits"},
        {ASSERTION("{'asn': 1, 'prefix': '192.0.2.0/24', 'maxLength': 25}"),
         "\"maxLength\" is not one of asn, prefix, maxPrefixLength, comment"},
        {ASSERTION("{'prefix': '192.0.2.0/24'}"), "\"asn\" is missing"},
        {FILTER("{'comment': 'everything?'}"), "a filter needs"},
        {FILTER("{'asn': 1, 'prefix': null}"), "is not an IP prefix"},
        {FILTER("{'asn': 1, 'asn': 2}"), "given twice"},
        {FILTER("{'asn': 1},"), "line 2: entry 1 of \"prefixFilters\": not valid JSON"},
        {FILTER("1"), "must be an object"},
        {KEY_FILTER("{'SKI': 'Zm9v'}"), "not 20 bytes"},
        {ASPA("{'customerAsn': 1, 'providerAsns': [1]}"), "its own provider"},
        {ASPA("{'customerAsn': 1}"), "\"providerAsns\" is missing"},
        {V1(", 'aspaFilters': []"), "needs slurmVersion 2"},
        {"{'slurmVersion': 3}", "slurmVersion is 3"},
        {"{'slurmVersion': 1}", "\"validationOutputFilters\" is missing"},
        {"{'slurmVersion': 1, 'validationOutputFilters': {", "cut short"},
        {"", "empty"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        assert_null(slurm_from_text(V1(""), rows[i][0], &err));
        assert_string_equal(err.object, "b.json");
        assert_contains(err.cause, rows[i][1]);
    }
}

static void test_files_must_not_overlap(void **state) {
    static const char *const rows[][3] = {
        {FILTER("{'prefix': '10.0.0.0/8'}, {'prefix': '10.0.0.0/16'}"),
         ASSERTION("{'asn': 1, 'prefix': '10.9.0.0/16'}"),
         "line 5: 10.9.0.0/16 overlaps 10.0.0.0/8 on line 2 of a.json"},
        {FILTER("{'prefix': '2001:db8::/32', 'asn': 1}"), FILTER("{'prefix': '::/0', 'asn': 2}"),
         "::/0 overlaps 2001:db8::/32"},
        {KEY_FILTER("{'asn': 1}"), SLURM_V2("", "", "", "", KEY(1), ""), "keys of AS1"},
        {SLURM_V2("", "", "{'customerAsn': 1}", "", "", ""),
         ASPA("{'customerAsn': 1, 'providerAsns': [0]}"), "providers of AS1"},
        {FILTER("{'prefix': '10.0.0.0/9'}, {'asn': 1}"),
         SLURM_V2("{'prefix': '10.128.0.0/9'}, {'prefix': '::/0'}, {'asn': 1}", "{'asn': 1}", "",
                  "", "", ""),
         NULL},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        struct wb_error err = {0};
        const struct wb_slurm *slurm = slurm_from_text(rows[i][0], rows[i][1], &err);
        assert_int_equal(slurm == NULL, rows[i][2] != NULL);
        if (rows[i][2] != NULL)
            assert_contains(err.cause, rows[i][2]);
        wb_slurm_release(slurm);
    }
}

static struct wb_vrp random_vrp(struct wb_random *random) {
    struct wb_vrp vrp = {.prefix.family = (uint8_t)(WB_IPV4 + wb_random_below(random, 2))};
    vrp.prefix.address[0] = (uint8_t)wb_random_next(random);
    vrp.prefix.address[1] = (uint8_t)wb_random_next(random);
    wb_prefix_truncate(&vrp.prefix, 6 + (unsigned)wb_random_below(random, 10));
    vrp.asn = (uint32_t)(wb_random_below(random, 30) << wb_random_below(random, 2) * 18);
    return vrp;
}

static void test_index_agrees_with_a_scan(void **state) {
    enum {
        FILTERS = 300,
        ASN_ALONE = 4,
        PREFIX_ALONE = 60,
        VRPS = 5000
    };
    struct wb_random random = {8416};
    struct wb_vrp filters[FILTERS];
    struct wb_buffer list = {0};
    char text[WB_PREFIX_TEXT_SIZE];
    (void)state;
    for (size_t i = 0; i < FILTERS; i++) {
        filters[i] = random_vrp(&random);
        wb_put_text(&list, i == 0 ? "{" : ", {");
        if (i >= ASN_ALONE)
            wb_put_format(&list, "'prefix': '%s', ", wb_prefix_text(&filters[i].prefix, text));
        if (i < ASN_ALONE || i >= PREFIX_ALONE)
            wb_put_format(&list, "'asn': %u, ", filters[i].asn);
        wb_put_text(&list, "'comment': ''}");
    }
    char *file = wb_format(FILTER("%s"), wb_buffer_text(&list));
    const struct wb_slurm *slurm = slurm_from_text(file, NULL, NULL);
    size_t removed = 0;
    for (size_t round = 0; round < VRPS; round++) {
        struct wb_vrp vrp = random_vrp(&random);
        bool matches = false;
        for (size_t i = 0; i < FILTERS; i++)
            matches |= (i < ASN_ALONE || wb_prefix_covers(&filters[i].prefix, &vrp.prefix)) &&
                       ((i >= ASN_ALONE && i < PREFIX_ALONE) || filters[i].asn == vrp.asn);
        assert_int_equal(wb_slurm_vrp_filter(slurm, &vrp) != NULL, matches);
        removed += matches;
    }
    assert_in_range(removed, VRPS / 20, VRPS / 2);
    wb_slurm_release(slurm);
    wb_buffer_free(&list);
    free(file);
}

static void test_stamp_follows_the_file(void **state) {
    struct wb_error err = {0};
    char *folder = wb_folder_make_temporary(&err), *path = wb_format("%s/local.json", folder);
    char *text = with_double_quotes(V1(""));
    const char *const paths[] = {path};
    (void)state;
    assert_null(wb_slurm_load(paths, 1, &err));
    assert_ptr_equal(err.object, path);
    for (int round = 0; round < 2; round++) {
        uint64_t before = wb_files_stamp(paths, 1);
        assert_int_equal(wb_files_stamp(paths, 1), before);
        assert_true(wb_file_replace(path, 0600, wb_cursor_of_text(text), &err));
        assert_int_not_equal(wb_files_stamp(paths, 1), before);
    }
    const struct wb_slurm *slurm = wb_slurm_load(paths, 1, &err);
    assert_string_equal(wb_slurm_assertions(slurm, 0)->location, path);
    wb_slurm_release(slurm);
    wb_folder_remove(folder);
    free(text);
    free(path);
    free(folder);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_filters_then_assertions),
        cmocka_unit_test(test_bad_file_is_refused_by_name_and_position),
        cmocka_unit_test(test_files_must_not_overlap),
        cmocka_unit_test(test_index_agrees_with_a_scan),
        cmocka_unit_test(test_stamp_follows_the_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
