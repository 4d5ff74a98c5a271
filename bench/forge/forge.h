/* Builds real, signed RPKI repositories for tests, demos and benchmarks. Keys share primes, so
 * anyone can factor them: they are for tests only.
 *
 * The calls below change a model in memory. wb_forge_publish() signs what has changed, gives each
 * CA concerned a new manifest and CRL, and writes:
 *
 *     FOLDER/tals/ANCHOR.tal
 *     FOLDER/rsync/HOST/PATH    for --from, or for an rsync daemon
 *     FOLDER/https/PATH         anchors and RRDP files, for bench/forge/https.h
 *
 * Changing the model never fails: the next publication reports the first mistake, such as a name
 * used twice. The forge owns every handle and copies what it is given. A name is letters, digits,
 * "-" and "_"; NULL picks one. One thread at a time. */
#pragma once

#include "bench/forge/fault.h"
#include "bench/forge/holding.h"
#include "validator/payload.h"

struct wb_forge;
struct wb_forge_repository;
struct wb_forge_ca;
struct wb_forge_object; /* Any published file: a certificate, CRL, manifest, ROA and so on. */

#define WB_FORGE_RSYNC_BASE "rsync://localhost/"
#define WB_FORGE_HTTPS_BASE "https://localhost:8443/"

struct wb_forge_settings {
    const char *folder;     /* Made if need be. An earlier forge's output there is replaced. */
    const char *rsync_base; /* Repository NAME is at BASE/NAME/. NULL: WB_FORGE_RSYNC_BASE. */
    const char *https_base; /* The same for RRDP. NULL: rsync alone. */
    int64_t lifetime;       /* Of everything signed, in seconds. 0: a year. */
};

struct wb_forge *wb_forge_new(const struct wb_forge_settings *settings, struct wb_error *err);
bool wb_forge_publish(struct wb_forge *forge, struct wb_error *err);
/* Later publications take place at `now`, rather than at wb_now(). */
void wb_forge_set_time(struct wb_forge *forge, int64_t now);
/* The paths for --tal, for --from, and for an HTTPS server. */
const char *wb_forge_tals(const struct wb_forge *forge);
const char *wb_forge_tree(const struct wb_forge *forge);
const char *wb_forge_web_root(const struct wb_forge *forge);
void wb_forge_free(struct wb_forge *forge); /* Leaves the files. Accepts NULL. */

/* Repositories. `rsync_uri` and `https_uri` are the repository's own folders; NULL puts it under
 * the forge's base, and an `https_uri` of "" means rsync alone. */
struct wb_forge_repository *wb_forge_add_repository(struct wb_forge *forge, const char *name,
                                                    const char *rsync_uri, const char *https_uri);
/* Starts a new RRDP session, with no deltas. */
void wb_forge_reset_session(struct wb_forge_repository *repository);

/* CAs. An anchor starts with WB_HOLDING_DEFAULT, and a child with what its parent has. A NULL
 * repository is the parent's, or for an anchor the forge's first, which is "repo" if none was
 * added. The names of CAs are unique in a forge. */
struct wb_forge_ca *wb_forge_add_anchor(struct wb_forge *forge, const char *name,
                                        struct wb_forge_repository *repository);
struct wb_forge_ca *wb_forge_add_ca(struct wb_forge_ca *parent, const char *name,
                                    struct wb_forge_repository *repository);
struct wb_forge_object *wb_forge_certificate(struct wb_forge_ca *ca);
struct wb_forge_object *wb_forge_manifest(struct wb_forge_ca *ca);
struct wb_forge_object *wb_forge_crl(struct wb_forge_ca *ca);
/* A new manifest and CRL, though nothing else has changed. */
void wb_forge_refresh(struct wb_forge_ca *ca);
/* A new key, under which all is signed again. The manifest and the CRL get new names and start
 * again from number 1. An anchor's TAL changes. */
void wb_forge_roll_key(struct wb_forge_ca *ca);
/* A new name for the manifest, whose numbers start again from 1 (RFC 9981). */
void wb_forge_rename_manifest(struct wb_forge_ca *ca);
/* Puts the publication point back as it was before its last change, until its next one. */
void wb_forge_replay(struct wb_forge_ca *ca);

/* Objects. A ROA's AS number is that of its first VRP. */
struct wb_forge_object *wb_forge_add_roa(struct wb_forge_ca *ca, const char *name,
                                         const struct wb_vrp *vrps, size_t count);
/* The same from a text such as "192.0.2.0/24, 2001:db8::/32-48". */
struct wb_forge_object *wb_forge_add_roa_text(struct wb_forge_ca *ca, const char *name,
                                              uint32_t asn, const char *prefixes);
/* The providers are written in the order given. */
struct wb_forge_object *wb_forge_add_aspa(struct wb_forge_ca *ca, const char *name,
                                          const struct wb_aspa *aspa);
/* A BGPsec router certificate for `spki`, or for a new P-256 key if that is NULL. */
struct wb_forge_object *wb_forge_add_router(struct wb_forge_ca *ca, const char *name, uint32_t asn,
                                            const uint8_t spki[WB_ROUTER_SPKI_SIZE]);
struct wb_forge_object *wb_forge_add_tak(struct wb_forge_ca *anchor, const char *name);
struct wb_forge_object *wb_forge_add_ghostbusters(struct wb_forge_ca *ca, const char *name);
/* Any bytes. `file_name` has its extension, and goes on the manifest unchecked. */
struct wb_forge_object *wb_forge_add_file(struct wb_forge_ca *ca, const char *file_name,
                                          struct wb_cursor bytes);
/* A second certificate for `subject`'s key and publication point, which inherits its resources. It
 * closes a cycle if `subject` is `issuer` or above it. */
struct wb_forge_object *wb_forge_add_link(struct wb_forge_ca *issuer, const char *name,
                                          struct wb_forge_ca *subject);

/* Both are borrowed until the object is renamed or the forge is freed. */
const char *wb_forge_uri(struct wb_forge_object *object);
const char *wb_forge_path(struct wb_forge_object *object);
void wb_forge_router_key(const struct wb_forge_object *router, struct wb_router_key *out);
/* Writes the private key as PEM, for the owner alone. */
bool wb_forge_save_router_key(const struct wb_forge_object *router, const char *path,
                              struct wb_error *err);

/* These last until they are changed. For a manifest or a CRL the times are thisUpdate and
 * nextUpdate; 0 is the default. A CA's resources change alone: its children keep theirs. */
void wb_forge_set_validity(struct wb_forge_object *object, int64_t from, int64_t until);
void wb_forge_set_resources(struct wb_forge_object *object, const struct wb_holding *holding);
void wb_forge_set_resources_text(struct wb_forge_object *object, const char *text);
/* An object has one fault at a time. */
void wb_forge_damage(struct wb_forge_object *object, enum wb_fault fault);
/* Puts it on the CRL. It stays published unless it is withdrawn too. */
void wb_forge_revoke(struct wb_forge_object *object);
/* Takes it off the manifest and out of the repository. */
void wb_forge_withdraw(struct wb_forge_object *object);
/* Issues it anew, with no fault, and neither revoked nor withdrawn. */
void wb_forge_restore(struct wb_forge_object *object);
