#include "schemes/realm/trust/directory.h"

#include "base/alloc.h"

bool wb_realm_directory_admits(const struct wb_realm_directory *directory,
                               const struct wb_realm_entry *entry, struct wb_error *err) {
    const struct wb_realm_entry *old = wb_realm_find(directory, entry->label);

    if (old != NULL)
        return wb_realm_entry_may_replace(old, entry, err);
    return directory->entries.count < WB_REALM_MAX_REALMS ||
           wb_fail(err, NULL, "there are already %d realms", WB_REALM_MAX_REALMS);
}

void wb_realm_directory_put(struct wb_realm_directory *directory,
                            const struct wb_realm_entry *entry) {
    struct wb_realm_entry *held = wb_map_get(&directory->entries, WB_REALM_BYTES(entry->label));

    if (held != NULL)
        *held = *entry;
    else if (!wb_map_put(&directory->entries, WB_REALM_BYTES(entry->label),
                         wb_copy(entry, sizeof *entry)))
        wb_out_of_memory();
}

bool wb_realm_directory_learn(struct wb_realm_directory *directory, struct wb_cursor bytes,
                              struct wb_error *err) {
    struct wb_realm_entry entry;

    if (!wb_realm_entry_read(bytes, &entry, err) ||
        !wb_realm_directory_admits(directory, &entry, err))
        return false;
    wb_realm_directory_put(directory, &entry);
    return true;
}

void wb_realm_directory_free(struct wb_realm_directory *directory) {
    wb_map_free(&directory->entries, free);
}

const struct wb_realm_entry *wb_realm_find(const struct wb_realm_directory *directory,
                                           struct wb_realm_label label) {
    return wb_map_get(&directory->entries, WB_REALM_BYTES(label));
}

const struct wb_realm_entry *wb_realm_find_current(const struct wb_realm_directory *directory,
                                                   struct wb_realm_label label,
                                                   struct wb_error *err) {
    const struct wb_realm_entry *entry = wb_realm_find(directory, label);

    if (entry == NULL)
        wb_error_set(err, NULL, "%s is not in the registry", WB_REALM_LABEL(label));
    return entry != NULL && wb_realm_entry_is_current(entry, wb_realm_now_ms(), err) ? entry : NULL;
}

struct wb_realm_label wb_realm_follow(const struct wb_realm_directory *directory,
                                      struct wb_realm_label label) {
    const struct wb_realm_entry *entry = wb_realm_find(directory, label);

    for (size_t i = 0; entry != NULL && i < WB_REALM_MAX_ROLLOVERS; i++) {
        const struct wb_realm_entry *next = wb_realm_find(directory, entry->successor);
        if (next == NULL || !wb_realm_entry_succeeds(entry, next))
            break;
        entry = next;
    }
    return entry != NULL ? entry->label : label;
}
