/* Which extensions each kind of certificate has, and what is in them (RFC 6487 section 4.8,
 * RFC 8209 section 3.1.3). */
#include "validator/cert_extensions.h"

#include "validator/claims.h"
#include "validator/name.h"
#include "validator/oid.h"

enum extension {
    BASIC_CONSTRAINTS,
    SUBJECT_KEY_ID,
    AUTHORITY_KEY_ID,
    KEY_USAGE,
    EXTENDED_KEY_USAGE,
    CRL_POINTS,
    AUTHORITY_ACCESS,
    SUBJECT_ACCESS,
    POLICIES,
    IP_RESOURCES,
    AS_RESOURCES,
    EXTENSIONS,
};

enum {
    AUTHORITIES = WB_CERT_ANCHOR | WB_CERT_CA,
    ISSUED = WB_CERT_CA | WB_CERT_EE | WB_CERT_ROUTER,
    ALL = WB_CERT_ANCHOR | ISSUED,

    DIGITAL_SIGNATURE = 0x80,
    KEY_CERT_SIGN = 0x04,
    CRL_SIGN = 0x02,
};

#define KIND(oid, name, section, critical)                                                         \
    { WB_BYTES_INIT(oid), {"the " name " extension", "RFC 6487 section 4.8." section}, critical }

static const struct wb_extension_kind kinds[EXTENSIONS] = {
    [BASIC_CONSTRAINTS] = KIND(WB_OID_BASIC_CONSTRAINTS, "basic constraints", "1", true),
    [SUBJECT_KEY_ID] = KIND(WB_OID_SUBJECT_KEY_ID, "subject key identifier", "2", false),
    [AUTHORITY_KEY_ID] = KIND(WB_OID_AUTHORITY_KEY_ID, "authority key identifier", "3", false),
    [KEY_USAGE] = KIND(WB_OID_KEY_USAGE, "key usage", "4", true),
    [EXTENDED_KEY_USAGE] = KIND(WB_OID_EXTENDED_KEY_USAGE, "extended key usage", "5", false),
    [CRL_POINTS] = KIND(WB_OID_CRL_POINTS, "CRL distribution points", "6", false),
    [AUTHORITY_ACCESS] = KIND(WB_OID_AUTHORITY_ACCESS, "authority information access", "7", false),
    [SUBJECT_ACCESS] = KIND(WB_OID_SUBJECT_ACCESS, "subject information access", "8", false),
    [POLICIES] = KIND(WB_OID_POLICIES, "certificate policies", "9", true),
    [IP_RESOURCES] = KIND(WB_OID_IP_RESOURCES, "IP resources", "10", true),
    [AS_RESOURCES] = KIND(WB_OID_AS_RESOURCES, "AS resources", "11", true),
};

static const struct wb_extension_profile profile = {kinds, EXTENSIONS, "RFC 6487 section 4.8",
                                                    true};

static void parse_basic_constraints(struct wb_cursor value, const struct wb_field *field,
                                    struct wb_cert *cert, struct wb_faults *faults) {
    struct wb_cursor fields, flag;
    (void)cert;
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &fields, field, faults))
        return;
    if (!wb_der_take(&fields, WB_DER_BOOLEAN, &flag) || !wb_cursor_equal(flag, WB_BYTES("\xff")))
        wb_faults_add(faults, field->rule, "%s does not set cA", field->name);
    if (fields.left != 0)
        wb_faults_add(faults, field->rule, "%s has a path length", field->name);
}

static void parse_subject_key_id(struct wb_cursor value, const struct wb_field *field,
                                 struct wb_cert *cert, struct wb_faults *faults) {
    uint8_t id[WB_KEY_ID_SIZE];
    if (!wb_der_expect_only(value, WB_DER_OCTET_STRING, &cert->ski, field, faults))
        return;
    if (cert->ski.left != WB_KEY_ID_SIZE)
        wb_faults_add(faults, field->rule, "the subject key identifier has %zu bytes, not 20",
                      cert->ski.left);
    else if (!wb_key_id(cert->spki, id) || !wb_cursor_equal(cert->ski, wb_cursor_of(id, sizeof id)))
        wb_faults_add(faults, field->rule,
                      "the subject key identifier is not the SHA-1 hash of the public key");
}

static void parse_authority_key_id(struct wb_cursor value, const struct wb_field *field,
                                   struct wb_cert *cert, struct wb_faults *faults) {
    cert->aki = wb_x509_parse_aki(value, faults);
    if (cert->role == WB_CERT_ANCHOR && !wb_cursor_equal(cert->aki, cert->ski))
        wb_faults_add(faults, field->rule,
                      "an anchor's authority key identifier must equal its subject key identifier");
}

static void parse_key_usage(struct wb_cursor value, const struct wb_field *field,
                            struct wb_cert *cert, struct wb_faults *faults) {
    bool is_authority = (cert->role & AUTHORITIES) != 0;
    struct wb_der_bits bits;
    uint8_t usage = 0, later = 0;
    if (!wb_der_expect_bits(&value, &bits, field, faults))
        return;
    wb_der_expect_end(value, field, faults);
    bool is_shortest = bits.bytes.left == 1 && bits.unused == (is_authority ? 1 : 7);
    wb_take_u8(&bits.bytes, &usage);
    for (uint8_t byte; wb_take_u8(&bits.bytes, &byte);)
        later |= byte;
    if (later != 0 || usage != (is_authority ? KEY_CERT_SIGN | CRL_SIGN : DIGITAL_SIGNATURE))
        wb_faults_add(faults, field->rule, "the key usage must be %s, and nothing else",
                      is_authority ? "keyCertSign and cRLSign" : "digitalSignature");
    else if (!is_shortest)
        wb_lapse(faults, field->rule, "the key usage has trailing zero bits, which DER omits");
}

static void parse_extended_key_usage(struct wb_cursor value, const struct wb_field *field,
                                     struct wb_cert *cert, struct wb_faults *faults) {
    struct wb_cursor purposes, purpose;
    bool is_router = false;
    (void)cert;
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &purposes, field, faults))
        return;
    while (purposes.left != 0 && wb_der_expect(&purposes, WB_DER_OID, &purpose,
                                               WB_FIELD("a key purpose", field->rule), faults))
        is_router |= WB_OID_IS(purpose, WB_OID_BGPSEC_ROUTER);
    if (!is_router)
        wb_faults_add(faults, "RFC 8209 section 3.1.3.2", "%s lacks id-kp-bgpsec-router",
                      field->name);
}

static void check_qualifiers(struct wb_cursor rest, struct wb_faults *faults) {
    struct wb_cursor list, qualifier, oid, uri;
    if (!wb_der_only(rest, WB_DER_SEQUENCE, &list) ||
        !wb_der_only(list, WB_DER_SEQUENCE, &qualifier) ||
        !wb_der_take(&qualifier, WB_DER_OID, &oid) || !WB_OID_IS(oid, WB_OID_CPS_QUALIFIER) ||
        !wb_der_only(qualifier, WB_DER_IA5_STRING, &uri))
        wb_faults_add(faults, "RFC 7318 section 2",
                      "the policy may have one qualifier, a CPS pointer, and no other");
}

static void parse_policies(struct wb_cursor value, const struct wb_field *field,
                           struct wb_cert *cert, struct wb_faults *faults) {
    const struct wb_field *policy_field = WB_FIELD("the policy", field->rule);
    struct wb_cursor policies, policy, oid;
    char text[WB_OID_TEXT_SIZE];
    (void)cert;
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &policies, field, faults) ||
        !wb_der_expect(&policies, WB_DER_SEQUENCE, &policy, policy_field, faults) ||
        !wb_der_expect(&policy, WB_DER_OID, &oid, policy_field, faults))
        return;
    if (policies.left != 0)
        wb_faults_add(faults, field->rule, "there is more than one policy");
    if (WB_OID_IS(oid, WB_OID_RPKI_POLICY_V2))
        wb_faults_add(faults, field->rule, "the policy is that of RFC 8360, which is not accepted");
    else if (!WB_OID_IS(oid, WB_OID_RPKI_POLICY))
        wb_faults_add(faults, field->rule, "the policy is %s, not id-cp-ipAddr-asNumber",
                      wb_der_oid_text(oid, text));
    if (policy.left != 0)
        check_qualifiers(policy, faults);
}

static void parse_ip_resources(struct wb_cursor value, const struct wb_field *field,
                               struct wb_cert *cert, struct wb_faults *faults) {
    (void)field;
    cert->has_ip_extension = true;
    wb_claims_parse_ip(value, cert->claims, faults);
}

static void parse_as_resources(struct wb_cursor value, const struct wb_field *field,
                               struct wb_cert *cert, struct wb_faults *faults) {
    (void)field;
    cert->has_as_extension = true;
    wb_claims_parse_as(value, cert->claims, faults);
}

static const struct usage {
    unsigned required, allowed; /* Roles. */
    void (*parse)(struct wb_cursor value, const struct wb_field *field, struct wb_cert *cert,
                  struct wb_faults *faults);
    const char *router_rule; /* Where RFC 8209 has its own. */
} usages[EXTENSIONS] = {
    [BASIC_CONSTRAINTS] = {AUTHORITIES, AUTHORITIES, parse_basic_constraints,
                           "RFC 8209 section 3.1.3.1"},
    [SUBJECT_KEY_ID] = {ALL, ALL, parse_subject_key_id},
    [AUTHORITY_KEY_ID] = {ISSUED, ALL, parse_authority_key_id},
    [KEY_USAGE] = {ALL, ALL, parse_key_usage},
    [EXTENDED_KEY_USAGE] = {WB_CERT_ROUTER, WB_CERT_ROUTER, parse_extended_key_usage,
                            "RFC 8209 section 3.1.3.2"},
    [CRL_POINTS] = {ISSUED, ISSUED, wb_cert_parse_crl_points},
    [AUTHORITY_ACCESS] = {ISSUED, ISSUED, wb_cert_parse_authority_access},
    [SUBJECT_ACCESS] = {ALL & ~WB_CERT_ROUTER, ALL & ~WB_CERT_ROUTER, wb_cert_parse_subject_access,
                        "RFC 8209 section 3.1.3.3"},
    [POLICIES] = {ALL, ALL, parse_policies},
    [IP_RESOURCES] = {0, ALL & ~WB_CERT_ROUTER, parse_ip_resources, "RFC 8209 section 3.1.3.4"},
    [AS_RESOURCES] = {WB_CERT_ROUTER, ALL, parse_as_resources, "RFC 8209 section 3.1.3.5"},
};

static bool claims_to_be_self_signed(const struct wb_cert *cert, const struct wb_extension *found) {
    struct wb_cursor ski;
    if (!wb_name_equal(cert->issuer, cert->subject))
        return false;
    return !found[AUTHORITY_KEY_ID].present ||
           (wb_der_only(found[SUBJECT_KEY_ID].value, WB_DER_OCTET_STRING, &ski) &&
            wb_cursor_equal(
                ski, wb_x509_parse_aki(found[AUTHORITY_KEY_ID].value, WB_FIRST_FAULT(NULL))));
}

/* Several signs are weighed, so that one wrong extension is reported as such, and not as a
 * certificate of another kind with many. */
static enum wb_cert_role choose_role(unsigned roles, const struct wb_cert *cert,
                                     const struct wb_extension *found) {
    unsigned signs_of_router = (unsigned)found[EXTENDED_KEY_USAGE].present +
                               !found[BASIC_CONSTRAINTS].present + !found[SUBJECT_ACCESS].present +
                               (cert->spki.left <= WB_ROUTER_SPKI_SIZE);
    bool lacks_parent = !found[CRL_POINTS].present && !found[AUTHORITY_ACCESS].present;
    if ((roles & WB_CERT_ROUTER) && signs_of_router >= 2)
        return WB_CERT_ROUTER;
    if ((roles & WB_CERT_ANCHOR) && (lacks_parent || claims_to_be_self_signed(cert, found)))
        return WB_CERT_ANCHOR;
    return roles & WB_CERT_CA       ? WB_CERT_CA
           : roles & WB_CERT_ANCHOR ? WB_CERT_ANCHOR
           : roles & WB_CERT_ROUTER ? WB_CERT_ROUTER
                                    : WB_CERT_EE;
}

static const char *role_phrase(enum wb_cert_role role) {
    return role == WB_CERT_ANCHOR   ? "a self-signed"
           : role == WB_CERT_CA     ? "a CA"
           : role == WB_CERT_ROUTER ? "a router"
                                    : "an EE";
}

static void check_extension(enum extension which, const struct wb_extension *found,
                            struct wb_cert *cert, struct wb_faults *faults) {
    const struct usage *usage = &usages[which];
    struct wb_field field = kinds[which].field;
    if (cert->role == WB_CERT_ROUTER && usage->router_rule != NULL)
        field.rule = usage->router_rule;

    if (found[which].present && (usage->allowed & cert->role))
        usage->parse(found[which].value, &field, cert, faults);
    else if (found[which].present)
        wb_faults_add(faults, field.rule, "%s is not allowed in %s certificate", field.name,
                      role_phrase(cert->role));
    else if (usage->required & cert->role)
        wb_faults_add(faults, field.rule, "%s is missing", field.name);
}

void wb_cert_parse_extensions(struct wb_cursor list, unsigned roles, struct wb_cert *cert,
                              struct wb_faults *faults) {
    struct wb_extension found[EXTENSIONS] = {0};
    cert->decoded = wb_x509_expect_extensions(list, &profile, found, faults);
    if (!cert->decoded)
        return;
    cert->role = choose_role(roles, cert, found);
    /* A self-signed EE certificate has no CRL to name. It fails as soon as it meets an issuer. */
    bool needs_no_crl = cert->role == WB_CERT_EE && !found[CRL_POINTS].present &&
                        found[AUTHORITY_KEY_ID].present && claims_to_be_self_signed(cert, found);
    for (enum extension which = 0; which < EXTENSIONS; which++)
        if (which != CRL_POINTS || !needs_no_crl)
            check_extension(which, found, cert, faults);
    if (!found[IP_RESOURCES].present && !found[AS_RESOURCES].present &&
        cert->role != WB_CERT_ROUTER)
        wb_faults_add(faults, kinds[IP_RESOURCES].field.rule,
                      "there is neither an IP nor an AS resources extension");
}
