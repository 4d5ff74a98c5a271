/* A realm's self-signed entry in the registry (formula 12 of the paper). */
#pragma once

#include "schemes/realm/trust/keys.h"

enum wb_realm_state {
    WB_REALM_ACTIVE,
    WB_REALM_REVOKED, /* For good. It may name a successor. */
};

struct wb_realm_entry {
    struct wb_realm_label label; /* Derived from the key, and not sent. */
    uint8_t key[WB_REALM_KEY_SIZE];
    uint8_t parameters[WB_G2_SIZE]; /* Of the devices' identity-based keys. */
    uint64_t issued_ms, expires_ms;
    uint8_t state;
    struct wb_realm_label predecessor, successor; /* Either may be wb_realm_none. */
    uint8_t signature[WB_REALM_SIGNATURE_SIZE];
};

enum {
    WB_REALM_MAX_SKEW_MS = 300000 /* How far ahead of our clock a timestamp may be. */
};

/* wb_now() in milliseconds. */
uint64_t wb_realm_now_ms(void);

/* An active entry, issued now and not yet signed. */
struct wb_realm_entry wb_realm_entry_of(const struct wb_realm_key *key, uint64_t lifetime_seconds);
bool wb_realm_entry_sign(struct wb_realm_entry *entry, const struct wb_realm_key *key,
                         struct wb_error *err);
void wb_realm_entry_put(struct wb_buffer *out, const struct wb_realm_entry *entry);
/* Parses an entry and verifies its signature. */
bool wb_realm_entry_read(struct wb_cursor in, struct wb_realm_entry *out, struct wb_error *err);

/* Whether an entry may take the place of `old`, which has its label. It may if it is the same. */
bool wb_realm_entry_may_replace(const struct wb_realm_entry *old,
                                const struct wb_realm_entry *entry, struct wb_error *err);
/* Whether it is neither revoked nor expired. */
bool wb_realm_entry_is_current(const struct wb_realm_entry *entry, uint64_t now_ms,
                               struct wb_error *err);
/* Whether each of the two names the other. */
bool wb_realm_entry_succeeds(const struct wb_realm_entry *old, const struct wb_realm_entry *entry);
