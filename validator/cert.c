#include "validator/cert.h"

#include "base/clock.h"
#include "validator/cert_extensions.h"
#include "validator/name.h"

#include <stdio.h>

static const struct wb_field issuer_field = {"the issuer name", "RFC 6487 section 4.4"};
static const struct wb_field subject_field = {"the subject name", "RFC 6487 section 4.5"};

static bool parse_validity(struct wb_cursor *fields, struct wb_cert *cert,
                           struct wb_faults *faults) {
    const char *time_rule = "RFC 5280 section 4.1.2.5";
    const struct wb_field *field = WB_FIELD("the validity", "RFC 6487 section 4.6");
    struct wb_cursor times;
    if (!wb_der_expect(fields, WB_DER_SEQUENCE, &times, field, faults) ||
        !wb_x509_expect_time(&times, WB_TIME_BY_YEAR, &cert->not_before,
                             WB_FIELD("notBefore", time_rule), faults) ||
        !wb_x509_expect_time(&times, WB_TIME_BY_YEAR, &cert->not_after,
                             WB_FIELD("notAfter", time_rule), faults))
        return false;
    wb_der_expect_end(times, field, faults);
    if (cert->not_before > cert->not_after)
        wb_faults_add(faults, field->rule, "notBefore is later than notAfter");
    return true;
}

static bool parse_key(struct wb_cursor *fields, struct wb_cert *cert, struct wb_faults *faults) {
    struct wb_cursor start = *fields, content;
    if (!wb_der_expect(fields, WB_DER_SEQUENCE, &content,
                       WB_FIELD("the public key", "RFC 6487 section 4.7"), faults))
        return false;
    cert->spki = wb_der_taken(start, *fields);
    if (wb_der_take(fields, WB_DER_IMPLICIT + 1, &content))
        wb_faults_add(faults, "RFC 6487 section 4", "an issuerUniqueID is not allowed");
    if (wb_der_take(fields, WB_DER_IMPLICIT + 2, &content))
        wb_faults_add(faults, "RFC 6487 section 4", "a subjectUniqueID is not allowed");
    return true;
}

/* Reads a TBSCertificate, and gives its list of extensions. */
static bool parse_fields(struct wb_cursor fields, struct wb_cert *cert,
                         struct wb_cursor *extensions, struct wb_faults *faults) {
    const struct wb_field *list = WB_FIELD("the list of extensions", "RFC 6487 section 4.8");
    struct wb_cursor wrapper;
    return wb_der_expect_tagged_version(
               &fields, 2, WB_FIELD("the version field (2 stands for v3)", "RFC 6487 section 4.1"),
               faults) &&
           wb_x509_expect_number(&fields, false, &cert->serial,
                                 WB_FIELD("the serial number", "RFC 5280 section 4.1.2.2"),
                                 faults) &&
           wb_x509_expect_algorithm(
               &fields, WB_ALGORITHM_SIGNATURE,
               WB_FIELD("the inner signature algorithm", "RFC 6487 section 4.3"), faults) &&
           wb_der_expect(&fields, WB_DER_SEQUENCE, &cert->issuer, &issuer_field, faults) &&
           parse_validity(&fields, cert, faults) &&
           wb_der_expect(&fields, WB_DER_SEQUENCE, &cert->subject, &subject_field, faults) &&
           parse_key(&fields, cert, faults) &&
           wb_der_expect_only(fields, WB_DER_EXPLICIT + 3, &wrapper, list, faults) &&
           wb_der_expect_only(wrapper, WB_DER_SEQUENCE, extensions, list, faults);
}

static void check_anchor(const struct wb_cert *cert, struct wb_faults *faults) {
    const char *rule = "RFC 8630 section 2.3";
    if (!wb_name_equal(cert->issuer, cert->subject))
        wb_faults_add(faults, rule, "an anchor is self-signed, but its issuer and subject differ");
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++)
        if (cert->claims[kind].form == WB_CLAIM_INHERIT)
            wb_faults_add(faults, rule, "an anchor cannot inherit its %s resources",
                          wb_resource_kind_name(kind));
}

static uint64_t count_asns(const struct wb_cert *cert) {
    struct wb_cursor list = cert->claims[WB_RESOURCE_AS].list;
    uint64_t count = 0;
    for (struct wb_range range; wb_claim_next(&list, WB_RESOURCE_AS, &range);)
        if (range.first <= range.last)
            count += (uint64_t)(range.last - range.first) + 1;
    return count;
}

static void check_router(const struct wb_cert *cert, struct wb_faults *faults) {
    wb_router_spki_check(cert->spki, faults);
    if (cert->claims[WB_RESOURCE_AS].form == WB_CLAIM_INHERIT)
        wb_faults_add(faults, "RFC 8209 section 3.1.3.5",
                      "a router certificate cannot inherit its AS numbers");
    if (count_asns(cert) > WB_ROUTER_ASNS_MOST)
        wb_faults_add(faults, "limit", "the router certificate has more than %d AS numbers",
                      WB_ROUTER_ASNS_MOST);
}

static void check_for_role(const struct wb_cert *cert, struct wb_faults *faults) {
    /* RFC 8209 allows a router's name in UTF-8. In an EE certificate nothing reads the subject, and
     * the issuer is the CA's name, whose string type is judged in the CA's own certificate. */
    bool is_ee = cert->role == WB_CERT_EE;
    wb_name_check(cert->issuer, is_ee, &issuer_field, faults);
    wb_name_check(cert->subject, is_ee || cert->role == WB_CERT_ROUTER, &subject_field, faults);
    if (cert->role == WB_CERT_ROUTER)
        check_router(cert, faults);
    else
        wb_rsa_spki_check(cert->spki, faults);
    if (cert->role == WB_CERT_ANCHOR)
        check_anchor(cert, faults);
}

bool wb_cert_parse(struct wb_cursor bytes, unsigned roles, struct wb_cert *out,
                   struct wb_faults *faults) {
    size_t before = faults->count;
    struct wb_cursor fields, extensions;
    *out = (struct wb_cert){.bytes = bytes};
    if (wb_x509_expect_signed(bytes, &out->signed_part, &fields,
                              WB_FIELD("the certificate", "RFC 5280 section 4.1"), faults) &&
        parse_fields(fields, out, &extensions, faults))
        wb_cert_parse_extensions(extensions, roles, out, faults);
    if (out->decoded)
        check_for_role(out, faults);
    return faults->count == before;
}

bool wb_cert_check_time(const struct wb_cert *cert, int64_t now, struct wb_faults *faults) {
    char text[WB_TIME_TEXT_SIZE];
    if (now < cert->not_before)
        return wb_fault(faults, "RFC 6487 section 4.6.1", "the certificate is not valid until %s",
                        wb_time_text(cert->not_before, text));
    if (now > cert->not_after)
        return wb_fault(faults, "RFC 6487 section 4.6.2", "the certificate expired at %s",
                        wb_time_text(cert->not_after, text));
    return true;
}

const char *wb_serial_text(struct wb_cursor serial, char text[WB_SERIAL_TEXT_SIZE]) {
    size_t size = (size_t)snprintf(text, WB_SERIAL_TEXT_SIZE, "0x");
    if (serial.left > 1 && wb_der_peek(serial, 0))
        wb_skip(&serial, 1);
    for (uint8_t byte; size < WB_SERIAL_TEXT_SIZE && wb_take_u8(&serial, &byte);)
        size += (size_t)snprintf(text + size, WB_SERIAL_TEXT_SIZE - size, "%02x", byte);
    return text;
}

size_t wb_cert_router_keys(const struct wb_cert *cert, struct wb_router_key *keys) {
    struct wb_cursor ski = cert->ski, spki = cert->spki, list = cert->claims[WB_RESOURCE_AS].list;
    struct wb_router_key key = {0};
    uint64_t count = count_asns(cert);
    if (cert->role != WB_CERT_ROUTER || count > WB_ROUTER_ASNS_MOST ||
        !wb_take_copy(&ski, key.ski, sizeof key.ski) ||
        !wb_take_copy(&spki, key.spki, sizeof key.spki))
        return 0;
    for (struct wb_range range; keys != NULL && wb_claim_next(&list, WB_RESOURCE_AS, &range);) {
        for (wb_u128 asn = range.first; asn <= range.last; asn++) {
            key.asn = (uint32_t)asn;
            *keys++ = key;
        }
    }
    return (size_t)count;
}
