/* The ROUTER options that commands share, and how they report on a router. This is for the
 * program: it is no part of libwaybill. */
#pragma once

#include "base/command.h"
#include "base/json.h"
#include "router-ext/waybill.h"

struct wb_router_options {
    enum wb_mode mode;
    struct wb_text_list rtr, query;
    uint64_t cache_ttl, cache_size, timeout, hold_time, auto_period;
    bool rtr_tls, query_tls;
    const char *tls_ca, *tls_cert, *tls_key;
    /* From the schemes' own options, by wb_router_options_add_scheme(). */
    const char *scheme;
    struct wb_text_list scheme_keys;
};

/* Takes on the first scheme to which `settings`, the invocation's or a section's, give keys. */
void wb_router_options_add_scheme(struct wb_router_options *options,
                                  const struct wb_invocation *call, const void *settings);

extern const struct wb_option wb_router_option_table[];
/* Indexed by enum wb_mode; ends with NULL. */
extern const char *const wb_mode_names[];
/* "sync", "lookup" and so on, indexed by enum wb_stage. */
extern const char *const wb_stage_names[WB_STAGE_COUNT];

/* The library's settings, which borrow from `options`. A kind of server that is not given is the
 * daemon's default address, if the mode needs it or `needs_query` (to attach, or for ASPAs) does.
 * Events go to the log; the caller adds `on_change` and `user`. */
struct wb_router_config wb_router_options_config(const struct wb_router_options *options,
                                                 bool needs_query);

/* Writes the figures as an object. */
void wb_router_stats_json(struct wb_json *json, const char *key,
                          const struct wb_router_stats *stats);
