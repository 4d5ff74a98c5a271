/* The registry's entries as one process knows them, each verified. Empty when zeroed. */
#pragma once

#include "base/map.h"
#include "schemes/realm/trust/entry.h"

enum {
    WB_REALM_MAX_REALMS = 1 << 20,
    WB_REALM_MAX_ROLLOVERS = 256,
};

struct wb_realm_directory {
    struct wb_map entries;
};

/* Whether the verified entry may be added: it is a new realm's, or may replace the one held. */
bool wb_realm_directory_admits(const struct wb_realm_directory *directory,
                               const struct wb_realm_entry *entry, struct wb_error *err);
void wb_realm_directory_put(struct wb_realm_directory *directory,
                            const struct wb_realm_entry *entry);
/* Reads an entry, and adds it if it is admitted. */
bool wb_realm_directory_learn(struct wb_realm_directory *directory, struct wb_cursor bytes,
                              struct wb_error *err);
void wb_realm_directory_free(struct wb_realm_directory *directory);

/* Entries are borrowed until the directory is freed. NULL if the realm is unknown. */
const struct wb_realm_entry *wb_realm_find(const struct wb_realm_directory *directory,
                                           struct wb_realm_label label);
/* NULL also if it is revoked or has expired. */
const struct wb_realm_entry *wb_realm_find_current(const struct wb_realm_directory *directory,
                                                   struct wb_realm_label label,
                                                   struct wb_error *err);
/* The realm's label today, after any rollovers. */
struct wb_realm_label wb_realm_follow(const struct wb_realm_directory *directory,
                                      struct wb_realm_label label);
