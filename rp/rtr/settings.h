/* The RTR server's settings. */
#pragma once

#include "base/command.h"

/* Times are in seconds. */
struct wb_rtr_settings {
    uint64_t refresh, retry, expire; /* What End of Data tells routers. */
    uint64_t notify_interval;        /* The least time between Serial Notifies to one router. */
    uint64_t max_version;
};

extern const struct wb_option wb_rtr_options[];
bool wb_rtr_settings_check(const struct wb_rtr_settings *settings, struct wb_error *err);
