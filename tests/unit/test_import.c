#include "base/json_reader.h"
#include "rp/import/vrp_file.h"
#include "tests/support/local_files.h"
#include "tests/support/unit.h"

#define HEADER "ASN,IP Prefix,Max Length,Trust Anchor,Expires\n"
#define NEVER "2147483647"
#define ROA(members) "{'roas': [\n{'asn': 1, 'prefix': '10.0.0.0/8'},\n{" members "}]}"

static void test_each_validators_form(void **state) {
    static const char *const rows[][2] = {
        /* rpki-client */
        {"{'metadata': {'roas': 9, 'talfiles': ['a']}, 'roas': [{'asn': 1, 'prefix': '10.0.0.0/8',"
         " 'maxLength': 9, 'ta': 'ripe', 'expires': 1700000000}], 'nonfunc_cas': [{'ta': 'x'}]}",
         "ripe,1700000000"},
        {HEADER "AS1,10.0.0.0/8,9,ripe,1700000000\n", "ripe,1700000000"},
        /* Routinator */
        {"{'roas': [{'asn': 'AS1', 'prefix': '10.0.0.0/8', 'maxLength': 9, 'ta': 'ripe'}]}",
         "ripe," NEVER},
        {"{'roas': [{'asn': 'AS1', 'prefix': '10.0.0.0/8', 'maxLength': 9, 'source': ["
         "{'tal': 'ripe', 'validity': {'notAfter': '2030-01-01T00:00:00Z'},"
         " 'chainValidity': {'notAfter': '2023-11-14T22:13:20Z'}},"
         "{'tal': 'arin', 'chainValidity': {'notAfter': '2020-01-01T00:00:00Z'}}]}]}",
         "ripe,1700000000"},
        {"'ASN','IP Prefix','Max Length','Trust Anchor'\n'1','10.0.0.0/8','9','ripe'\n",
         "ripe," NEVER},
        {"URI,ASN,IP Prefix,Max Length,Not Before,Not After\n"
         "rsync://a/b.roa,AS1,10.0.0.0/8,9,2020-01-01 00:00:00,2023-11-14 22:13:20\n",
         "unknown,1700000000"},
        /* FORT */
        {"{ 'roas' : [\n  { 'asn' : 'AS1', 'prefix' : '10.0.0.0/8', 'maxLength' : 9 }\n]}",
         "unknown," NEVER},
        {"ASN,Prefix,Max prefix length\nAS1,10.0.0.0/8,9\n", "unknown," NEVER},
        /* StayRTR */
        {"{'metadata':{'vrps':1},'roas':[{'prefix':'10.0.0.0/"
         "8','maxLength':9,'asn':1,'expires':0}],"
         "'bgpsec_keys':null}",
         "unknown," NEVER},
        /* People */
        {" [{'ASN': '1', 'Prefix': '10.0.0.0/8', 'max_length': '9', 'ta': null}]",
         "unknown," NEVER},
        {"My VRPs\r\n\r\nta;MAXLEN;prefix;asn\r\nripe;9;10.0.0.0/8;1\r\n;;;\r\n", "ripe," NEVER},
        {"AS1 10.0.0.0/8 9 ripe 1700000000", "ripe,1700000000"},
        {HEADER "1,10.0.0.0/8,9.0,ripe,1700000000.0\n", "ripe,1700000000"},
        {"10.0.0.0/8,9,AS1\n", "unknown," NEVER},
        {"1,10.0.0.0/8,9,RIPE NCC\n", "RIPE NCC," NEVER},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++) {
        const struct wb_snapshot *snapshot = snapshot_from_text(rows[i][0], NULL);
        char *text = export_as_text(snapshot, WB_EXPORT_RPKI_CLIENT_CSV, NULL);
        char *expected = wb_format(HEADER "AS1,10.0.0.0/8,9,%s\n", rows[i][1]);
        assert_string_equal(text, expected);
        free(expected);
        free(text);
        wb_snapshot_release(snapshot);
    }
}

static void test_three_spellings_an_extra_key_and_no_metadata(void **state) {
    const struct wb_snapshot *snapshot = snapshot_from_text(
        "{'roas': [{'asn': 64500, 'prefix': '192.0.2.0/24', 'maxLength': 24, 'x': {'asn': [1]}},"
        "{'asn': '64501', 'prefix': '192.0.2.0/24', 'maxLength': 24},"
        "{'asn': 'AS64502', 'prefix': '192.0.2.0/24'}]}",
        NULL);
    (void)state;
    assert_int_equal(snapshot->vrp_count, 3);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(snapshot->vrps[i].asn, 64500 + i);
        assert_int_equal(snapshot->vrps[i].max_length, 24);
    }
    assert_int_equal(snapshot->findings->generated, 0);
    assert_int_equal(snapshot->next_expiry, WB_NEVER);
    wb_snapshot_release(snapshot);
}

static void test_keys_aspas_and_build_time(void **state) {
    static const char *const files[] = {
        "{'metadata': {'buildtime': '2023-11-14T22:13:20Z'}, 'roas': [], 'bgpsec_keys': [{'asn': 7,"
        " 'ski': '" SAMPLE_SKI_HEX "', 'pubkey': '" SAMPLE_SPKI "=='}],"
        " 'aspas': [{'customer_asid': 1, 'providers': [3, 2, 3]}]}",
        "{'roas': [], 'bgpsec_keys': [{'asn': 7, 'pubkey': '" SAMPLE_SPKI "', 'ski': "
        "'FB:FF:00:01:02:03:04:05:06:07:08:09:0A:0B:0C:0D:0E:0F:10:11'}], "
        "'provider_authorizations':"
        " {'ipv4': [{'customer_asid': 1, 'providers': [2, 3]}], 'ipv6': [{'customer_asid': 1,"
        " 'providers': [0]}]}, 'metadata': {'generatedTime': '2023-11-14T22:13:20Z'}}",
        "{'metadata': {'generated': 1700000000}, 'roas': [], 'routerKeys': [{'asn': 'AS7', 'SKI': "
        "'" SAMPLE_SKI_BASE64 "', 'routerPublicKey': '" SAMPLE_SPKI "'}],"
        " 'aspas': [{'customer': 'AS1', 'providers': ['AS0', 'AS2', 'AS3']}]}",
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(files); i++) {
        const struct wb_snapshot *snapshot = snapshot_from_text(files[i], NULL);
        assert_int_equal(snapshot->findings->generated, 1700000000);
        assert_int_equal(snapshot->key_count, 1);
        assert_int_equal(snapshot->keys[0].asn, 7);
        assert_memory_equal(snapshot->keys[0].ski, "\xfb\xff\x00\x01", 4);
        assert_int_equal(snapshot->aspa_count, 1);
        assert_int_equal(snapshot->aspas[0].provider_count, 2);
        assert_memory_equal(snapshot->aspas[0].providers, ((uint32_t[]){2, 3}), 8);
        wb_snapshot_release(snapshot);
    }
}

static void assert_refused(const char *text, const char *cause) {
    struct wb_error err = {0};
    if (findings_from_text(text, &err) != NULL)
        fail_msg("accepted: %.200s", text);
    assert_contains(err.cause, cause);
}

static void test_bad_files_are_refused_by_entry(void **state) {
    static const char *const rows[][2] = {
        {ROA("'asn': 1, 'prefix': '192.0.2.0/24', 'maxLength': 23"),
         "line 3: entry 2 of \"roas\": the max length 23 of 192.0.2.0/24"},
        {ROA("'asn': 1, 'prefix': '192.0.2.0/24', 'maxLength': 33"),
         "max length 33 of 192.0.2.0/24"},
        {ROA("'asn': 1, 'prefix': '192.0.2.0/24', 'maxLength': 280"), "max length \"280\""},
        {ROA("'asn': 1, 'prefix': '192.0.2.1/24'"), "\"192.0.2.1/24\" has host bits"},
        {ROA("'asn': -1, 'prefix': '192.0.2.0/24'"), "\"-1\" is not an AS number"},
        {ROA("'asn': 4294967296, 'prefix': '192.0.2.0/24'"), "is not an AS number"},
        {ROA("'asn': [1], 'prefix': '192.0.2.0/24'"), "is not an AS number"},
        {ROA("'asn': null, 'prefix': '192.0.2.0/24'"), "it has no \"asn\""},
        {ROA("'asn': 1, 'asn': 2"), "\"asn\" is given twice"},
        {ROA("'asn': 1, 'prefix': '192.0.2.0/24', 'expires': 1700000000000"), "neither seconds"},
        {ROA("'asn' 1"), "line 3: entry 2 of \"roas\": not valid JSON"},
        {"{'roas': []} {'roas': []}", "not valid JSON"},
        {"{'roas': null}", "must be an array"},
        {"{'error': 'busy'}", "no \"roas\" list"},
        {"{'slurmVersion': 1}", "--slurm"},
        {"{'roas': [], 'aspas': [{'customer': 1, 'providers': [1]}]}", "its own provider"},
        {"{'roas': [], 'aspas': [{'customer': 1, 'providers': []}]}", "no providers"},
        {"{'roas': [], 'routerKeys': [{'pubkey': 'AAAA'}]}", "P-256"},
        {"{'roas': [], 'routerKeys': [{'ski': 'AAAA'}]}", "not 20 bytes"},
        {"", "empty"},
        {" \n", "empty"},
        {HEADER, "no rows"},
        {"<html>502 Bad Gateway</html>", "this is HTML"},
        {HEADER "AS1,192.0.2.0/24,23,a,\n", "line 2: the max length 23"},
        {HEADER "AS1,192.0.2.0/24,33,a,\n", "line 2: the max length 33"},
        {HEADER "AS1,192.0.2.1/24,24,a,\n", "line 2: \"192.0.2.1/24\" has host bits"},
        {"asn,prefix,longest\n1,10.0.0.0/8,24\n", "\"longest\" could be it"},
        {"10.0.0.0/8,#N/A,AS1\n", "in place of a value"},
        {HEADER "#N/A,10.0.0.0/8,8,a,\n", "line 2: \"#N/A\" is no AS number"},
        {HEADER "AS1,10.0.0.0/8,8,a,48396\n", "saved as days"},
        {"10.0.0.0/8,24,30\n", "add a header"},
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(rows); i++)
        assert_refused(rows[i][0], rows[i][1]);
}

/* Every cut of `whole` from `first` on, short of its final line end. */
static void assert_cuts_refused(const char *whole, size_t first) {
    for (size_t size = first; size < strlen(whole) - 1; size++) {
        char *cut = wb_format("%.*s", (int)size, whole);
        assert_refused(cut, "");
        free(cut);
    }
}

static void test_cut_is_never_a_smaller_set(void **state) {
    static const char *const starts[][2] = {
        {HEADER "AS1,10.0.0.0/8,24,ripe,1700000000\n", "AS21,2000::/3,128,ripe,1700000000\n"},
        {"ASN,IP Prefix,Max Length,Trust Anchor\nAS1,10.0.0.0/8,24,ripe\n",
         "AS21,2000::/3,128,ripe\n"},
        {"ASN,Prefix,Max prefix length\nAS1,10.0.0.0/8,24\n", "AS21,2000::/3,128\n"},
        {"AS1,10.0.0.0/8,24,ripe\n", "AS21,2000::/3,128,ripe\n"},
        {"AS1 10.0.0.0/8 24\n", "AS21 11.0.0.0/8 24\n"},
        {"ASN,Prefix\nAS1,10.0.0.0/8\n", "AS21,2000::/48\n"},
    };
    (void)state;
    assert_cuts_refused(ROA("'asn': 2, 'prefix': '10.0.0.0/8'") "\n", 0);
    for (size_t i = 0; i < WB_COUNT(starts); i++) {
        char *whole = wb_format("%s%s", starts[i][0], starts[i][1]);
        assert_cuts_refused(whole, strlen(starts[i][0]) + 1);
        free(whole);
    }
}

static void test_a_long_list_may_not_end_in_an_open_as_number(void **state) {
    struct wb_buffer text = {0};
    (void)state;
    for (unsigned i = 0; i <= 100; i++)
        wb_put_format(&text, "\n10.0.0.0/8 AS%u", i);
    assert_refused(wb_buffer_text(&text), "ends inside the AS number");
    wb_buffer_free(&text);
}

static void test_limits_and_lines_of_long_files(void **state) {
    struct wb_buffer text = {0};
    (void)state;
    wb_put_text(&text, "{'roas': [\n");
    for (unsigned i = 0; i < 3000; i++)
        wb_put_format(&text, "{'asn': %u, 'prefix': '10.0.0.0/8', 'ta': 'a%u'},\n", i, i % 7);
    size_t size = text.size;
    wb_put_text(&text, "{'asn': 1}]}");
    assert_refused(wb_buffer_text(&text),
                   "line 3002: entry 3001 of \"roas\": it has no \"prefix\"");

    text.size = size;
    for (unsigned i = 0; i < WB_MAX_IMPORTED_ANCHORS; i++)
        wb_put_format(&text, "{'asn': 1, 'prefix': '10.0.0.0/8', 'ta': 'b%u'},", i);
    assert_refused(wb_buffer_text(&text), "more than 1000 anchors");

    wb_buffer_clear(&text);
    wb_put_text(&text, HEADER "AS1,10.0.0.0/8,8,");
    memset(wb_put_space(&text, 100), 0xff, 100); /* Each would be written as three. */
    wb_put_text(&text, ",\n");
    assert_refused(wb_buffer_text(&text), "more than 255 bytes");

    for (const char *filler = "[x"; *filler != '\0'; filler++) {
        wb_buffer_clear(&text);
        wb_put_text(&text, *filler == '[' ? "{'a': " : "{'a': '");
        memset(wb_put_space(&text, 2 * WB_MAX_JSON_TOKEN), *filler, 2 * WB_MAX_JSON_TOKEN);
        assert_refused(wb_buffer_text(&text),
                       *filler == '[' ? "nested more than" : "a value of more");
    }
    wb_buffer_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_validators_form),
        cmocka_unit_test(test_three_spellings_an_extra_key_and_no_metadata),
        cmocka_unit_test(test_keys_aspas_and_build_time),
        cmocka_unit_test(test_bad_files_are_refused_by_entry),
        cmocka_unit_test(test_cut_is_never_a_smaller_set),
        cmocka_unit_test(test_a_long_list_may_not_end_in_an_open_as_number),
        cmocka_unit_test(test_limits_and_lines_of_long_files),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
