#include "validator/crl.h"

#include "validator/name.h"
#include "validator/oid.h"
#include "validator/x509.h"

#include <stdlib.h>

#define PROFILE "RFC 6487 section 5"

enum {
    AUTHORITY_KEY_ID,
    CRL_NUMBER,
    EXTENSIONS
};

static const struct wb_extension_kind kinds[EXTENSIONS] = {
    [AUTHORITY_KEY_ID] = {WB_BYTES_INIT(WB_OID_AUTHORITY_KEY_ID),
                          {"the authority key identifier extension", PROFILE}},
    [CRL_NUMBER] = {WB_BYTES_INIT(WB_OID_CRL_NUMBER), {"the CRL number extension", PROFILE}},
};

static const struct wb_extension_profile profile = {kinds, EXTENSIONS, PROFILE, false};

static bool parse_entries(struct wb_cursor list, struct wb_crl *crl, struct wb_faults *faults) {
    const char *rule = "RFC 5280 section 5.1.2.6";
    crl->entries = list;
    if (list.left == 0)
        wb_lapse(faults, rule, "an empty list of revoked certificates must be left out");
    for (; list.left != 0; crl->entry_count++) {
        struct wb_cursor entry, serial;
        int64_t revoked_at;
        if (!wb_der_expect(&list, WB_DER_SEQUENCE, &entry, WB_FIELD("a CRL entry", rule), faults) ||
            !wb_x509_expect_number(&entry, false, &serial,
                                   WB_FIELD("a revoked serial number", "RFC 5280 section 4.1.2.2"),
                                   faults) ||
            !wb_x509_expect_time(&entry, WB_TIME_BY_YEAR_OR_LAPSE, &revoked_at,
                                 WB_FIELD("a revocation date", rule), faults))
            return false;
        if (entry.left != 0)
            wb_faults_add(faults, PROFILE, "CRL entry %zu has extensions", crl->entry_count + 1);
    }
    return true;
}

static bool parse_extensions(struct wb_cursor fields, struct wb_crl *crl,
                             struct wb_faults *faults) {
    const struct wb_field *field = WB_FIELD("the list of extensions", PROFILE);
    const struct wb_field *number = WB_FIELD("the CRL number", "RFC 9829 section 3.1");
    struct wb_extension found[EXTENSIONS] = {0};
    struct wb_cursor wrapper, list;
    if (!wb_der_expect_only(fields, WB_DER_EXPLICIT, &wrapper, field, faults) ||
        !wb_der_expect_only(wrapper, WB_DER_SEQUENCE, &list, field, faults) ||
        !wb_x509_expect_extensions(list, &profile, found, faults))
        return false;
    for (size_t i = 0; i < EXTENSIONS; i++)
        if (!found[i].present)
            wb_faults_add(faults, PROFILE, "%s is missing", kinds[i].field.name);
    if (found[AUTHORITY_KEY_ID].present)
        crl->aki = wb_x509_parse_aki(found[AUTHORITY_KEY_ID].value, faults);
    if (found[CRL_NUMBER].present &&
        wb_x509_expect_number(&found[CRL_NUMBER].value, true, &crl->number, number, faults))
        wb_der_expect_end(found[CRL_NUMBER].value, number, faults);
    return true;
}

static bool parse_fields(struct wb_cursor fields, struct wb_crl *crl, struct wb_faults *faults) {
    const struct wb_field *version = WB_FIELD("the version field (1 stands for v2)", PROFILE);
    const struct wb_field *issuer = WB_FIELD("the issuer name", "RFC 6487 section 4.4");
    struct wb_cursor entries;

    if (wb_der_peek(fields, WB_DER_SEQUENCE))
        wb_faults_add(faults, PROFILE, "%s is missing", version->name);
    else if (!wb_der_expect_version(&fields, 1, version, faults))
        return false;
    if (!wb_x509_expect_algorithm(&fields, WB_ALGORITHM_SIGNATURE,
                                  WB_FIELD("the inner signature algorithm", PROFILE), faults) ||
        !wb_der_expect(&fields, WB_DER_SEQUENCE, &crl->issuer, issuer, faults) ||
        !wb_x509_expect_time(&fields, WB_TIME_BY_YEAR, &crl->this_update,
                             WB_FIELD("thisUpdate", "RFC 5280 section 5.1.2.4"), faults) ||
        !wb_x509_expect_time(&fields, WB_TIME_BY_YEAR, &crl->next_update,
                             WB_FIELD("nextUpdate", "RFC 5280 section 5.1.2.5"), faults))
        return false;
    wb_name_check(crl->issuer, false, issuer, faults);
    if (crl->this_update > crl->next_update)
        wb_faults_add(faults, "RFC 5280 section 5.1.2.5", "thisUpdate is later than nextUpdate");
    if (wb_der_take(&fields, WB_DER_SEQUENCE, &entries) && !parse_entries(entries, crl, faults))
        return false;
    return parse_extensions(fields, crl, faults);
}

bool wb_crl_parse(struct wb_cursor bytes, struct wb_crl *out, struct wb_faults *faults) {
    size_t before = faults->count;
    struct wb_cursor fields;
    *out = (struct wb_crl){0};
    out->decoded = wb_x509_expect_signed(bytes, &out->signed_part, &fields,
                                         WB_FIELD("the CRL", "RFC 5280 section 5.1"), faults) &&
                   parse_fields(fields, out, faults);
    return faults->count == before;
}

static bool take_serial(struct wb_cursor *entries, struct wb_cursor *serial,
                        struct wb_cursor *rest) {
    return wb_der_take(entries, WB_DER_SEQUENCE, rest) && wb_der_take_integer(rest, serial);
}

bool wb_crl_next(struct wb_cursor *entries, struct wb_crl_entry *out) {
    struct wb_cursor rest;
    return take_serial(entries, &out->serial, &rest) && wb_der_take_time(&rest, &out->revoked_at);
}

bool wb_crl_check_time(const struct wb_crl *crl, int64_t now, struct wb_faults *faults) {
    return wb_x509_check_current(crl->this_update, crl->next_update, now, "CRL",
                                 "RFC 5280 section 6.3.3", faults);
}

static int compare_serials(const void *left, const void *right) {
    const struct wb_cursor *a = left, *b = right;
    return a->left != b->left ? WB_COMPARE(a->left, b->left) : memcmp(a->at, b->at, a->left);
}

bool wb_revoked_index(const struct wb_crl *crl, struct wb_revoked *out) {
    struct wb_cursor entries = crl->entries, rest;
    bool sorted = true;
    *out = (struct wb_revoked){0};
    if (crl->entry_count == 0)
        return true;
    out->serials = malloc(crl->entry_count * sizeof *out->serials);
    if (out->serials == NULL)
        return false;
    for (struct wb_cursor *next = out->serials;
         out->count < crl->entry_count && take_serial(&entries, next, &rest); next++)
        if (out->count++ > 0 && compare_serials(next - 1, next) > 0)
            sorted = false;
    if (!sorted)
        qsort(out->serials, out->count, sizeof *out->serials, compare_serials);
    return true;
}

bool wb_revoked_has(const struct wb_revoked *revoked, struct wb_cursor serial) {
    return revoked->count != 0 && bsearch(&serial, revoked->serials, revoked->count, sizeof serial,
                                          compare_serials) != NULL;
}

void wb_revoked_free(struct wb_revoked *revoked) {
    free(revoked->serials);
    *revoked = (struct wb_revoked){0};
}
