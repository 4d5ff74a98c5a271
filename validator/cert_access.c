/* The URIs in a certificate (RFC 6487 sections 4.8.6 to 4.8.8). Beside the one URI that is needed,
 * each extension may hold other URIs and other kinds of name, which are ignored. */
#include "base/text.h"
#include "validator/cert_extensions.h"
#include "validator/object_type.h"
#include "validator/oid.h"

enum {
    URI_TAG = WB_DER_IMPLICIT + 6
};

/* An access method: where its first usable URI goes, and what was seen of it. */
struct method {
    struct wb_cursor oid;
    const char *name;
    struct wb_cursor *uri; /* NULL if the method is allowed but of no use. */
    bool is_https;         /* Else rsync, and required. */
    bool seen;
};

static void offer(struct method *method, uint8_t tag, struct wb_cursor name, const char *rule,
                  struct wb_faults *faults) {
    method->seen = true;
    if (method->uri == NULL || method->uri->left != 0 || tag != URI_TAG ||
        !(method->is_https ? wb_uri_is_https(name) : wb_uri_is_rsync(name)))
        return;
    const char *flaw = wb_uri_flaw(name);
    if (flaw != NULL)
        wb_faults_add(faults, rule, "the URI for %s %s: %.*s", method->name, flaw, WB_QUOTE(name));
    else
        *method->uri = name;
}

static void check_found(const struct method *method, const struct wb_field *field,
                        struct wb_faults *faults) {
    if (method->uri == NULL || method->uri->left != 0)
        return;
    if (!method->is_https)
        wb_faults_add(faults, field->rule, "%s has no rsync URI for %s", field->name, method->name);
    else if (method->seen)
        wb_faults_add(faults, "RFC 8182 section 3.2", "%s has no HTTPS URI for %s", field->name,
                      method->name);
}

void wb_cert_parse_crl_points(struct wb_cursor value, const struct wb_field *field,
                              struct wb_cert *cert, struct wb_faults *faults) {
    const struct wb_field *point_name = WB_FIELD("the distribution point's name", field->rule);
    struct method method = {.name = "the CRL", .uri = &cert->crl_uri};
    struct wb_cursor points, point, choice, names, name;
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &points, field, faults) ||
        !wb_der_expect(&points, WB_DER_SEQUENCE, &point,
                       WB_FIELD("the distribution point", field->rule), faults))
        return;
    if (points.left != 0)
        wb_lapse(faults, field->rule, "there is more than one CRL distribution point");
    if (!wb_der_expect(&point, WB_DER_EXPLICIT, &choice, point_name, faults) ||
        !wb_der_expect_only(choice, WB_DER_EXPLICIT, &names, point_name, faults))
        return;
    if (point.left != 0)
        wb_faults_add(faults, field->rule, "the CRL distribution point has %s",
                      wb_der_peek(point, WB_DER_IMPLICIT + 1) ? "reasons" : "a cRLIssuer");
    for (uint8_t tag; wb_der_take_any(&names, &tag, &name);) {
        if (tag != URI_TAG)
            wb_lapse(faults, field->rule,
                     "the CRL distribution point has a name that is not a URI");
        offer(&method, tag, name, field->rule, faults);
    }
    wb_der_expect_end(names, point_name, faults);
    check_found(&method, field, faults);
}

struct description {
    struct wb_cursor oid, name;
    uint8_t tag;
};

static bool take_description(struct wb_cursor *list, struct description *out) {
    struct wb_cursor rest = *list, fields;
    if (!wb_der_take(&rest, WB_DER_SEQUENCE, &fields) ||
        !wb_der_take(&fields, WB_DER_OID, &out->oid) ||
        !wb_der_take_any(&fields, &out->tag, &out->name) || fields.left != 0)
        return false;
    *list = rest;
    return true;
}

/* Returns the list of access descriptions. `stranger` records a method that is not listed. */
static struct wb_cursor parse_access(struct wb_cursor value, struct method *methods, size_t count,
                                     wb_fault_recorder *stranger, const struct wb_field *field,
                                     struct wb_faults *faults) {
    struct wb_cursor list = {0};
    char text[WB_OID_TEXT_SIZE];
    if (!wb_der_expect_only(value, WB_DER_SEQUENCE, &list, field, faults))
        return list;
    struct wb_cursor rest = list;
    for (struct description description; take_description(&rest, &description);) {
        size_t i = 0;
        while (i < count && !wb_cursor_equal(description.oid, methods[i].oid))
            i++;
        if (i < count)
            offer(&methods[i], description.tag, description.name, field->rule, faults);
        else
            stranger(faults, field->rule, "%s has the access method %s, which is not allowed",
                     field->name, wb_der_oid_text(description.oid, text));
    }
    if (rest.left != 0)
        wb_faults_add(faults, field->rule, "%s has a malformed access description", field->name);
    for (size_t i = 0; i < count; i++)
        check_found(&methods[i], field, faults);
    return list;
}

void wb_cert_parse_authority_access(struct wb_cursor value, const struct wb_field *field,
                                    struct wb_cert *cert, struct wb_faults *faults) {
    struct method method = {WB_BYTES_INIT(WB_OID_CA_ISSUERS), "caIssuers", &cert->issuer_uri};
    parse_access(value, &method, 1, wb_lapse, field, faults);
}

void wb_cert_parse_subject_access(struct wb_cursor value, const struct wb_field *field,
                                  struct wb_cert *cert, struct wb_faults *faults) {
    if (cert->role == WB_CERT_EE) {
        /* Before its erratum 7239, RFC 8182 seemed to ask for rpkiNotify here too, and AFRINIC's
         * certificates have it. */
        struct method methods[] = {
            {WB_BYTES_INIT(WB_OID_SIGNED_OBJECT), "signedObject", &cert->object_uri},
            {WB_BYTES_INIT(WB_OID_RPKI_NOTIFY), "rpkiNotify"},
        };
        cert->subject_access =
            parse_access(value, methods, WB_COUNT(methods), wb_faults_add,
                         WB_FIELD(field->name, "RFC 6487 section 4.8.8.2"), faults);
        return;
    }
    struct method methods[] = {
        {WB_BYTES_INIT(WB_OID_CA_REPOSITORY), "caRepository", &cert->repository_uri},
        {WB_BYTES_INIT(WB_OID_RPKI_MANIFEST), "rpkiManifest", &cert->manifest_uri},
        {WB_BYTES_INIT(WB_OID_RPKI_NOTIFY), "rpkiNotify", &cert->notify_uri, .is_https = true},
    };
    cert->subject_access = parse_access(value, methods, WB_COUNT(methods), wb_lapse,
                                        WB_FIELD(field->name, "RFC 6487 section 4.8.8.1"), faults);
}

bool wb_cert_names_object(const struct wb_cert *cert, struct wb_cursor uri) {
    struct wb_cursor list = cert->subject_access;
    for (struct description description; take_description(&list, &description);)
        if (WB_OID_IS(description.oid, WB_OID_SIGNED_OBJECT) && description.tag == URI_TAG &&
            wb_cursor_equal(description.name, uri))
            return true;
    return false;
}

bool wb_cert_check_publication_point(const struct wb_cert *cert, struct wb_faults *faults) {
    const char *rule = "RFC 6481 section 2.2";
    struct wb_cursor name = wb_uri_file_name(cert->manifest_uri);
    struct wb_cursor folder = wb_der_taken(cert->manifest_uri, name);
    if (wb_uri_file_name(cert->repository_uri).left != 0 && folder.left != 0)
        folder.left--;
    if (!wb_cursor_equal(folder, cert->repository_uri))
        return wb_fault(faults, rule, "the manifest %.*s is not in the CA's repository %.*s",
                        WB_QUOTE(cert->manifest_uri), WB_QUOTE(cert->repository_uri));
    if (wb_object_type_of_name(name) != WB_TYPE_MANIFEST)
        return wb_fault(faults, rule, "the manifest's name \"%.*s\" does not end in .mft",
                        WB_QUOTE(name));
    return true;
}
