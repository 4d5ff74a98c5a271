#include "schemes/realm/owner/client.h"

#include "schemes/realm/net/frame.h"

static bool blame(bool done, const char *server, struct wb_error *err) {
    if (!done)
        err->object = server;
    return done;
}

static bool learn_answer(struct wb_cursor records, struct wb_realm_label label,
                         struct wb_realm_directory *directory, struct wb_error *err) {
    struct wb_realm_entry entry;
    struct wb_cursor record;

    if (!wb_take_sized16(&records, &record))
        return true;
    if (!wb_realm_entry_read(record, &entry, err))
        return false;
    if (!WB_REALM_SAME(entry.label, label))
        return wb_fail(err, NULL, "the answer is about %s", WB_REALM_LABEL(entry.label));
    wb_realm_directory_put(directory, &entry);
    return true;
}

bool wb_realm_fetch(const char *registry, struct wb_realm_label label,
                    struct wb_realm_directory *directory, struct wb_error *err) {
    struct wb_buffer records = {0};
    bool done = wb_realm_ask(registry, WB_REALM_GET, WB_REALM_BYTES(label), &records, err) &&
                learn_answer(wb_buffer_cursor(&records), label, directory, err);

    wb_buffer_free(&records);
    return blame(done, registry, err);
}

static bool publish(const char *server, struct wb_buffer *bytes, struct wb_error *err) {
    bool done = wb_realm_ask(server, WB_REALM_PUBLISH, wb_buffer_cursor(bytes), NULL, err);

    wb_buffer_free(bytes);
    return blame(done, server, err);
}

/* Starts the key's next entry, which keeps the predecessor of the last. */
static bool next_entry(const char *registry, const struct wb_realm_key *key,
                       uint64_t lifetime_seconds, struct wb_realm_entry *out,
                       struct wb_error *err) {
    struct wb_realm_directory known = {0};
    bool done = wb_realm_fetch(registry, key->label, &known, err);
    const struct wb_realm_entry *last = wb_realm_find(&known, key->label);

    *out = wb_realm_entry_of(key, lifetime_seconds);
    if (last != NULL) {
        out->predecessor = last->predecessor;
        out->issued_ms = WB_MAX(out->issued_ms, last->issued_ms + 1);
    }
    wb_realm_directory_free(&known);
    return done;
}

static bool sign_and_publish(const char *registry, struct wb_realm_entry *entry,
                             const struct wb_realm_key *key, struct wb_error *err) {
    struct wb_buffer bytes = {0};

    if (!wb_realm_entry_sign(entry, key, err))
        return false;
    wb_realm_entry_put(&bytes, entry);
    return publish(registry, &bytes, err);
}

bool wb_realm_retire(const char *registry, const struct wb_realm_key *key,
                     struct wb_realm_label successor, struct wb_error *err) {
    struct wb_realm_entry entry;

    if (!next_entry(registry, key, 0, &entry, err))
        return false;
    entry.state = WB_REALM_REVOKED;
    entry.successor = successor;
    return sign_and_publish(registry, &entry, key, err);
}

bool wb_realm_enrol(const char *registry, const struct wb_realm_key *key,
                    const struct wb_realm_key *old, uint64_t lifetime_seconds,
                    struct wb_error *err) {
    struct wb_realm_entry entry;

    if (old != NULL && WB_REALM_SAME(old->label, key->label))
        return wb_fail(err, NULL, "a realm cannot roll over to its own key");
    if (!next_entry(registry, key, lifetime_seconds, &entry, err))
        return false;
    if (old != NULL)
        entry.predecessor = old->label;
    return sign_and_publish(registry, &entry, key, err) &&
           (old == NULL || wb_realm_retire(registry, old, key->label, err));
}

bool wb_realm_submit(const char *mapper, const struct wb_realm_mapping *mapping,
                     struct wb_error *err) {
    struct wb_buffer bytes = {0};

    wb_realm_mapping_put(&bytes, mapping);
    return publish(mapper, &bytes, err);
}
