/* TLS 1.2 and later, set up from PEM files. Nothing here does I/O on a connection. */
#pragma once

#include "base/net.h"

#include <openssl/ssl.h>

/* Each may be NULL. */
struct wb_tls_files {
    const char *certificate; /* Ours, followed by any intermediates. */
    const char *key;         /* Not encrypted. NULL means that it is in the certificate's file. */
    const char *ca;          /* The authorities that the other side's certificate must chain to. */
};

/* The caller frees a context with SSL_CTX_free(). On failure `err->object` names the file.
 *
 * A server needs a certificate. With `ca`, it demands one of every client. */
SSL_CTX *wb_tls_server_context(const struct wb_tls_files *files, struct wb_error *err);
/* A client always verifies the server: against `ca` alone, or without it the system's store. */
SSL_CTX *wb_tls_client_context(const struct wb_tls_files *files, struct wb_error *err);

/* A client connection, not yet on a socket, whose handshake fails unless the server's
 * subjectAltName holds `host`, a DNS name or an IP address. The caller frees it with SSL_free(). */
SSL *wb_tls_client_new(SSL_CTX *context, const char *host, struct wb_error *err);

/* After a handshake: whether the peer's subjectAltName holds `address`. */
bool wb_tls_peer_has_address(const SSL *connection, const struct wb_address *address);

/* Says why a call on `connection` failed, and empties this thread's OpenSSL errors. `code` is the
 * OpenSSL error if the caller has taken it already, else 0. Always returns false. */
bool wb_tls_fail(const SSL *connection, unsigned long code, struct wb_error *err);
