/* What an owner asks of the registry and of a mapping server. A failure names the server. */
#pragma once

#include "schemes/realm/mapping/mapping.h"

/* Adds the realm's verified entry to the directory, if the registry has one. */
bool wb_realm_fetch(const char *registry, struct wb_realm_label label,
                    struct wb_realm_directory *directory, struct wb_error *err);
/* Registers or renews a realm. With `old`, that realm is then revoked in its favour. */
bool wb_realm_enrol(const char *registry, const struct wb_realm_key *key,
                    const struct wb_realm_key *old, uint64_t lifetime_seconds,
                    struct wb_error *err);
bool wb_realm_retire(const char *registry, const struct wb_realm_key *key,
                     struct wb_realm_label successor, struct wb_error *err);
bool wb_realm_submit(const char *mapper, const struct wb_realm_mapping *mapping,
                     struct wb_error *err);
