/* A realm's keys, the identity-based keys of its devices, and their files. */
#pragma once

#include "base/p256.h"
#include "schemes/pairing/ibs.h"
#include "schemes/realm/trust/label.h"

enum {
    WB_REALM_KEY_SIZE = WB_P256_POINT_SIZE,
    WB_REALM_SIGNATURE_SIZE = WB_P256_SIGNATURE_SIZE,
};

struct wb_realm_key {
    struct wb_realm_label label;
    uint8_t public_key[WB_REALM_KEY_SIZE];
    struct ec_key_st *signer;
    struct wb_scalar master; /* From which the devices' keys are derived. */
    struct wb_buffer pem;
};

/* Its address is its public key. */
struct wb_realm_device {
    struct wb_realm_address address;
    struct wb_g1 key;
};

/* Free a key after each of these, also if it fails. */
bool wb_realm_key_generate(struct wb_realm_key *out, struct wb_error *err);
bool wb_realm_key_parse(struct wb_cursor text, struct wb_realm_key *out, struct wb_error *err);
bool wb_realm_key_load(const char *path, struct wb_realm_key *out, struct wb_error *err);
void wb_realm_key_free(struct wb_realm_key *key);

/* Draws a new master key, which ends every device key once the registry has its parameters. */
bool wb_realm_key_renew_master(struct wb_realm_key *key, struct wb_error *err);
bool wb_realm_key_save(const char *path, const struct wb_realm_key *key, bool replaces,
                       struct wb_error *err);
void wb_realm_key_parameters(const struct wb_realm_key *key, uint8_t out[WB_G2_SIZE]);

bool wb_realm_sign(const struct wb_realm_key *key, const struct wb_buffer *message,
                   uint8_t signature[WB_REALM_SIGNATURE_SIZE], struct wb_error *err);
bool wb_realm_verify(const uint8_t public_key[WB_REALM_KEY_SIZE], struct wb_cursor message,
                     const uint8_t signature[WB_REALM_SIGNATURE_SIZE]);

/* An address as it is hashed to a point. */
struct wb_realm_identity {
    char tag[8];
    struct wb_realm_address address;
};

struct wb_realm_identity wb_realm_identity_of(struct wb_realm_address address);
struct wb_realm_device wb_realm_device_issue(const struct wb_realm_key *key, uint32_t host);
bool wb_realm_device_parse(struct wb_cursor text, struct wb_realm_device *out,
                           struct wb_error *err);
bool wb_realm_device_load(const char *path, struct wb_realm_device *out, struct wb_error *err);
bool wb_realm_device_save(const char *path, const struct wb_realm_device *device,
                          struct wb_error *err);

/* Takes the next line that is not blank, which must be `name` and a value. For our text files. */
bool wb_realm_take_field(struct wb_cursor *text, const char *name, struct wb_cursor *value,
                         struct wb_error *err);
/* The same for the first line, "waybill realm KIND 1". */
bool wb_realm_take_title(struct wb_cursor *text, const char *kind, struct wb_error *err);
