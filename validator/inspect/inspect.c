#include "validator/inspect/inspect.h"

#include "base/text.h"
#include "validator/authority.h"
#include "validator/der.h"
#include "validator/ghostbusters.h"
#include "validator/inspect/describe.h"

struct inspector {
    const struct wb_inspection *request;
    struct wb_authority *authority; /* NULL without an issuer. */
    struct wb_printer printer;
    struct wb_faults faults;
    /* What a walk from the anchor would check, and this cannot. */
    bool skipped_issuer, skipped_inherited, skipped_revocation;
};

/* What the issuer inherits is unknown here, so it is given everything of that kind. */
static struct wb_authority *make_authority(const struct wb_cert *issuer, struct wb_faults *faults) {
    struct wb_range whole[WB_RESOURCE_KINDS];
    struct wb_resources everything;
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++) {
        whole[kind] = (struct wb_range){0, wb_low_bits(wb_resource_bits(kind))};
        everything.sets[kind] = (struct wb_range_set){&whole[kind], 1};
    }
    faults->scope = "issuer";
    struct wb_authority *authority = wb_authority_new(issuer, &everything, faults);
    faults->scope = NULL;
    return authority;
}

static void check_issued(struct inspector *self, const struct wb_cert *cert) {
    const struct wb_inspection *request = self->request;
    self->skipped_revocation = cert->role != WB_CERT_ANCHOR;
    self->skipped_issuer = self->authority == NULL;
    if (self->authority == NULL) {
        wb_cert_check_time(cert, request->now, &self->faults);
        return;
    }
    wb_authority_check_cert(self->authority, cert, NULL, request->now, &self->faults);
    for (enum wb_resource_kind kind = 0; kind < WB_RESOURCE_KINDS; kind++)
        self->skipped_inherited |= request->issuer->claims[kind].form == WB_CLAIM_INHERIT &&
                                   cert->claims[kind].form == WB_CLAIM_LIST;
}

static void inspect_cert(struct inspector *self) {
    struct wb_cert cert;
    wb_cert_parse(self->request->bytes, WB_CERT_ANCHOR | WB_CERT_CA | WB_CERT_ROUTER, &cert,
                  &self->faults);
    if (cert.role == WB_CERT_ANCHOR && self->authority == NULL)
        wb_anchor_check(&cert, NULL, self->request->now, &self->faults);
    else if (cert.decoded)
        check_issued(self, &cert);
    if (cert.repository_uri.left != 0 && cert.manifest_uri.left != 0)
        wb_cert_check_publication_point(&cert, &self->faults);
    wb_describe_cert(&self->printer, &cert);
}

static void inspect_crl(struct inspector *self) {
    struct wb_crl crl;
    wb_crl_parse(self->request->bytes, &crl, &self->faults);
    self->skipped_issuer = self->authority == NULL;
    if (crl.decoded && self->authority != NULL)
        wb_authority_check_crl(self->authority, &crl, self->request->now, &self->faults);
    else if (crl.decoded)
        wb_crl_check_time(&crl, self->request->now, &self->faults);
    wb_describe_crl(&self->printer, &crl);
}

/* Checks, describes and releases the wrapper. A signature that is not there was reported already.
 */
static void finish_signed_object(struct inspector *self, struct wb_signed_object *object) {
    if (object->ee.decoded) {
        self->faults.scope = WB_EE_SCOPE;
        check_issued(self, &object->ee);
        self->faults.scope = NULL;
        if (object->signature.at != NULL)
            wb_signed_object_verify(object, object->ee.spki, &self->faults);
    }
    wb_describe_signed_object(&self->printer, object);
    wb_signed_object_release(object);
}

static void inspect_manifest(struct inspector *self) {
    struct wb_manifest manifest;
    struct wb_manifest_entry crl;
    wb_manifest_parse(self->request->bytes, &manifest, &self->faults);
    if (manifest.decoded)
        wb_manifest_check_time(&manifest, self->request->now, &self->faults);
    if (manifest.decoded && manifest.entry_count == wb_der_count(manifest.entries) &&
        manifest.object.ee.crl_uri.left != 0)
        wb_manifest_find_crl(&manifest, &crl, &self->faults);
    wb_describe_manifest(&self->printer, &manifest);
    finish_signed_object(self, &manifest.object);
}

static void inspect_roa(struct inspector *self) {
    struct wb_roa roa;
    wb_roa_parse(self->request->bytes, &roa, &self->faults);
    wb_describe_roa(&self->printer, &roa);
    finish_signed_object(self, &roa.object);
}

static void inspect_aspa(struct inspector *self) {
    struct wb_aspa_object aspa;
    wb_aspa_parse(self->request->bytes, &aspa, &self->faults);
    wb_describe_aspa(&self->printer, &aspa);
    finish_signed_object(self, &aspa.object);
}

static void inspect_tak(struct inspector *self) {
    struct wb_tak tak;
    wb_tak_parse(self->request->bytes, &tak, &self->faults);
    if (self->authority != NULL && self->request->issuer->role != WB_CERT_ANCHOR)
        wb_faults_add(&self->faults, "RFC 9691 section 2.3", "the issuer is not a trust anchor");
    wb_describe_tak(&self->printer, &tak);
    finish_signed_object(self, &tak.object);
}

static void inspect_ghostbusters(struct inspector *self) {
    struct wb_signed_object object;
    wb_ghostbusters_parse(self->request->bytes, &object, &self->faults);
    wb_describe_ghostbusters(&self->printer, &object);
    finish_signed_object(self, &object);
}

static void inspect_tal(struct inspector *self) {
    const struct wb_inspection *request = self->request;
    struct wb_tal tal;
    if (wb_tal_parse(request->bytes, &tal, &self->faults) && request->issuer != NULL)
        wb_anchor_check(request->issuer, &tal, request->now, &self->faults);
    wb_describe_tal(&self->printer, &tal);
    wb_tal_free(&tal);
}

static void (*const inspectors[])(struct inspector *self) = {
    [WB_TYPE_CERT] = inspect_cert,
    [WB_TYPE_CRL] = inspect_crl,
    [WB_TYPE_MANIFEST] = inspect_manifest,
    [WB_TYPE_ROA] = inspect_roa,
    [WB_TYPE_ASPA] = inspect_aspa,
    [WB_TYPE_TAK] = inspect_tak,
    [WB_TYPE_GHOSTBUSTERS] = inspect_ghostbusters,
};

static bool has_tal_name(const char *name) {
    const char *dot = strrchr(name, '.');
    return dot != NULL && wb_text_is(wb_cursor_of_text(dot), ".tal");
}

static bool has_tal_content(struct wb_cursor bytes) {
    struct wb_tal tal;
    wb_tal_parse(bytes, &tal, WB_FIRST_FAULT(NULL));
    bool has_uri = tal.uri_count != 0;
    wb_tal_free(&tal);
    return has_uri;
}

static void print_unchecked(struct inspector *self) {
    if (!self->printer.as_json && !self->skipped_issuer && !self->skipped_revocation)
        return;
    wb_print_list(&self->printer, "unchecked");
    if (self->skipped_issuer)
        wb_print_text(&self->printer, NULL, "issuer");
    if (self->skipped_inherited)
        wb_print_text(&self->printer, NULL, "resources that the issuer inherits");
    if (self->skipped_revocation)
        wb_print_text(&self->printer, NULL, "revocation");
    wb_print_list_end(&self->printer);
}

static void print_verdict(struct wb_printer *printer, const struct wb_faults *faults) {
    size_t kept = WB_MIN(faults->count, faults->capacity);
    char text[WB_ERROR_TEXT_SIZE];
    if (printer->as_json)
        wb_json_bool(&printer->json, "valid", kept == 0);
    else
        wb_print_text(printer, "verdict", kept == 0 ? "valid" : "invalid");
    if (kept == 0 && !printer->as_json)
        return;
    wb_print_list(printer, "errors");
    for (const struct wb_error *fault = faults->kept; fault < faults->kept + kept; fault++) {
        if (!printer->as_json) {
            wb_print_text(printer, NULL, wb_error_text(fault, text));
            continue;
        }
        wb_print_row(printer);
        wb_print_text(printer, "rule", fault->rule != NULL ? fault->rule : "");
        wb_print_text(printer, "cause", fault->cause);
        wb_print_row_end(printer);
    }
    wb_print_list_end(printer);
    if (faults->count > kept)
        wb_print_number(printer, "errors_not_shown", (uint32_t)(faults->count - kept));
}

enum wb_inspection_result wb_inspect(const struct wb_inspection *request, struct wb_buffer *out) {
    struct wb_error kept[WB_INSPECT_FAULTS_MOST] = {0};
    struct inspector self = {request, .faults = {kept, WB_COUNT(kept), .strict = true}};
    enum wb_object_type type = wb_object_type_of_name(wb_cursor_of_text(request->name));
    if (type == WB_TYPE_UNKNOWN && !has_tal_name(request->name)) {
        type = wb_object_type_of_content(request->bytes);
        if (type == WB_TYPE_UNKNOWN && !has_tal_content(request->bytes))
            return WB_INSPECTED_NOTHING;
    }
    bool is_tal = type == WB_TYPE_UNKNOWN;
    if (request->issuer != NULL)
        self.authority = make_authority(request->issuer, &self.faults);

    wb_printer_start(&self.printer, out, request->as_json);
    wb_print_text(&self.printer, "type", is_tal ? "tal" : wb_object_type_name(type));
    if (is_tal) {
        inspect_tal(&self);
    } else {
        uint8_t digest[WB_SHA256_SIZE];
        wb_sha256(request->bytes, digest);
        wb_print_hex(&self.printer, "sha256", wb_cursor_of(digest, sizeof digest));
        inspectors[type](&self);
        wb_print_time(&self.printer, "checked_at", request->now);
    }
    print_unchecked(&self);
    print_verdict(&self.printer, &self.faults);
    wb_printer_finish(&self.printer);
    wb_authority_free(self.authority);
    return self.faults.count == 0 ? WB_INSPECTED_VALID : WB_INSPECTED_INVALID;
}
