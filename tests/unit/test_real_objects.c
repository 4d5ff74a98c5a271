/* Our decoder against OpenSSL's on every real object at hand, and against damage to them. */
#include "base/file.h"
#include "base/input.h"
#include "tests/support/shared_data.h"
#include "tests/support/unit.h"
#include "validator/aspa.h"
#include "validator/authority.h"
#include "validator/der.h"
#include "validator/manifest.h"
#include "validator/roa.h"
#include "validator/tak.h"

#include <openssl/cms.h>
#include <openssl/x509v3.h>

enum {
    FILE_MOST = 1 << 20,
    TAR_BLOCK = 512,
    TAR_SIZE_AT = 124,
    TAR_TYPE_AT = 156
};

static void assert_same_bytes(struct wb_cursor ours, const void *theirs, size_t size) {
    assert_true(wb_cursor_equal(ours, wb_cursor_of(theirs, size)));
}

static void assert_same_string(struct wb_cursor ours, const ASN1_STRING *theirs) {
    assert_same_bytes(ours, theirs != NULL ? theirs->data : NULL,
                      theirs != NULL ? (size_t)theirs->length : 0);
}

static void assert_same_integer(struct wb_cursor ours, const ASN1_INTEGER *theirs) {
    if (ours.left > 1 && wb_der_peek(ours, 0))
        wb_skip(&ours, 1);
    assert_same_string(ours, theirs);
}

static void assert_same_time(int64_t ours, const ASN1_TIME *theirs) {
    struct tm parts;
    assert_int_equal(ASN1_TIME_to_tm(theirs, &parts), 1);
    assert_int_equal(ours, timegm(&parts));
}

static void assert_same_name(struct wb_cursor ours, const X509_NAME *theirs) {
    const uint8_t *der;
    size_t size;
    assert_int_equal(X509_NAME_get0_der(theirs, &der, &size), 1);
    assert_true(size > ours.left && size - ours.left <= 4);
    assert_same_bytes(ours, der + size - ours.left, ours.left);
}

static void assert_same_uri(struct wb_cursor ours, const X509 *cert, int extension, int method) {
    AUTHORITY_INFO_ACCESS *list = X509_get_ext_d2i(cert, extension, NULL, NULL);
    const ASN1_STRING *first = NULL;
    for (int i = sk_ACCESS_DESCRIPTION_num(list) - 1; i >= 0; i--)
        if (OBJ_obj2nid(sk_ACCESS_DESCRIPTION_value(list, i)->method) == method)
            first = sk_ACCESS_DESCRIPTION_value(list, i)->location->d.uniformResourceIdentifier;
    assert_same_string(ours, first);
    AUTHORITY_INFO_ACCESS_free(list);
}

static void write_address(wb_u128 number, enum wb_resource_kind kind, uint8_t out[16]) {
    for (unsigned i = wb_resource_bits(kind) / 8; i-- > 0; number >>= 8)
        out[i] = (uint8_t)number;
}

static ASN1_INTEGER *new_integer(wb_u128 value) {
    ASN1_INTEGER *integer = ASN1_INTEGER_new();
    assert_int_equal(ASN1_INTEGER_set_uint64(integer, (uint64_t)value), 1);
    return integer;
}

static void assert_same_extension(const X509 *cert, int nid, void *value) {
    X509_EXTENSION *ours = X509V3_EXT_i2d(nid, 1, value);
    X509_EXTENSION *theirs = X509_get_ext(cert, X509_get_ext_by_NID(cert, nid, -1));
    assert_int_equal(
        ASN1_STRING_cmp(X509_EXTENSION_get_data(ours), X509_EXTENSION_get_data(theirs)), 0);
    X509_EXTENSION_free(ours);
}

/* OpenSSL encodes the ranges that we read, which must give the extensions back. */
static void assert_same_resources(const struct wb_cert *ours, const X509 *theirs) {
    IPAddrBlocks *blocks = sk_IPAddressFamily_new_null();
    ASIdentifiers *numbers = ASIdentifiers_new();
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++) {
        struct wb_cursor list = ours->claims[kind].list;
        if (ours->claims[kind].form == WB_CLAIM_INHERIT && kind == WB_RESOURCE_AS)
            X509v3_asid_add_inherit(numbers, V3_ASID_ASNUM);
        else if (ours->claims[kind].form == WB_CLAIM_INHERIT)
            X509v3_addr_add_inherit(blocks, kind + 1, NULL);
        for (struct wb_range range; wb_claim_next(&list, kind, &range);) {
            uint8_t first[16], last[16];
            write_address(range.first, kind, first);
            write_address(range.last, kind, last);
            if (kind != WB_RESOURCE_AS)
                X509v3_addr_add_range(blocks, kind + 1, NULL, first, last);
            else
                X509v3_asid_add_id_or_range(numbers, V3_ASID_ASNUM, new_integer(range.first),
                                            range.first < range.last ? new_integer(range.last)
                                                                     : NULL);
        }
    }
    assert_int_equal(ours->has_ip_extension,
                     X509_get_ext_by_NID(theirs, NID_sbgp_ipAddrBlock, -1) >= 0);
    assert_int_equal(ours->has_as_extension,
                     X509_get_ext_by_NID(theirs, NID_sbgp_autonomousSysNum, -1) >= 0);
    if (ours->has_ip_extension)
        assert_same_extension(theirs, NID_sbgp_ipAddrBlock, blocks);
    if (ours->has_as_extension)
        assert_same_extension(theirs, NID_sbgp_autonomousSysNum, numbers);
    sk_IPAddressFamily_pop_free(blocks, IPAddressFamily_free);
    ASIdentifiers_free(numbers);
}

static void assert_same_cert(const struct wb_cert *ours, X509 *theirs) {
    const ASN1_BIT_STRING *signature;
    uint8_t *spki = NULL;
    assert_same_integer(ours->serial, X509_get0_serialNumber(theirs));
    assert_same_name(ours->issuer, X509_get_issuer_name(theirs));
    assert_same_name(ours->subject, X509_get_subject_name(theirs));
    assert_same_time(ours->not_before, X509_get0_notBefore(theirs));
    assert_same_time(ours->not_after, X509_get0_notAfter(theirs));
    assert_same_string(ours->ski, X509_get0_subject_key_id(theirs));
    assert_same_string(ours->aki, X509_get0_authority_key_id(theirs));
    X509_get0_signature(&signature, NULL, theirs);
    assert_same_string(ours->signed_part.signature, signature);
    int size = i2d_X509_PUBKEY(X509_get_X509_PUBKEY(theirs), &spki);
    assert_same_bytes(ours->spki, spki, (size_t)size);
    OPENSSL_free(spki);

    assert_same_uri(ours->issuer_uri, theirs, NID_info_access, NID_ad_ca_issuers);
    assert_same_uri(ours->repository_uri, theirs, NID_sinfo_access, NID_caRepository);
    assert_same_uri(ours->manifest_uri, theirs, NID_sinfo_access, NID_rpkiManifest);
    assert_same_uri(ours->notify_uri, theirs, NID_sinfo_access, NID_rpkiNotify);
    assert_same_uri(ours->object_uri, theirs, NID_sinfo_access, NID_signedObject);
    CRL_DIST_POINTS *points = X509_get_ext_d2i(theirs, NID_crl_distribution_points, NULL, NULL);
    GENERAL_NAMES *names = points ? sk_DIST_POINT_value(points, 0)->distpoint->name.fullname : NULL;
    assert_same_string(ours->crl_uri, names ? sk_GENERAL_NAME_value(names, 0)->d.ia5 : NULL);
    CRL_DIST_POINTS_free(points);
    assert_same_resources(ours, theirs);
}

static void compare_cert(struct wb_cursor bytes, struct wb_faults *faults) {
    struct wb_cert ours;
    if (!wb_cert_parse(bytes, WB_CERT_ANCHOR | WB_CERT_CA | WB_CERT_ROUTER, &ours, faults))
        return;
    X509 *theirs = d2i_X509(NULL, &bytes.at, (long)bytes.left);
    assert_same_cert(&ours, theirs);
    X509_free(theirs);
}

static void compare_crl(struct wb_cursor bytes, struct wb_faults *faults) {
    struct wb_crl ours;
    struct wb_crl_entry entry;
    if (!wb_crl_parse(bytes, &ours, faults))
        return;
    X509_CRL *theirs = d2i_X509_CRL(NULL, &bytes.at, (long)bytes.left);
    ASN1_INTEGER *number = X509_CRL_get_ext_d2i(theirs, NID_crl_number, NULL, NULL);
    AUTHORITY_KEYID *aki = X509_CRL_get_ext_d2i(theirs, NID_authority_key_identifier, NULL, NULL);
    assert_same_integer(ours.number, number);
    assert_same_string(ours.aki, aki->keyid);
    assert_same_name(ours.issuer, X509_CRL_get_issuer(theirs));
    assert_same_time(ours.this_update, X509_CRL_get0_lastUpdate(theirs));
    assert_same_time(ours.next_update, X509_CRL_get0_nextUpdate(theirs));
    for (int i = 0; i < sk_X509_REVOKED_num(X509_CRL_get_REVOKED(theirs)); i++) {
        const X509_REVOKED *revoked = sk_X509_REVOKED_value(X509_CRL_get_REVOKED(theirs), i);
        assert_true(wb_crl_next(&ours.entries, &entry));
        assert_same_integer(entry.serial, X509_REVOKED_get0_serialNumber(revoked));
        assert_same_time(entry.revoked_at, X509_REVOKED_get0_revocationDate(revoked));
    }
    assert_false(wb_crl_next(&ours.entries, &entry));
    ASN1_INTEGER_free(number);
    AUTHORITY_KEYID_free(aki);
    X509_CRL_free(theirs);
}

/* OpenSSL knows no RPKI content, so this lists the primitive values that it finds there. */
static void flatten(const ASN1_STRING *der, STACK_OF(ASN1_TYPE) * values) {
    const uint8_t *at = der->data;
    ASN1_SEQUENCE_ANY *items = d2i_ASN1_SEQUENCE_ANY(NULL, &at, der->length);
    assert_non_null(items);
    for (int i = 0; i < sk_ASN1_TYPE_num(items); i++) {
        ASN1_TYPE *item = sk_ASN1_TYPE_value(items, i);
        if (item->type == V_ASN1_SEQUENCE) {
            flatten(item->value.sequence, values);
            ASN1_TYPE_free(item);
        } else {
            sk_ASN1_TYPE_push(values, item);
        }
    }
    sk_ASN1_TYPE_free(items);
}

struct values {
    STACK_OF(ASN1_TYPE) * all;
    int next;
};

/* The next value if it has this type, or NULL. */
static const ASN1_STRING *take_value(struct values *values, int type) {
    const ASN1_TYPE *value = sk_ASN1_TYPE_value(values->all, values->next);
    if (value == NULL || value->type != type)
        return NULL;
    values->next++;
    return value->value.asn1_string;
}

static void assert_same_roa(struct wb_roa_vrps vrps, struct values *values) {
    unsigned family = 0;
    assert_int_equal(vrps.asn, ASN1_INTEGER_get(take_value(values, V_ASN1_INTEGER)));
    for (struct wb_vrp vrp; wb_roa_next(&vrps, &vrp);) {
        const ASN1_STRING *afi = take_value(values, V_ASN1_OCTET_STRING);
        const ASN1_STRING *bits = take_value(values, V_ASN1_BIT_STRING);
        const ASN1_STRING *max_length = take_value(values, V_ASN1_INTEGER);
        family = afi != NULL ? afi->data[1] : family;
        assert_int_equal(vrp.prefix.family, family);
        assert_int_equal(vrp.prefix.length, 8 * bits->length - (bits->flags & 7));
        assert_same_string(wb_cursor_of(vrp.prefix.address, (vrp.prefix.length + 7U) / 8), bits);
        assert_int_equal(vrp.max_length,
                         max_length ? ASN1_INTEGER_get(max_length) : vrp.prefix.length);
    }
}

static void assert_same_manifest(struct wb_manifest *ours, struct values *values) {
    assert_same_integer(ours->number, take_value(values, V_ASN1_INTEGER));
    assert_same_time(ours->version.this_update, take_value(values, V_ASN1_GENERALIZEDTIME));
    assert_same_time(ours->next_update, take_value(values, V_ASN1_GENERALIZEDTIME));
    assert_non_null(take_value(values, V_ASN1_OBJECT));
    for (struct wb_manifest_entry entry; wb_manifest_next(&ours->entries, &entry);) {
        assert_same_string(entry.name, take_value(values, V_ASN1_IA5STRING));
        assert_same_string(entry.hash, take_value(values, V_ASN1_BIT_STRING));
    }
}

static void assert_same_aspa(struct wb_aspa_object *ours, struct values *values) {
    assert_non_null(take_value(values, V_ASN1_OTHER));
    assert_int_equal(ours->customer, ASN1_INTEGER_get(take_value(values, V_ASN1_INTEGER)));
    for (uint32_t provider; wb_aspa_next(&ours->providers, &provider);)
        assert_int_equal(provider, ASN1_INTEGER_get(take_value(values, V_ASN1_INTEGER)));
}

static void assert_same_wrapper(const struct wb_signed_object *ours, CMS_ContentInfo *theirs) {
    STACK_OF(X509) *certs = CMS_get1_certs(theirs);
    CMS_SignerInfo *signer = sk_CMS_SignerInfo_value(CMS_get0_SignerInfos(theirs), 0);
    int at = CMS_signed_get_attr_by_NID(signer, NID_pkcs9_signingTime, -1);
    assert_same_cert(&ours->ee, sk_X509_value(certs, 0));
    assert_same_string(ours->content, *CMS_get0_content(theirs));
    assert_same_string(ours->signature, CMS_SignerInfo_get0_signature(signer));
    assert_same_time(ours->signing_time,
                     X509_ATTRIBUTE_get0_type(CMS_signed_get_attr(signer, at), 0)->value.utctime);
    assert_int_equal(CMS_verify(theirs, NULL, NULL, NULL, NULL, CMS_NO_SIGNER_CERT_VERIFY), 1);
    sk_X509_pop_free(certs, X509_free);
}

static void compare_signed(struct wb_cursor bytes, enum wb_object_type type,
                           struct wb_faults *faults) {
    union {
        struct wb_signed_object object; /* The first member of each of the others. */
        struct wb_roa roa;
        struct wb_manifest manifest;
        struct wb_aspa_object aspa;
        struct wb_tak tak;
    } ours;
    bool parsed = type == WB_TYPE_ROA        ? wb_roa_parse(bytes, &ours.roa, faults)
                  : type == WB_TYPE_MANIFEST ? wb_manifest_parse(bytes, &ours.manifest, faults)
                  : type == WB_TYPE_ASPA     ? wb_aspa_parse(bytes, &ours.aspa, faults)
                                             : wb_tak_parse(bytes, &ours.tak, faults);
    if (parsed && wb_signed_object_verify(&ours.object, ours.object.ee.spki, faults)) {
        CMS_ContentInfo *theirs = d2i_CMS_ContentInfo(NULL, &bytes.at, (long)bytes.left);
        struct values values = {sk_ASN1_TYPE_new_null()};
        assert_same_wrapper(&ours.object, theirs);
        if (type != WB_TYPE_TAK)
            flatten(*CMS_get0_content(theirs), values.all);
        if (type == WB_TYPE_ROA)
            assert_same_roa(ours.roa.vrps, &values);
        else if (type == WB_TYPE_MANIFEST)
            assert_same_manifest(&ours.manifest, &values);
        else if (type == WB_TYPE_ASPA)
            assert_same_aspa(&ours.aspa, &values);
        assert_int_equal(values.next, sk_ASN1_TYPE_num(values.all));
        sk_ASN1_TYPE_pop_free(values.all, ASN1_TYPE_free);
        CMS_ContentInfo_free(theirs);
    }
    wb_signed_object_release(&ours.object);
}

static void compare(struct wb_cursor bytes) {
    enum wb_object_type type = wb_object_type_of_content(bytes);
    struct wb_error err = {0};
    struct wb_faults faults = {&err, 1, .strict = true};
    if (type == WB_TYPE_CERT)
        compare_cert(bytes, &faults);
    else if (type == WB_TYPE_CRL)
        compare_crl(bytes, &faults);
    else
        compare_signed(bytes, type, &faults);
    assert_string_equal(err.cause, "");
}

static void test_the_pilot_repository(void **state) {
    struct wb_input *input = wb_input_open(shared_data("ripe-pilot/tree.tar.gz"), NULL);
    struct wb_buffer tar = {0};
    struct wb_cursor piece, header, file;
    size_t files = 0;
    (void)state;
    while (wb_input_next(input, &piece, NULL) && piece.left != 0)
        wb_put_cursor(&tar, piece);
    for (struct wb_cursor in = wb_buffer_cursor(&tar); wb_take(&in, TAR_BLOCK, &header);) {
        size_t size = strtoul((const char *)header.at + TAR_SIZE_AT, NULL, 8);
        assert_true(wb_take(&in, size, &file) && wb_skip(&in, -size % TAR_BLOCK));
        if (header.at[TAR_TYPE_AT] == '0') {
            compare(file);
            files++;
        }
    }
    assert_true(files >= 1766);
    wb_buffer_free(&tar);
    wb_input_close(input);
}

static struct wb_buffer read_shared(const char *name) {
    struct wb_buffer file = {0};
    assert_true(wb_file_read(shared_data(name), FILE_MOST, &file, NULL));
    return file;
}

static void test_single_objects(void **state) {
    static const char *const names[] = {
        "objects/ta.cer",
        "objects/ta.crl",
        "objects/ta.mft",
        "objects/ca1.cer",
        "objects/ca1.crl",
        "objects/ca1.mft",
        "objects/router.cer",
        "objects/large.roa",
        "objects/example-ripe.roa",
        "objects/example.tak",
        "objects/GOOD-profile-15-APNIC-rpki-aspa-demo-AS1000.asa",
        "objects/GOOD-profile-15-draft-ietf-sidrops-profile-15-sample.asa",
        "objects/GOOD-profile-15-rpki-commons-propertytest-sample.asa",
    };
    (void)state;
    for (size_t i = 0; i < WB_COUNT(names); i++) {
        struct wb_buffer file = read_shared(names[i]);
        compare(wb_buffer_cursor(&file));
        wb_buffer_free(&file);
    }
}

static bool is_valid_manifest(struct wb_cursor bytes, const struct wb_authority *ca) {
    const int64_t now = 1554552000; /* 2019-04-06T12:00:00Z */
    struct wb_faults faults = {0};
    struct wb_manifest manifest;
    bool valid = wb_manifest_parse(bytes, &manifest, &faults) &&
                 wb_authority_check_object(ca, &manifest.object, NULL, now, &faults);
    wb_signed_object_release(&manifest.object);
    return valid;
}

static void test_no_damaged_copy_is_valid(void **state) {
    struct wb_buffer ca_file = read_shared("objects/ca1.cer"),
                     file = read_shared("objects/ca1.mft");
    struct wb_cert cert;
    (void)state;
    assert_true(wb_cert_parse(wb_buffer_cursor(&ca_file), WB_CERT_CA, &cert, WB_FIRST_FAULT(NULL)));
    struct wb_authority *ca = wb_authority_new(&cert, NULL, WB_FIRST_FAULT(NULL));
    assert_true(is_valid_manifest(wb_buffer_cursor(&file), ca));
    for (size_t i = 0; i < file.size; i++) {
        assert_false(is_valid_manifest(wb_cursor_of(file.bytes, i), ca));
        for (unsigned bit = 0; bit < 8; bit++) {
            file.bytes[i] ^= 1U << bit;
            if (is_valid_manifest(wb_buffer_cursor(&file), ca))
                fail_msg("still valid with bit %u of byte %zu flipped", bit, i);
            file.bytes[i] ^= 1U << bit;
        }
    }
    wb_authority_free(ca);
    wb_buffer_free(&ca_file);
    wb_buffer_free(&file);
}

static void test_a_router_certificate_gives_a_key_for_each_as(void **state) {
    static struct wb_router_key keys[6003];
    struct wb_buffer file = read_shared("objects/router.cer");
    struct wb_cert cert;
    (void)state;
    assert_true(wb_cert_parse(wb_buffer_cursor(&file), WB_CERT_CA | WB_CERT_ROUTER, &cert,
                              WB_FIRST_FAULT(NULL)));
    assert_int_equal(wb_cert_router_keys(&cert, NULL), WB_COUNT(keys));
    wb_cert_router_keys(&cert, keys);
    assert_int_equal(keys[0].asn, 3000);
    assert_int_equal(keys[6001].asn, 9001);
    assert_int_equal(keys[6002].asn, 199664);
    assert_same_bytes(cert.spki, keys[6002].spki, WB_ROUTER_SPKI_SIZE);
    assert_same_bytes(cert.ski, keys[6002].ski, WB_KEY_ID_SIZE);
    wb_buffer_free(&file);
}

static void test_a_manifest_is_bound_to_its_location(void **state) {
    struct wb_buffer file = read_shared("objects/ta.mft");
    struct wb_faults faults = {0};
    struct wb_manifest manifest;
    (void)state;
    assert_true(wb_manifest_parse(wb_buffer_cursor(&file), &manifest, &faults));
    assert_true(wb_manifest_check_location(
        &manifest, WB_BYTES("rsync://rpki.ripe.net/repository/ripe-ncc-ta.mft"), &faults));
    assert_false(wb_manifest_check_location(
        &manifest, WB_BYTES("rsync://rpki.ripe.net/repository/other.mft"), &faults));
    wb_signed_object_release(&manifest.object);
    wb_buffer_free(&file);
}

static void test_a_lapse_counts_only_when_strict(void **state) {
    static const char *const names[] = {"conformance/root/badCertSubjectUtf.cer",
                                        "conformance/root/badCertUnkExtension.cer"};
    (void)state;
    for (size_t i = 0; i < WB_COUNT(names); i++) {
        struct wb_buffer file = read_shared(names[i]);
        struct wb_faults lenient = {0}, strict = {.strict = true};
        struct wb_cert cert;
        assert_true(wb_cert_parse(wb_buffer_cursor(&file), WB_CERT_CA, &cert, &lenient));
        assert_false(wb_cert_parse(wb_buffer_cursor(&file), WB_CERT_CA, &cert, &strict));
        wb_buffer_free(&file);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_pilot_repository),
        cmocka_unit_test(test_single_objects),
        cmocka_unit_test(test_no_damaged_copy_is_valid),
        cmocka_unit_test(test_a_router_certificate_gives_a_key_for_each_as),
        cmocka_unit_test(test_a_manifest_is_bound_to_its_location),
        cmocka_unit_test(test_a_lapse_counts_only_when_strict),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
