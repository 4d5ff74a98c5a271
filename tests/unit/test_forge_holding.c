/* The forge's RFC 3779 encoding against OpenSSL's, on random sets of addresses. */
#include "base/random.h"
#include "bench/forge/holding.h"
#include "tests/support/unit.h"

#include <openssl/x509v3.h>

enum {
    SPAN = 256
};

/* Each family's addresses are 0 to 255 above a base, which may be at either end of the space. */
static void add_random_family(struct wb_random *random, unsigned family, struct wb_holding *ours,
                              IPAddrBlocks *theirs) {
    uint8_t fill = (const uint8_t[]){0x00, 0x5a, 0xff}[wb_random_below(random, 3)];
    size_t last = wb_family_bits(family) / 8 - 1;
    bool held[SPAN + 1] = {0};
    uint8_t low[16], high[16];

    for (uint64_t n = 1 + wb_random_below(random, 12); n > 0; n--) {
        struct wb_prefix prefix = {(uint8_t)family};
        unsigned host_bits = (unsigned)wb_random_below(random, 7);
        memset(prefix.address, fill, last);
        prefix.address[last] = (uint8_t)(wb_random_next(random) << host_bits);
        prefix.length = (uint8_t)(wb_family_bits(family) - host_bits);
        wb_holding_add_prefix(ours, &prefix);
        memset(held + prefix.address[last], true, 1U << host_bits);
    }
    memset(low, fill, sizeof low);
    memset(high, fill, sizeof high);
    for (size_t i = 0; i < SPAN; i++) {
        if (i == 0 || !held[i - 1])
            low[last] = (uint8_t)i;
        high[last] = (uint8_t)i;
        if (held[i] && !held[i + 1])
            assert_true(X509v3_addr_add_range(theirs, family, NULL, low, high));
    }
}

static void test_addresses_are_encoded_as_openssl_does(void **state) {
    struct wb_random random = {1};

    (void)state;
    for (int round = 0; round < 500; round++) {
        IPAddrBlocks *theirs = sk_IPAddressFamily_new_null();
        struct wb_holding ours = {0};
        struct wb_asn der = {0};

        add_random_family(&random, WB_IPV6, &ours, theirs);
        add_random_family(&random, WB_IPV4, &ours, theirs);
        wb_holding_normalize(&ours);
        wb_holding_put_addresses(&der, &ours);
        assert_true(X509v3_addr_canonize(theirs));
        X509_EXTENSION *extension = X509V3_EXT_i2d(NID_sbgp_ipAddrBlock, 1, theirs);
        const ASN1_OCTET_STRING *expected = X509_EXTENSION_get_data(extension);
        assert_int_equal(der.out.size, ASN1_STRING_length(expected));
        assert_memory_equal(der.out.bytes, ASN1_STRING_get0_data(expected), der.out.size);
        X509_EXTENSION_free(extension);
        sk_IPAddressFamily_pop_free(theirs, IPAddressFamily_free);
        wb_buffer_free(&der.out);
        wb_holding_free(&ours);
    }
}

static void test_lists_are_read_and_merged(void **state) {
    struct wb_holding holding = {0};

    (void)state;
    assert_true(wb_holding_parse(&holding, "AS7, 10.0.0.0/31, AS1-AS6, 10.0.0.2 - 10.0.0.9", NULL));
    wb_holding_normalize(&holding);
    assert_int_equal(holding.ranges.count, 2);
    assert_int_equal(holding.ranges.items[0].last, 0x0a000009);
    assert_int_equal(holding.ranges.items[1].last, 7);
    assert_false(wb_holding_has(&holding, WB_IPV6));
    assert_false(wb_holding_parse(&holding, "AS9-AS8", NULL));
    assert_false(wb_holding_parse(&holding, "10.0.0.0-::1", NULL));
    assert_false(wb_holding_parse(&holding, "10.0.0.1/8", NULL));
    wb_holding_free(&holding);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_addresses_are_encoded_as_openssl_does),
        cmocka_unit_test(test_lists_are_read_and_merged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
