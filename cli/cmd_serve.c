#include "rp/daemon/daemon.h"

const struct wb_command wb_cmd_serve = {
    .name = "serve",
    .arguments = "[OPTION]...",
    .summary = "keep the validated set current, and serve it to routers",
    .details = "Serves RTR, the query protocol and HTTP until SIGTERM. SIGUSR1 starts a refresh.\n"
               "SIGHUP reads the settings, TALs, SLURM and TLS files again; if one is bad,\n"
               "nothing changes.\n"
               "\n"
               "ADDR is host:port or [v6]:port. For every address, give 0.0.0.0 and [::].",
    .groups = wb_daemon_groups,
    .settings_size = sizeof(struct wb_daemon_settings),
    .run = wb_daemon_run,
};
