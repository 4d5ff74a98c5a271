/* The forge's inside. The bytes of published objects live on disk alone, so memory stays small. */
#pragma once

#include "base/digest.h"
#include "base/map.h"
#include "bench/forge/forge.h"
#include "bench/forge/keyring.h"

#include <openssl/evp.h>

enum {
    WB_FORGE_MAX_NAME = 200,
    WB_FORGE_MAX_URI = 1024,
    WB_FORGE_MAX_DELTAS = 500,
    WB_FORGE_URI_SIZE = WB_FORGE_MAX_URI + 2 * WB_FORGE_MAX_NAME + 64,
    WB_FORGE_SESSION_SIZE = 37,
};

struct wb_forge_presence {
    bool present;
    uint8_t hash[WB_SHA256_SIZE];
};

/* What has been published under one name. */
struct wb_forge_file {
    char *name;
    char *uri, *path; /* Made when a caller first asks. */
    struct wb_forge_presence on_disk, in_rrdp;
    /* For a replay: the CA's generation that changed it last, and what it was until then. */
    uint64_t generation;
    bool was_present;
    struct wb_buffer was;
};

struct wb_forge_object {
    enum wb_forge_kind kind;
    enum wb_fault fault;
    struct wb_forge_ca *issuer; /* An anchor's certificate is its own issuer's. */
    struct wb_forge_file file;
    bool dirty, withdrawn, revoked, on_crl;
    int64_t from, until;
    struct wb_holding holding;
    uint64_t serial;
    struct wb_paired_key key; /* Of a signed object's certificate. */
    uint8_t listed_hash[WB_SHA256_SIZE];

    struct wb_forge_ca *subject; /* Of a CA certificate. */
    uint32_t asn;
    /* `count` VRPs or providers, or the bytes of a router's SPKI or of a file. */
    void *content;
    size_t count;
    EVP_PKEY *router_key;
};

struct wb_forge_ca {
    struct wb_forge *forge;
    struct wb_forge_repository *repository;
    char *name;
    struct wb_paired_key key;
    struct wb_forge_object *certificate, *manifest, *crl;
    WB_ARRAY(struct wb_forge_object *) objects; /* In its publication point. */
    WB_ARRAY(uint64_t) revoked;
    uint64_t last_serial, manifest_number, crl_number, generation;
    unsigned renamings;
    bool dirty, replay_wanted, replayed;
};

struct wb_forge_delta {
    uint64_t serial;
    uint8_t hash[WB_SHA256_SIZE];
};

struct wb_forge_repository {
    struct wb_forge *forge;
    char *rsync_uri, *https_uri; /* Both end in "/". The second may be NULL. */
    WB_ARRAY(struct wb_forge_ca *) cas;
    char session[WB_FORGE_SESSION_SIZE];
    uint64_t serial; /* 0 until a session has begun. */
    WB_ARRAY(struct wb_forge_delta) deltas;
    bool dirty;
};

struct wb_forge {
    char *folder, *tals, *tree, *web_root, *rsync_base, *https_base;
    int64_t lifetime, fixed_now;
    /* Of the current publication. `stamp` dates what is signed and written, and always rises. */
    int64_t now, stamp, first_stamp;
    struct wb_keyring keys;
    WB_ARRAY(struct wb_forge_repository *) repositories;
    WB_ARRAY(struct wb_forge_ca *) cas;
    WB_ARRAY(struct wb_forge_object *) objects;
    struct wb_map names; /* CAs by name, repositories by URI, and objects by "CA/FILE". */
    uint64_t last_picked_name;
    struct wb_error mistake;
};

static inline bool wb_forge_is_anchor(const struct wb_forge_object *object) {
    return object == object->issuer->certificate;
}

/* forge.c */
void wb_forge_mistake(struct wb_forge *forge, const char *format, ...) WB_PRINTF(2, 3);
/* A copy of a sound `name`, or else `stem` and a number. */
char *wb_forge_name(struct wb_forge *forge, const char *name, const char *stem);
void wb_forge_claim(struct wb_forge *forge, const char *name, void *owner);

/* objects.c. The first takes `file_name`. */
struct wb_forge_object *wb_forge_new_object(struct wb_forge_ca *issuer, enum wb_forge_kind kind,
                                            char *file_name);
void wb_forge_add_listed(struct wb_forge_object *object);
void wb_forge_touch(struct wb_forge_object *object);
void wb_forge_rename(struct wb_forge_object *object, char *file_name);
void wb_forge_free_object(struct wb_forge_object *object);

/* router_key.c. The caller frees the key. */
EVP_PKEY *wb_forge_new_router_key(uint8_t spki[WB_ROUTER_SPKI_SIZE]);

/* rrdp.c: writes a snapshot, a delta and a notification, if anything has changed. */
bool wb_forge_write_rrdp(struct wb_forge_repository *repository, struct wb_error *err);
