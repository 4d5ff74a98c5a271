/* Checks of parsed objects against the CA that issued them (RFC 6487 section 7.2). A publication
 * point is validated in this order:
 *
 *   wb_issuer_new
 *   wb_manifest_parse, _check_time, _check_location, _check_successor, _find_crl
 *   wb_crl_parse, wb_issuer_check_crl, wb_revoked_index
 *   wb_issuer_check_object for the manifest
 *   for each listed file: its parser, then wb_issuer_check_cert or wb_issuer_check_object */
#pragma once

#include "validator/crl.h"
#include "validator/signed_object.h"

/* A CA's name, key and resources. It borrows nothing and never changes, so threads may share it. */
struct wb_issuer;

/* Takes `ca` on trust: check it first. `parent` holds what it inherits, and is NULL for an anchor.
 * For a CA whose parent is unknown, NULL leaves the inherited kinds unchecked. The result is NULL,
 * with a fault, if the key is not acceptable or memory runs out. */
struct wb_issuer *wb_issuer_new(const struct wb_cert *ca, const struct wb_resources *parent,
                                struct wb_faults *faults);
void wb_issuer_free(struct wb_issuer *issuer); /* Accepts NULL. */
/* Borrowed until the issuer is freed. */
const struct wb_resources *wb_issuer_resources(const struct wb_issuer *issuer);
/* Equal for two issuers only if each check below gives the same result with both. */
void wb_issuer_fingerprint(const struct wb_issuer *issuer, uint8_t digest[WB_SHA256_SIZE]);

/* Name, key identifier, validity at `now`, revocation, resources and signature. `revoked` may be
 * NULL if no CRL is at hand. */
bool wb_issuer_check_cert(const struct wb_issuer *issuer, const struct wb_cert *cert,
                          const struct wb_revoked *revoked, int64_t now, struct wb_faults *faults);
/* The same for a signed object's certificate, and then the object's own signature. */
bool wb_issuer_check_object(const struct wb_issuer *issuer, const struct wb_signed_object *object,
                            const struct wb_revoked *revoked, int64_t now,
                            struct wb_faults *faults);
/* Name, key identifier, currency at `now` and signature. */
bool wb_issuer_check_crl(const struct wb_issuer *issuer, const struct wb_crl *crl, int64_t now,
                         struct wb_faults *faults);
