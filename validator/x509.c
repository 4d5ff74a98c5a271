#include "validator/x509.h"

#include "base/clock.h"
#include "base/text.h"
#include "validator/oid.h"

#define START_OF_1950 INT64_C(-631152000)
#define START_OF_2050 INT64_C(2524608000)

bool wb_x509_expect_signed(struct wb_cursor bytes, struct wb_signed_part *out,
                           struct wb_cursor *fields, const struct wb_field *field,
                           struct wb_faults *faults) {
    const struct wb_field *signature = WB_FIELD("the signature", field->rule);
    struct wb_cursor whole;
    struct wb_der_bits bits;
    if (!wb_der_expect_only(bytes, WB_DER_SEQUENCE, &whole, field, faults))
        return false;
    struct wb_cursor start = whole;
    if (!wb_der_expect(&whole, WB_DER_SEQUENCE, fields, WB_FIELD("the signed part", field->rule),
                       faults))
        return false;
    out->bytes = wb_der_taken(start, whole);
    if (wb_x509_expect_algorithm(&whole, WB_ALGORITHM_SIGNATURE,
                                 WB_FIELD("the outer signature algorithm", field->rule), faults) &&
        wb_der_expect_bits(&whole, &bits, signature, faults)) {
        if (bits.unused != 0)
            wb_faults_add(faults, field->rule, "the signature is not a whole number of bytes");
        out->signature = bits.bytes;
        wb_der_expect_end(whole, signature, faults);
    }
    return true;
}

static bool suits(struct wb_cursor oid, enum wb_algorithm_use use) {
    if (use == WB_ALGORITHM_DIGEST)
        return WB_OID_IS(oid, WB_OID_SHA256);
    return WB_OID_IS(oid, WB_OID_SHA256_WITH_RSA) ||
           (use == WB_ALGORITHM_CMS_SIGNATURE && WB_OID_IS(oid, WB_OID_RSA));
}

/* RFC 4055 section 5 and RFC 5754 section 2 have readers take NULL and absent parameters alike. */
bool wb_x509_expect_algorithm(struct wb_cursor *in, enum wb_algorithm_use use,
                              const struct wb_field *field, struct wb_faults *faults) {
    static const char *const wanted[] = {
        [WB_ALGORITHM_DIGEST] = "SHA-256",
        [WB_ALGORITHM_SIGNATURE] = "sha256WithRSAEncryption",
        [WB_ALGORITHM_CMS_SIGNATURE] = "rsaEncryption or sha256WithRSAEncryption",
    };
    const char *rule = "RFC 7935 section 2";
    struct wb_cursor identifier, oid;
    char text[WB_OID_TEXT_SIZE];
    if (!wb_der_expect(in, WB_DER_SEQUENCE, &identifier, field, faults))
        return false;
    if (!wb_der_expect(&identifier, WB_DER_OID, &oid, field, faults))
        return true;
    if (!suits(oid, use))
        wb_faults_add(faults, rule, "%s is %s, not %s", field->name, wb_der_oid_text(oid, text),
                      wanted[use]);
    else if (identifier.left != 0 && !wb_cursor_equal(identifier, WB_BYTES("\x05\x00")))
        wb_faults_add(faults, rule, "%s has parameters", field->name);
    return true;
}

bool wb_x509_expect_number(struct wb_cursor *in, bool allow_zero, struct wb_cursor *out,
                           const struct wb_field *field, struct wb_faults *faults) {
    if (!wb_der_expect_integer(in, out, field, faults))
        return false;
    if (wb_der_is_negative(*out))
        wb_faults_add(faults, field->rule, "%s is negative", field->name);
    else if (!allow_zero && wb_cursor_equal(*out, WB_BYTES("\x00")))
        wb_faults_add(faults, field->rule, "%s is zero", field->name);
    if (out->left > WB_SERIAL_SIZE)
        wb_faults_add(faults, field->rule, "%s has %zu bytes, more than 20", field->name,
                      out->left);
    return true;
}

bool wb_x509_expect_time(struct wb_cursor *in, enum wb_time_form form, int64_t *out,
                         const struct wb_field *field, struct wb_faults *faults) {
    bool is_short = wb_der_peek(*in, WB_DER_UTC_TIME);
    if (!wb_der_take_time(in, out)) {
        bool wants_long = form == WB_TIME_GENERALIZED || wb_der_peek(*in, WB_DER_GENERALIZED_TIME);
        uint8_t tag = wants_long && !is_short ? WB_DER_GENERALIZED_TIME : WB_DER_UTC_TIME;
        struct wb_cursor text;
        return wb_der_expect(in, tag, &text, field, faults) &&
               wb_fault(faults, field->rule, "%s is \"%.*s\", not a time to the second in UTC",
                        field->name, WB_QUOTE(text));
    }
    if (form == WB_TIME_GENERALIZED) {
        if (is_short)
            wb_faults_add(faults, field->rule, "%s is a UTCTime, not a GeneralizedTime",
                          field->name);
    } else if (!is_short && *out >= START_OF_1950 && *out < START_OF_2050) {
        (form == WB_TIME_BY_YEAR ? wb_faults_add : wb_lapse)(
            faults, field->rule, "%s is a GeneralizedTime, but a date before 2050 needs a UTCTime",
            field->name);
    }
    return true;
}

bool wb_x509_check_current(int64_t this_update, int64_t next_update, int64_t now, const char *what,
                           const char *rule, struct wb_faults *faults) {
    char text[WB_TIME_TEXT_SIZE];
    if (now < this_update)
        return wb_fault(faults, rule, "the %s is not valid until its thisUpdate, %s", what,
                        wb_time_text(this_update, text));
    if (now > next_update)
        return wb_fault(faults, rule, "the %s is stale: its nextUpdate was %s", what,
                        wb_time_text(next_update, text));
    return true;
}

static bool take_critical_flag(struct wb_cursor *extension, const struct wb_field *field,
                               struct wb_faults *faults) {
    struct wb_cursor flag;
    if (!wb_der_take(extension, WB_DER_BOOLEAN, &flag))
        return false;
    if (!wb_cursor_equal(flag, WB_BYTES("\xff")))
        wb_faults_add(faults, field->rule, "an extension's critical flag is not in DER form");
    return !wb_cursor_equal(flag, WB_BYTES("\x00"));
}

static void file_extension(struct wb_cursor oid, bool critical, struct wb_cursor value,
                           const struct wb_extension_profile *profile, struct wb_extension *found,
                           struct wb_faults *faults) {
    char text[WB_OID_TEXT_SIZE];
    size_t i = 0;
    while (i < profile->count && !wb_cursor_equal(oid, profile->kinds[i].oid))
        i++;
    if (i == profile->count) {
        (critical || !profile->others_may_lapse ? wb_faults_add : wb_lapse)(
            faults, profile->rule, "the %sextension %s is not allowed", critical ? "critical " : "",
            wb_der_oid_text(oid, text));
        return;
    }
    const struct wb_field *field = &profile->kinds[i].field;
    if (critical != profile->kinds[i].critical)
        wb_faults_add(faults, field->rule, "%s must %sbe critical", field->name,
                      critical ? "not " : "");
    if (found[i].present)
        wb_faults_add(faults, "RFC 5280 section 4.2", "%s appears twice", field->name);
    else
        found[i] = (struct wb_extension){true, value};
}

bool wb_x509_expect_extensions(struct wb_cursor list, const struct wb_extension_profile *profile,
                               struct wb_extension *found, struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("an extension", "RFC 5280 section 4.1");
    while (list.left != 0) {
        struct wb_cursor extension, oid, value;
        if (!wb_der_expect(&list, WB_DER_SEQUENCE, &extension, field, faults) ||
            !wb_der_expect(&extension, WB_DER_OID, &oid,
                           WB_FIELD("an extension's identifier", field->rule), faults))
            return false;
        bool critical = take_critical_flag(&extension, field, faults);
        if (!wb_der_expect_only(extension, WB_DER_OCTET_STRING, &value,
                                WB_FIELD("an extension's value", field->rule), faults))
            return false;
        file_extension(oid, critical, value, profile, found, faults);
    }
    return true;
}

struct wb_cursor wb_x509_parse_aki(struct wb_cursor value, struct wb_faults *faults) {
    const struct wb_field *field =
        WB_FIELD("the authority key identifier", "RFC 6487 section 4.8.3");
    struct wb_cursor fields, id = {0};
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &fields, field, faults) ||
        !wb_der_expect(&fields, WB_DER_IMPLICIT, &id, field, faults))
        return id;
    if (id.left != WB_KEY_ID_SIZE)
        wb_faults_add(faults, field->rule, "%s has %zu bytes, not 20", field->name, id.left);
    if (fields.left != 0)
        wb_faults_add(faults, field->rule, "%s also names an issuer or a serial number",
                      field->name);
    return id;
}
