#include "base/command.h"
#include "cli/demo_table.h"

#include <stdio.h>
#include <string.h>

/* What plays when no scenario is named. */
static const char *const tour[] = {"revoke", "hijack"};

static int play(const char *name, bool is_first) {
    for (const struct wb_command *const *scenario = demo_table; *scenario != NULL; scenario++) {
        if (strcmp((*scenario)->name, name) == 0) {
            printf("%s== %s: %s\n\n", is_first ? "" : "\n", name, (*scenario)->summary);
            return wb_command_main(*scenario, 1, (char *[]){(char *)name, NULL});
        }
    }
    return WB_EXIT_DONE;
}

static int run(const struct wb_invocation *call) {
    int status = WB_EXIT_DONE;

    (void)call;
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (size_t i = 0; status == WB_EXIT_DONE && i < WB_COUNT(tour); i++)
        status = play(tour[i], i == 0);
    return status;
}

const struct wb_command wb_cmd_demo = {
    .name = "demo",
    .arguments = "[SCENARIO]",
    .summary = "watch Waybill work, with no Internet",
    .details = "With no scenario, it plays revoke and then hijack. It fails on a wrong verdict.",
    .run = run,
    .subcommands = demo_table,
};
