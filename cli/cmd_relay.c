#include "router-ext/relay/relay.h"

const struct wb_command wb_cmd_relay = {
    .name = "relay",
    .arguments = "[--speaker-listen ADDR --neighbor ADDR] [--neighbor-listen ADDR --speaker ADDR] "
                 "[OPTION]...",
    .summary = "validate routes, and attach ROAs, for an unmodified BGP speaker",
    .details = "The relay sits in the BGP session between a local speaker and its neighbour. It\n"
               "judges the neighbour's routes, and judges them again when the RPKI changes.\n"
               "\n"
               "A settings file may hold many sessions, each under a line \"[session NAME]\".\n"
               "SIGHUP reads it again, and leaves the sessions that have not changed alone.\n",
    .groups = wb_relay_option_groups,
    .settings_size = sizeof(struct wb_relay_options),
    .section = "session",
    .run = wb_relay_run,
};
