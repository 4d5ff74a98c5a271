#include "schemes/realm/commands.h"

const struct wb_command wb_cmd_realm = {
    .name = "realm",
    .arguments = "COMMAND [OPTION]...",
    .summary = "run an IPv6 overlay whose addresses certify themselves",
    .details = "A realm's label is the hash of its own key, so anyone can check who may announce\n"
               "it. `waybill demo realm` shows the parts at work.",
    .experimental = true,
    .subcommands =
        (const struct wb_command *const[]){&wb_realm_keygen, &wb_realm_rekey, &wb_realm_issue,
                                           &wb_realm_register, &wb_realm_revoke, &wb_realm_lookup,
                                           &wb_realm_map, &wb_realm_countersign, &wb_realm_publish,
                                           &wb_realm_registry, &wb_realm_mapper, &wb_realm_router,
                                           &wb_realm_status, NULL},
};
