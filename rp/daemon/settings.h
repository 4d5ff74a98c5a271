/* The daemon's settings. */
#pragma once

#include "base/tls.h"
#include "base/transport/service.h"
#include "rp/rtr/settings.h"
#include "rp/source.h"

/* Where to listen. An empty list of plain addresses means the default, and "off" means none. */
struct wb_listen_settings {
    struct wb_text_list rtr, rtr_tls, query, query_tls, http;
    const char *user;
};

struct wb_daemon_settings {
    struct wb_source_settings source;
    uint64_t refresh; /* Seconds; 0 means the default for the source. */
    uint64_t max_age; /* Seconds; 0 means no limit. */
    struct wb_listen_settings listen;
    struct wb_tls_files tls;
    struct wb_client_limits clients;
    struct wb_rtr_settings rtr;
};

extern const struct wb_option_group wb_daemon_groups[];

/* Fails on options that conflict, which is wrong usage. */
bool wb_daemon_settings_check(const struct wb_daemon_settings *settings, struct wb_error *err);
uint64_t wb_daemon_refresh_interval(const struct wb_daemon_settings *settings);

/* Whether one open source serves for both. SLURM files are no part of it. */
bool wb_daemon_same_source(const struct wb_daemon_settings *a, const struct wb_daemon_settings *b);
bool wb_daemon_same_listeners(const struct wb_daemon_settings *a,
                              const struct wb_daemon_settings *b);
