#include "base/scheme.h"
#include "cli/cmd_table.h"
#include "cli/scheme_table.h"

#include <signal.h>

int main(int argc, char **argv) {
    const struct wb_command waybill = {
        .name = "waybill",
        .arguments = "COMMAND [OPTION]...",
        .summary = "validate the RPKI, serve it to routers, and judge BGP routes",
        .details =
            "Start with \"waybill validate\" for one run, \"waybill serve\" for the daemon, or\n"
            "\"waybill demo\" for a tour. \"waybill COMMAND --help\" lists a command's\n"
            "options, and \"waybill --version\" gives the version.",
        .subcommands = wb_schemes_install(scheme_table, cmd_table),
    };

    signal(SIGPIPE, SIG_IGN);
    return wb_command_main(&waybill, argc, argv);
}
