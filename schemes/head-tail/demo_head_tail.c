/* Figure 1 of Zhao et al., and the three attacks of their section 2. */
#include "base/command.h"
#include "schemes/path/scenario.h"

#include <stdio.h>

static const char *make_keys(struct wb_lab *lab, struct wb_forge_ca *ca, struct wb_error *err) {
    for (uint32_t asn = 1; asn <= WB_SCENARIO_ASES; asn++)
        if (!wb_forge_save_router_key(wb_forge_add_router(ca, NULL, asn, NULL),
                                      wb_scenario_key_path(lab, asn), err))
            return NULL;
    printf("Each has a router certificate in the RPKI, which the relays get from their RP.\n\n");
    return "";
}

static const struct wb_scenario scenario = {
    .picture = "       .-- AS2 --- AS4 --- AS6 --.\n"
               "     AS1                         AS8\n"
               "       '-- AS3 --- AS5 --- AS7 --'|\n"
               "                    '----- AS9 ---'\n",
    .peerings = {{1, 2}, {2, 4}, {4, 6}, {6, 8}, {1, 3}, {3, 5}, {5, 7}, {7, 8}, {5, 9}, {8, 9}},
    .victim = 8,
    .honest_paths = "6 4 2 1, 7 5 3 1",
    .prepended_paths = "6 4 2 1 1 1, 7 5 3 1 1 1",
    .lies = {{"padded", 7, "7 5 3 4 2 1", "it is padded", "6 4 2 1"},
             {"shortened", 6, "6 4 1", "it is shortened", "7 5 3 1"},
             {"altered", 6, "6 4 8 1", "it is altered: AS4", "7 5 3 1"}},
    .replay = {"replayed", 9, "9 5 3 1", "it is replayed", "6 4 2 1, 7 5 3 1"},
    .make_keys = make_keys,
};

static int run(const struct wb_invocation *call) {
    return wb_scenario_play(&scenario, call->command->name);
}

const struct wb_command wb_demo_head_tail = {
    .name = "head-tail",
    .arguments = "",
    .summary = "catch forged paths by the signatures of the two nearest ASes",
    .experimental = true,
    .run = run,
};
