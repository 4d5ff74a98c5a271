/* Where packets enter and leave. Both give a non-blocking descriptor, or -1. */
#pragma once

#include "base/net.h"

enum {
    WB_REALM_BATCH = 64 /* Packets read from one descriptor before the others get a turn. */
};

/* Makes a TUN device and brings it up, or attaches to one that was made for this user. */
int wb_realm_open_tun(const char *name, struct wb_error *err);
int wb_realm_open_udp(const struct wb_address *address, struct wb_error *err);
