#include "rp/rtr/settings.h"

#include "rp/rtr/pdu.h"

#include <inttypes.h>

#define AT(field) offsetof(struct wb_rtr_settings, field)

/* The ranges and defaults are those of RFC 8210 sections 6 and 8.2. */
const struct wb_option wb_rtr_options[] = {
    {"rtr-refresh", WB_OPTION_NUMBER, AT(refresh), "SECONDS", "how often routers should poll",
     "3600", 1, 86400},
    {"rtr-retry", WB_OPTION_NUMBER, AT(retry), "SECONDS",
     "how soon routers should try again after a failure", "600", 1, 7200},
    {"rtr-expire", WB_OPTION_NUMBER, AT(expire), "SECONDS",
     "how long routers may keep data that they cannot refresh", "7200", 600, 172800},
    {"rtr-notify-interval", WB_OPTION_NUMBER, AT(notify_interval), "SECONDS",
     "the least time between Serial Notifies to a router; a shorter --refresh lowers the default",
     "60", 0, 86400},
    {"rtr-max-version", WB_OPTION_NUMBER, AT(max_version), "N",
     "the highest protocol version to speak", "2", 0, WB_RTR_HIGHEST_VERSION},
    {NULL},
};

bool wb_rtr_settings_check(const struct wb_rtr_settings *settings, struct wb_error *err) {
    if (settings->expire > settings->refresh && settings->expire > settings->retry)
        return true;
    return wb_fail(err, "RFC 8210 section 6",
                   "--rtr-expire (%" PRIu64 ") must be longer than --rtr-refresh (%" PRIu64
                   ") and --rtr-retry (%" PRIu64 ")",
                   settings->expire, settings->refresh, settings->retry);
}
