#include "base/command.h"
#include "cli/bench_table.h"

const struct wb_command wb_cmd_bench = {
    .name = "bench",
    .arguments = "NAME [OPTION]...",
    .summary = "measure the product on this machine",
    .subcommands = bench_table,
};
