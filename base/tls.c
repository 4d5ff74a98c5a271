#include "base/tls.h"

#include <netinet/in.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <string.h>

/* RFC 9325 section 4.2: for TLS 1.2, only forward-secret suites with authenticated encryption. */
static const char tls12_ciphers[] = "ECDHE+AESGCM:ECDHE+CHACHA20";

static const char *reason_of(unsigned long code) {
    if (ERR_SYSTEM_ERROR(code))
        return strerror(ERR_GET_REASON(code));
    const char *reason = ERR_reason_error_string(code);
    return reason != NULL ? reason : "the connection ended";
}

static bool fail_file(const char *path, const char *what, struct wb_error *err) {
    if (err != NULL)
        err->object = path;
    wb_error_set(err, NULL, "cannot use it as %s in PEM form: %s", what,
                 reason_of(ERR_peek_error()));
    ERR_clear_error();
    return false;
}

/* Keeps OpenSSL from asking at the terminal. */
static int refuse_passphrase(char *text, int size, int writing, void *user) {
    (void)text, (void)size, (void)writing, (void)user;
    return -1;
}

static SSL_CTX *new_context(const SSL_METHOD *method, struct wb_error *err) {
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(method);
    if (context == NULL || !SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) ||
        !SSL_CTX_set_cipher_list(context, tls12_ciphers) || !SSL_CTX_set_num_tickets(context, 0)) {
        wb_tls_fail(NULL, 0, err);
        SSL_CTX_free(context);
        return NULL;
    }
    /* Connections last long, so resuming gains nothing. Our protocols notice a cut themselves. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context,
                        SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_set_default_passwd_cb(context, refuse_passphrase);
    return context;
}

static bool load_files(SSL_CTX *context, const struct wb_tls_files *files, struct wb_error *err) {
    if (files->ca != NULL && !SSL_CTX_load_verify_file(context, files->ca))
        return fail_file(files->ca, "CA certificates", err);
    if (files->certificate == NULL)
        return files->key == NULL || wb_fail(err, NULL, "a TLS key needs its certificate");
    if (!SSL_CTX_use_certificate_chain_file(context, files->certificate))
        return fail_file(files->certificate, "a certificate", err);
    const char *key = files->key != NULL ? files->key : files->certificate;
    if (!SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) ||
        !SSL_CTX_check_private_key(context))
        return fail_file(key, "the certificate's unencrypted key", err);
    return true;
}

SSL_CTX *wb_tls_server_context(const struct wb_tls_files *files, struct wb_error *err) {
    if (files->certificate == NULL) {
        wb_error_set(err, NULL, "a TLS server needs a certificate");
        return NULL;
    }
    SSL_CTX *context = new_context(TLS_server_method(), err);
    if (context == NULL || !load_files(context, files, err)) {
        SSL_CTX_free(context);
        return NULL;
    }
    if (files->ca != NULL)
        SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    return context;
}

SSL_CTX *wb_tls_client_context(const struct wb_tls_files *files, struct wb_error *err) {
    SSL_CTX *context = new_context(TLS_client_method(), err);
    if (context == NULL)
        return NULL;
    bool has_trust =
        files->ca != NULL || SSL_CTX_set_default_verify_paths(context) || wb_tls_fail(NULL, 0, err);
    if (!has_trust || !load_files(context, files, err)) {
        SSL_CTX_free(context);
        return NULL;
    }
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    return context;
}

static bool expect_host(SSL *connection, const char *host) {
    X509_VERIFY_PARAM *checks = SSL_get0_param(connection);
    if (X509_VERIFY_PARAM_set1_ip_asc(checks, host))
        return true;
    /* RFC 8210 section 9.2: the common name plays no part. */
    X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NEVER_CHECK_SUBJECT |
                                                X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return X509_VERIFY_PARAM_set1_host(checks, host, 0) &&
           SSL_set_tlsext_host_name(connection, host);
}

SSL *wb_tls_client_new(SSL_CTX *context, const char *host, struct wb_error *err) {
    if (host[0] == '\0') {
        wb_error_set(err, NULL, "TLS needs the server's name");
        return NULL;
    }
    SSL *connection = SSL_new(context);
    if (connection == NULL || !expect_host(connection, host)) {
        wb_tls_fail(NULL, 0, err);
        SSL_free(connection);
        return NULL;
    }
    ERR_clear_error();
    SSL_set_connect_state(connection);
    return connection;
}

bool wb_tls_peer_has_address(const SSL *connection, const struct wb_address *address) {
    X509 *peer = SSL_get0_peer_certificate(connection);
    if (peer == NULL)
        return false;
    if (address->storage.ss_family == AF_INET) {
        const struct sockaddr_in *v4 = (const struct sockaddr_in *)&address->storage;
        return X509_check_ip(peer, (const uint8_t *)&v4->sin_addr, sizeof v4->sin_addr, 0) == 1;
    }
    const struct sockaddr_in6 *v6 = (const struct sockaddr_in6 *)&address->storage;
    return X509_check_ip(peer, v6->sin6_addr.s6_addr, sizeof v6->sin6_addr, 0) == 1;
}

bool wb_tls_fail(const SSL *connection, unsigned long code, struct wb_error *err) {
    long verdict = connection != NULL ? SSL_get_verify_result(connection) : X509_V_OK;
    if (verdict != X509_V_OK)
        wb_error_set(err, "TLS", "the other side's certificate is refused: %s",
                     X509_verify_cert_error_string(verdict));
    else
        wb_error_set(err, "TLS", "%s", reason_of(code != 0 ? code : ERR_peek_error()));
    ERR_clear_error();
    return false;
}
