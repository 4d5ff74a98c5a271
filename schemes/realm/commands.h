/* The subcommands of `waybill realm`. */
#pragma once

#include "base/command.h"

extern const struct wb_command wb_realm_keygen, wb_realm_rekey, wb_realm_issue;
extern const struct wb_command wb_realm_register, wb_realm_revoke, wb_realm_lookup;
extern const struct wb_command wb_realm_map, wb_realm_countersign, wb_realm_publish;
extern const struct wb_command wb_realm_registry, wb_realm_mapper, wb_realm_router;
extern const struct wb_command wb_realm_status;
