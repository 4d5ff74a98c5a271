#include "schemes/realm/trust/entry.h"

#include "base/clock.h"

#include <stdlib.h>
#include <time.h>

enum {
    VERSION = 1,
    KIND = 'E', /* Keeps a signature on an entry from serving for anything else. */
};

uint64_t wb_realm_now_ms(void) {
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    int64_t shift = wb_now() - now.tv_sec; /* From --at, or a second that has just turned. */
    return (uint64_t)(now.tv_sec + (llabs(shift) > 1 ? shift : 0)) * 1000 +
           (uint64_t)now.tv_nsec / WB_NS_PER_MS;
}

struct wb_realm_entry wb_realm_entry_of(const struct wb_realm_key *key, uint64_t lifetime_seconds) {
    struct wb_realm_entry entry = {.label = key->label, .issued_ms = wb_realm_now_ms()};

    entry.expires_ms = entry.issued_ms + lifetime_seconds * 1000;
    memcpy(entry.key, key->public_key, sizeof entry.key);
    wb_realm_key_parameters(key, entry.parameters);
    return entry;
}

static void put_signed_part(struct wb_buffer *out, const struct wb_realm_entry *entry) {
    wb_put_u8(out, VERSION);
    wb_put_u8(out, KIND);
    wb_put(out, entry->key, sizeof entry->key);
    wb_put(out, entry->parameters, sizeof entry->parameters);
    wb_put_u64(out, entry->issued_ms);
    wb_put_u64(out, entry->expires_ms);
    wb_put_u8(out, entry->state);
    wb_put_cursor(out, WB_REALM_BYTES(entry->predecessor));
    wb_put_cursor(out, WB_REALM_BYTES(entry->successor));
}

bool wb_realm_entry_sign(struct wb_realm_entry *entry, const struct wb_realm_key *key,
                         struct wb_error *err) {
    struct wb_buffer part = {0};

    put_signed_part(&part, entry);
    bool done = wb_realm_sign(key, &part, entry->signature, err);
    wb_buffer_free(&part);
    return done;
}

void wb_realm_entry_put(struct wb_buffer *out, const struct wb_realm_entry *entry) {
    put_signed_part(out, entry);
    wb_put(out, entry->signature, sizeof entry->signature);
}

bool wb_realm_entry_read(struct wb_cursor in, struct wb_realm_entry *out, struct wb_error *err) {
    struct wb_cursor whole = in;
    uint8_t version, kind;

    if (!wb_take_u8(&in, &version) || !wb_take_u8(&in, &kind) || version != VERSION || kind != KIND)
        return wb_fail(err, NULL, "not a registry entry of version %d", VERSION);
    if (!wb_take_copy(&in, out->key, sizeof out->key) ||
        !wb_take_copy(&in, out->parameters, sizeof out->parameters) ||
        !wb_take_u64(&in, &out->issued_ms) || !wb_take_u64(&in, &out->expires_ms) ||
        !wb_take_u8(&in, &out->state) ||
        !wb_take_copy(&in, &out->predecessor, sizeof out->predecessor) ||
        !wb_take_copy(&in, &out->successor, sizeof out->successor) ||
        !wb_take_copy(&in, out->signature, sizeof out->signature) || in.left != 0)
        return wb_fail(err, NULL, "the entry has the wrong size");
    if (out->state > WB_REALM_REVOKED ||
        (out->state == WB_REALM_ACTIVE && !WB_REALM_SAME(out->successor, wb_realm_none)))
        return wb_fail(err, NULL, "the entry's state is unknown, or at odds with its successor");
    out->label = wb_realm_label_of(WB_REALM_BYTES(out->key));
    whole.left -= sizeof out->signature;
    return wb_realm_verify(out->key, whole, out->signature) ||
           wb_fail(err, NULL, "the entry of %s is not signed by its key",
                   WB_REALM_LABEL(out->label));
}

bool wb_realm_entry_may_replace(const struct wb_realm_entry *old,
                                const struct wb_realm_entry *entry, struct wb_error *err) {
    const char *label = WB_REALM_LABEL(old->label);

    if (!WB_REALM_SAME(old->key, entry->key))
        return wb_fail(err, NULL, "label collision: another key has %s; make a new key", label);
    if (WB_REALM_SAME(old->signature, entry->signature) && old->issued_ms == entry->issued_ms &&
        old->state == entry->state)
        return true;
    if (old->state == WB_REALM_REVOKED)
        return wb_fail(err, NULL, "%s is revoked for good", label);
    /* A revocation wins whatever its date, so that a thief of the key cannot outbid it. */
    return entry->state == WB_REALM_REVOKED || entry->issued_ms > old->issued_ms ||
           wb_fail(err, NULL, "the entry of %s is not newer than the one held", label);
}

bool wb_realm_entry_is_current(const struct wb_realm_entry *entry, uint64_t now_ms,
                               struct wb_error *err) {
    if (entry->state == WB_REALM_REVOKED)
        return wb_fail(err, NULL, "%s is revoked", WB_REALM_LABEL(entry->label));
    return now_ms < entry->expires_ms ||
           wb_fail(err, NULL, "the entry of %s has expired", WB_REALM_LABEL(entry->label));
}

bool wb_realm_entry_succeeds(const struct wb_realm_entry *old, const struct wb_realm_entry *entry) {
    return WB_REALM_SAME(old->successor, entry->label) &&
           WB_REALM_SAME(entry->predecessor, old->label);
}
