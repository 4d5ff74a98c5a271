/* Checks of parsed objects against the CA that issued them (RFC 6487 section 7.2). A publication
 * point is validated in this order:
 *
 *   wb_authority_new
 *   wb_manifest_parse, _check_time, _check_location, _check_successor, _find_crl
 *   wb_crl_parse, wb_authority_check_crl, wb_revoked_index
 *   wb_authority_check_object for the manifest
 *   for each listed file: its parser, then wb_authority_check_cert or wb_authority_check_object */
#pragma once

#include "validator/crl.h"
#include "validator/signed_object.h"

/* A CA's name, key and resources. It borrows nothing and never changes, so threads may share it. */
struct wb_authority;

/* Takes `ca` on trust: check it first. `parent` holds what it inherits, and is NULL for an anchor.
 * The result is NULL, with a fault, if the key is not acceptable or memory runs out. */
struct wb_authority *wb_authority_new(const struct wb_cert *ca, const struct wb_resources *parent,
                                      struct wb_faults *faults);
void wb_authority_free(struct wb_authority *issuer); /* Accepts NULL. */
/* Borrowed until the issuer is freed. */
const struct wb_resources *wb_authority_resources(const struct wb_authority *issuer);

/* Name, key identifier, validity at `now`, revocation, resources and signature. `revoked` may be
 * NULL if no CRL is at hand. */
bool wb_authority_check_cert(const struct wb_authority *issuer, const struct wb_cert *cert,
                             const struct wb_revoked *revoked, int64_t now,
                             struct wb_faults *faults);
/* The same for a signed object's certificate, and then the object's own signature. */
bool wb_authority_check_object(const struct wb_authority *issuer,
                               const struct wb_signed_object *object,
                               const struct wb_revoked *revoked, int64_t now,
                               struct wb_faults *faults);
/* Name, key identifier, currency at `now` and signature. */
bool wb_authority_check_crl(const struct wb_authority *issuer, const struct wb_crl *crl,
                            int64_t now, struct wb_faults *faults);
