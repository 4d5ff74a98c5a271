/* A throwaway authority, and its certificate for loopback. */
#include "base/alloc.h"
#include "base/file.h"
#include "bench/forge/https.h"

#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <unistd.h>

struct extension {
    int nid;
    const char *value;
};

static const struct extension authority_extensions[] = {
    {NID_basic_constraints, "critical,CA:TRUE"},
    {NID_key_usage, "critical,keyCertSign"},
    {NID_subject_key_identifier, "hash"},
    {0},
};

static const struct extension server_extensions[] = {
    {NID_subject_alt_name, "DNS:localhost,IP:127.0.0.1,IP:::1"},
    {NID_ext_key_usage, "serverAuth"},
    {NID_authority_key_identifier, "keyid"},
    {0},
};

struct party {
    EVP_PKEY *key;
    X509 *certificate;
};

static bool add_extensions(X509 *certificate, X509 *issuer, const struct extension *extensions) {
    X509V3_CTX context;
    bool ok = true;

    X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
    for (; ok && extensions->value != NULL; extensions++) {
        X509_EXTENSION *made =
            X509V3_EXT_nconf_nid(NULL, &context, extensions->nid, extensions->value);
        ok = made != NULL && X509_add_ext(certificate, made, -1);
        X509_EXTENSION_free(made);
    }
    return ok;
}

/* The dates are wide, since tests move the clock. `issuer` may be `party`. */
static bool make_party(struct party *party, const char *name, const struct party *issuer,
                       const struct extension *extensions) {
    X509 *made = party->certificate = X509_new();

    party->key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
    return made != NULL && party->key != NULL && X509_set_version(made, X509_VERSION_3) &&
           ASN1_INTEGER_set(X509_get_serialNumber(made), party == issuer ? 1 : 2) &&
           ASN1_TIME_set_string_X509(X509_getm_notBefore(made), "20000101000000Z") &&
           ASN1_TIME_set_string_X509(X509_getm_notAfter(made), "20991231000000Z") &&
           X509_NAME_add_entry_by_NID(X509_get_subject_name(made), NID_commonName, MBSTRING_ASC,
                                      (const uint8_t *)name, -1, -1, 0) &&
           X509_set_issuer_name(made, X509_get_subject_name(issuer->certificate)) &&
           X509_set_pubkey(made, party->key) &&
           add_extensions(made, issuer->certificate, extensions) &&
           X509_sign(made, issuer->key, EVP_sha256());
}

/* Writes the certificate, or else the key. */
static bool save(const char *folder, const char *name, const X509 *certificate, const EVP_PKEY *key,
                 struct wb_error *err) {
    char *path = wb_format("%s/%s", folder, name), *text;
    BIO *pem = BIO_new(BIO_s_mem());

    if (pem == NULL ||
        !(certificate ? PEM_write_bio_X509(pem, certificate)
                      : PEM_write_bio_PrivateKey(pem, key, NULL, NULL, 0, NULL, NULL)))
        wb_out_of_memory();
    size_t size = (size_t)BIO_get_mem_data(pem, &text);
    bool ok = wb_file_replace(path, certificate ? 0644 : 0600, wb_cursor_of(text, size), err);
    BIO_free(pem);
    free(path);
    return ok;
}

bool wb_https_make_identity(const char *folder, struct wb_error *err) {
    struct party authority = {0}, server = {0};
    char *written_last = wb_format("%s/ca.pem", folder);
    bool exists = access(written_last, F_OK) == 0;

    free(written_last);
    if (exists)
        return true;
    bool ok = (make_party(&authority, "Waybill test authority", &authority, authority_extensions) &&
               make_party(&server, "localhost", &authority, server_extensions)) ||
              wb_fail(err, NULL, "OpenSSL cannot make a certificate");
    ok = ok && wb_folder_make(folder, err) && save(folder, "server.key", NULL, server.key, err) &&
         save(folder, "server.pem", server.certificate, NULL, err) &&
         save(folder, "ca.pem", authority.certificate, NULL, err);
    X509_free(authority.certificate);
    X509_free(server.certificate);
    EVP_PKEY_free(authority.key);
    EVP_PKEY_free(server.key);
    return ok;
}
