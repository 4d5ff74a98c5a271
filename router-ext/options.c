#include "router-ext/options.h"

#include "base/log.h"
#include "base/scheme.h"

#include <math.h>

const char *const wb_mode_names[] = {"rtr", "attach", "query", "auto", NULL};
const char *const wb_stage_names[WB_STAGE_COUNT] = {"sync",    "lookup", "compare",
                                                    "request", "reply",  "signature"};

#define FIELD(name) offsetof(struct wb_router_options, name)

const struct wb_option wb_router_option_table[] = {
    {"mode", WB_OPTION_CHOICE, FIELD(mode), "MODE",
     "how routes are judged (a relay's default is rtr)", .choices = wb_mode_names},
    {"rtr", WB_OPTION_LIST, FIELD(rtr), "ADDR",
     "an RP's RTR server, the preferred one first; else 127.0.0.1:3323"},
    {"query", WB_OPTION_LIST, FIELD(query), "ADDR",
     "an RP's query server, the preferred one first; else 127.0.0.1:3324"},
    {"cache-ttl", WB_OPTION_NUMBER, FIELD(cache_ttl), "SECONDS",
     "how long an answer is kept; 0 turns the cache off", "60", 0, 86400},
    {"cache-size", WB_OPTION_NUMBER, FIELD(cache_size), "N",
     "how many answers are kept; 0 turns the cache off", "16384", 0, 1 << 24},
    {"rp-timeout", WB_OPTION_NUMBER, FIELD(timeout), "SECONDS",
     "how long to wait for an RP before trying the next", "5", 1, 3600},
    {"rp-hold-time", WB_OPTION_NUMBER, FIELD(hold_time), "SECONDS",
     "how long verdicts stand once no RP answers", "7200", 1, 172800},
    {"auto-period", WB_OPTION_NUMBER, FIELD(auto_period), "SECONDS",
     "the time over which auto mode spreads the cost of a table", "3600", 1, 86400},
    {"rtr-tls", WB_OPTION_FLAG, FIELD(rtr_tls), NULL, "reach the RTR servers by TLS"},
    {"query-tls", WB_OPTION_FLAG, FIELD(query_tls), NULL, "reach the query servers by TLS"},
    {"tls-ca", WB_OPTION_TEXT, FIELD(tls_ca), "FILE",
     "trust these certificates for RPs, in place of the system's"},
    {"tls-cert", WB_OPTION_TEXT, FIELD(tls_cert), "FILE", "the certificate to show to RPs"},
    {"tls-key", WB_OPTION_TEXT, FIELD(tls_key), "FILE", "its private key"},
    {0},
};

void wb_router_options_add_scheme(struct wb_router_options *options,
                                  const struct wb_invocation *call, const void *settings) {
    for (struct wb_scheme_use use = {0}; wb_next_scheme(call, settings, &use);) {
        if (use.scheme->trusted_keys != NULL && use.scheme->trusted_keys(use.settings).count != 0) {
            options->scheme = use.scheme->name;
            options->scheme_keys = use.scheme->trusted_keys(use.settings);
            return;
        }
    }
}

static void log_event(void *user, const struct wb_event *event) {
    (void)user;
    wb_log(event->is_warning ? WB_LOG_WARNING : WB_LOG_INFO, "%s", event->text);
}

struct wb_router_config wb_router_options_config(const struct wb_router_options *options,
                                                 bool needs_query) {
    static const char *const default_rtr[] = {"127.0.0.1:3323"};
    static const char *const default_query[] = {"127.0.0.1:3324"};
    struct wb_router_config config = {
        .size = sizeof config,
        .mode = options->mode,
        .rtr_servers = options->rtr.items,
        .rtr_server_count = options->rtr.count,
        .query_servers = options->query.items,
        .query_server_count = options->query.count,
        .rtr_tls = options->rtr_tls,
        .query_tls = options->query_tls,
        .tls_ca_file = options->tls_ca,
        .tls_cert_file = options->tls_cert,
        .tls_key_file = options->tls_key,
        .no_cache = options->cache_ttl == 0 || options->cache_size == 0,
        .cache_ttl = (uint32_t)options->cache_ttl,
        .cache_size = (uint32_t)options->cache_size,
        .timeout_ms = (uint32_t)options->timeout * 1000,
        .hold_time = (uint32_t)options->hold_time,
        .auto_period = (uint32_t)options->auto_period,
        .on_event = log_event,
        .scheme = options->scheme,
        .scheme_keys = options->scheme_keys.items,
        .scheme_key_count = options->scheme_keys.count,
    };

    if (options->rtr.count == 0 && (config.mode == WB_MODE_RTR || config.mode == WB_MODE_AUTO)) {
        config.rtr_servers = default_rtr;
        config.rtr_server_count = 1;
    }
    if (options->query.count == 0 && (config.mode != WB_MODE_RTR || needs_query)) {
        config.query_servers = default_query;
        config.query_server_count = 1;
    }
    return config;
}

#define COUNTER(name)                                                                              \
    { #name, offsetof(struct wb_router_stats, name) }

static const struct {
    const char *name;
    size_t offset;
} counters[] = {
    COUNTER(vrp_count),        COUNTER(valid),
    COUNTER(not_found),        COUNTER(invalid),
    COUNTER(unverified),       COUNTER(invalid_paths),
    COUNTER(attachments_used), COUNTER(attachments_unusable),
    COUNTER(attached_whole),   COUNTER(attached_by_hash),
    COUNTER(attached_nothing), COUNTER(cache_hits),
    COUNTER(cache_misses),     COUNTER(cache_entries),
    COUNTER(cache_bytes),      COUNTER(round_trips),
    COUNTER(query_bytes_sent), COUNTER(query_bytes_received),
    COUNTER(rtr_bytes_sent),   COUNTER(rtr_bytes_received),
    COUNTER(pushes),           COUNTER(missed_pushes),
    COUNTER(rp_failures),      COUNTER(switches),
    COUNTER(pending),
};

void wb_router_stats_json(struct wb_json *json, const char *key,
                          const struct wb_router_stats *stats) {
    wb_json_object(json, key);
    wb_json_text(json, "mode", wb_mode_names[stats->mode]);
    wb_json_text(json, "active_mode", wb_mode_names[stats->active_mode]);
    wb_json_bool(json, "ready", stats->ready);
    wb_json_text(json, "rtr_server", stats->rtr_server);
    wb_json_text(json, "query_server", stats->query_server);
    wb_json_real(json, "rate", stats->rate);
    wb_json_real(json, "crossover", isfinite(stats->crossover) ? stats->crossover : NAN);
    for (size_t i = 0; i < WB_COUNT(counters); i++) {
        uint64_t value;
        memcpy(&value, (const char *)stats + counters[i].offset, sizeof value);
        wb_json_integer(json, counters[i].name, (int64_t)value);
    }
    wb_json_object(json, "stages");
    for (size_t i = 0; i < WB_STAGE_COUNT; i++) {
        wb_json_object(json, wb_stage_names[i]);
        wb_json_integer(json, "count", (int64_t)stats->stages[i].count);
        wb_json_real(json, "seconds", (double)stats->stages[i].nanoseconds * 1e-9);
        wb_json_object_end(json);
    }
    wb_json_object_end(json);
    wb_json_object_end(json);
}
