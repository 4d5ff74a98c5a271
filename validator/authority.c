#include "validator/authority.h"

#include "validator/name.h"

#include <stdlib.h>

#define PATH_RULE "RFC 6487 section 7.2"

struct wb_authority {
    struct wb_rsa_key *key;
    struct wb_resources resources;
    struct wb_cursor name, key_id; /* They lie in `copies`. */
    uint8_t copies[];
};

static struct wb_cursor copy_to(uint8_t **space, struct wb_cursor bytes) {
    struct wb_cursor copy = wb_cursor_of(*space, bytes.left);
    wb_take_copy(&bytes, *space, copy.left);
    *space += copy.left;
    return copy;
}

struct wb_authority *wb_authority_new(const struct wb_cert *ca, const struct wb_resources *parent,
                                      struct wb_faults *faults) {
    struct wb_rsa_key *key = wb_rsa_key_new(ca->spki, faults);
    if (key == NULL)
        return NULL;
    struct wb_authority *issuer = malloc(sizeof *issuer + ca->subject.left + ca->ski.left);
    if (issuer == NULL || !wb_resources_resolve(ca->claims, parent, &issuer->resources)) {
        free(issuer);
        wb_rsa_key_free(key);
        wb_faults_add(faults, NULL, "out of memory");
        return NULL;
    }
    uint8_t *space = issuer->copies;
    issuer->key = key;
    issuer->name = copy_to(&space, ca->subject);
    issuer->key_id = copy_to(&space, ca->ski);
    return issuer;
}

void wb_authority_free(struct wb_authority *issuer) {
    if (issuer == NULL)
        return;
    wb_rsa_key_free(issuer->key);
    wb_resources_free(&issuer->resources);
    free(issuer);
}

const struct wb_resources *wb_authority_resources(const struct wb_authority *issuer) {
    return &issuer->resources;
}

static void report_wrong_name(struct wb_cursor name, struct wb_cursor ca,
                              struct wb_faults *faults) {
    struct wb_buffer found = {0}, wanted = {0};
    wb_put_name(&found, name);
    wb_put_name(&wanted, ca);
    wb_faults_add(faults, PATH_RULE, "the issuer name is \"%.90s\", but the CA is \"%.90s\"",
                  wb_buffer_text(&found), wb_buffer_text(&wanted));
    wb_buffer_free(&found);
    wb_buffer_free(&wanted);
}

/* An empty `aki` is an anchor's, or was reported by the parser. */
static void check_identity(const struct wb_authority *issuer, struct wb_cursor name,
                           struct wb_cursor aki, struct wb_faults *faults) {
    if (!wb_name_equal(name, issuer->name))
        report_wrong_name(name, issuer->name, faults);
    if (aki.left != 0 && !wb_cursor_equal(aki, issuer->key_id))
        wb_faults_add(faults, "RFC 6487 section 4.8.3",
                      "the authority key identifier is not that of the CA's key");
}

static void check_signature(const struct wb_authority *issuer, const struct wb_signed_part *part,
                            const char *what, struct wb_faults *faults) {
    uint8_t digest[WB_SHA256_SIZE];
    wb_sha256(part->bytes, digest);
    if (!wb_rsa_verify(issuer->key, digest, part->signature))
        wb_faults_add(faults, PATH_RULE, "the %s's signature does not verify with the CA's key",
                      what);
}

/* Signatures come last, and are skipped for a caller that has all the faults it wants. */
static bool is_settled(const struct wb_faults *faults, size_t before) {
    return faults->count > before && faults->count >= faults->capacity;
}

bool wb_authority_check_cert(const struct wb_authority *issuer, const struct wb_cert *cert,
                             const struct wb_revoked *revoked, int64_t now,
                             struct wb_faults *faults) {
    size_t before = faults->count;
    char serial[WB_SERIAL_TEXT_SIZE];
    check_identity(issuer, cert->issuer, cert->aki, faults);
    if (cert->role != WB_CERT_ANCHOR && wb_cursor_equal(cert->ski, issuer->key_id))
        wb_faults_add(faults, PATH_RULE, "the certificate has the key of its own issuer");
    wb_cert_check_time(cert, now, faults);
    if (revoked != NULL && wb_revoked_has(revoked, cert->serial))
        wb_faults_add(faults, PATH_RULE, "the certificate is revoked (serial number %s)",
                      wb_serial_text(cert->serial, serial));
    wb_resources_check_claims(&issuer->resources, cert->claims, faults);
    if (!is_settled(faults, before))
        check_signature(issuer, &cert->signed_part, "certificate", faults);
    return faults->count == before;
}

bool wb_authority_check_object(const struct wb_authority *issuer,
                               const struct wb_signed_object *object,
                               const struct wb_revoked *revoked, int64_t now,
                               struct wb_faults *faults) {
    size_t before = faults->count;
    const char *outer_scope = faults->scope;
    faults->scope = WB_EE_SCOPE;
    wb_authority_check_cert(issuer, &object->ee, revoked, now, faults);
    faults->scope = outer_scope;
    if (!is_settled(faults, before))
        wb_signed_object_verify(object, object->ee.spki, faults);
    return faults->count == before;
}

bool wb_authority_check_crl(const struct wb_authority *issuer, const struct wb_crl *crl,
                            int64_t now, struct wb_faults *faults) {
    size_t before = faults->count;
    check_identity(issuer, crl->issuer, crl->aki, faults);
    wb_crl_check_time(crl, now, faults);
    if (!is_settled(faults, before))
        check_signature(issuer, &crl->signed_part, "CRL", faults);
    return faults->count == before;
}
