/* Resource certificates (RFC 6487) and BGPsec router certificates (RFC 8209).
 *
 * Like every parser in validator/, this one checks all that needs no issuer, clock or signature,
 * and fills a struct whose cursors borrow from the input. After a failure the struct holds what
 * could be read, and is safe to pass to the checks in authority.h. */
#pragma once

#include "validator/key.h"
#include "validator/resources.h"
#include "validator/uri.h"

enum {
    WB_SERIAL_SIZE = 20, /* The most bytes in a serial, CRL or manifest number. */
    WB_SERIAL_TEXT_SIZE = 64,
    WB_ROUTER_ASNS_MOST = 16384, /* AS numbers in a router certificate. */
};

/* Bits, so that a caller can allow several. */
enum wb_cert_role {
    WB_CERT_ANCHOR = 1,
    WB_CERT_CA = 2,
    WB_CERT_EE = 4, /* Inside a signed object. */
    WB_CERT_ROUTER = 8,
};

/* What an issuer signed, and its signature. */
struct wb_signed_part {
    struct wb_cursor bytes, signature;
};

struct wb_cert {
    enum wb_cert_role role;
    bool decoded;           /* Whether the fields could be read, be they right or wrong. */
    struct wb_cursor bytes; /* The whole certificate. */
    struct wb_signed_part signed_part;
    struct wb_cursor serial;          /* The content of the INTEGER. */
    struct wb_cursor issuer, subject; /* The content of each Name. */
    int64_t not_before, not_after;
    struct wb_cursor spki;
    struct wb_cursor ski, aki; /* WB_KEY_ID_SIZE bytes each. An anchor's `aki` may be empty. */

    /* The first rsync URI of each kind, and the first HTTPS one for `notify_uri`; empty if the role
     * has none. They are printable ASCII without spaces, have a host, and have no "." or ".."
     * segment. `repository_uri` may lack its final slash. */
    struct wb_cursor crl_uri, issuer_uri;
    struct wb_cursor repository_uri, manifest_uri, notify_uri; /* Anchors and CAs. */
    struct wb_cursor object_uri;                               /* EE certificates. */
    struct wb_cursor subject_access; /* All of the SIA, for wb_cert_names_object(). */

    bool has_ip_extension, has_as_extension;
    struct wb_claim claims[WB_RESOURCE_KINDS];
};

/* `roles` are those allowed here, such as `WB_CERT_CA | WB_CERT_ROUTER` for a file on a manifest.
 * The certificate is held to the profile of the one that it most resembles. */
bool wb_cert_parse(struct wb_cursor bytes, unsigned roles, struct wb_cert *out,
                   struct wb_faults *faults);

/* Whether `now` is within the validity period, both ends included. */
bool wb_cert_check_time(const struct wb_cert *cert, int64_t now, struct wb_faults *faults);
/* Whether any signedObject URI of an EE certificate is `uri`. */
bool wb_cert_names_object(const struct wb_cert *cert, struct wb_cursor uri);
/* Whether a CA's manifest lies directly in its repository folder (RFC 6481 section 2.2). */
bool wb_cert_check_publication_point(const struct wb_cert *cert, struct wb_faults *faults);

/* A serial number in hexadecimal, as "0x03c7d806", cut to fit. */
const char *wb_serial_text(struct wb_cursor serial, char text[WB_SERIAL_TEXT_SIZE]);

/* Writes one key for each AS number of a valid router certificate, and returns how many. With
 * `keys` NULL it only counts them. */
size_t wb_cert_router_keys(const struct wb_cert *cert, struct wb_router_key *keys);
