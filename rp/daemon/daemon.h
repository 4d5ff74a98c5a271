/* The daemon. Three threads pass immutable data one way:
 *
 *     refresher --findings--> publisher --edition--> loop (RTR, query and HTTP servers)
 *
 * so that no client waits for validation, and no expiry waits for a fetch. */
#pragma once

#include "rp/daemon/settings.h"

/* Serves until SIGTERM or SIGINT. The invocation's settings are a struct wb_daemon_settings.
 * Returns an enum wb_exit. */
int wb_daemon_run(const struct wb_invocation *call);
