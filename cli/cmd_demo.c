#include "base/command.h"
#include "cli/demo_table.h"

const struct wb_command wb_cmd_demo = {
    .name = "demo",
    .arguments = "[SCENARIO]",
    .summary = "watch Waybill work, with no root and no Internet",
    .subcommands = demo_table,
};
