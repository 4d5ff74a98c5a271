#include "rp/daemon/settings.h"

#include "base/transport/listen.h"

enum {
    RPKI_REFRESH = 600,
    EXPORT_REFRESH = 60,
    DAY = 86400,
};

#define AT(field) offsetof(struct wb_daemon_settings, field)
#define LISTEN(field) offsetof(struct wb_listen_settings, field)

static const struct wb_option refresh_options[] = {
    {"refresh", WB_OPTION_NUMBER, AT(refresh), "SECONDS",
     "the time between refreshes (default: 600, or 60 with --vrps)", NULL, 1, DAY},
    {"max-age", WB_OPTION_NUMBER, AT(max_age), "SECONDS",
     "stop serving data that was validated longer ago; 0 for no limit", "86400", 0, INT32_MAX},
    {NULL},
};

/* The lists of addresses come first. */
static const struct wb_option listen_options[] = {
    {"rtr", WB_OPTION_LIST, LISTEN(rtr), "ADDR",
     "serve RTR here, or \"off\" (default: loopback, port 3323)"},
    {"query", WB_OPTION_LIST, LISTEN(query), "ADDR",
     "serve the query protocol here, or \"off\" (default: loopback, port 3324)"},
    {"http", WB_OPTION_LIST, LISTEN(http), "ADDR",
     "serve HTTP here, or \"off\" (default: loopback, port 8323)"},
    {"rtr-tls", WB_OPTION_LIST, LISTEN(rtr_tls), "ADDR", "serve RTR over TLS here"},
    {"query-tls", WB_OPTION_LIST, LISTEN(query_tls), "ADDR",
     "serve the query protocol over TLS here"},
    {"user", WB_OPTION_TEXT, LISTEN(user), "NAME", "become this user once the ports are bound"},
    {NULL},
};

static const struct wb_option client_options[] = {
    {"tls-cert", WB_OPTION_TEXT, AT(tls.certificate), "FILE",
     "the server's certificate and its intermediates, in PEM form"},
    {"tls-key", WB_OPTION_TEXT, AT(tls.key), "FILE",
     "its key, unless the certificate's file has it"},
    {"tls-client-ca", WB_OPTION_TEXT, AT(tls.ca), "FILE",
     "demand of TLS clients a certificate from one of these authorities"},
    {"max-clients", WB_OPTION_NUMBER, AT(clients.max_clients), "N",
     "the most connections for each protocol", "1000", 1, 1000000},
    {"client-timeout", WB_OPTION_NUMBER, AT(clients.timeout), "SECONDS",
     "how long a client may take to send a request, or stall an answer", "120", 1, DAY},
    {NULL},
};

const struct wb_option_group wb_daemon_groups[] = {
    {"Listening", listen_options, AT(listen)},
    {"Refreshing", refresh_options, 0},
    WB_SOURCE_GROUPS(AT(source)),
    {"Clients", client_options, 0},
    {"RTR", wb_rtr_options, AT(rtr)},
    {NULL},
};

static bool check_addresses(const struct wb_listen_settings *settings, struct wb_error *err) {
    for (const struct wb_option *option = listen_options; option->kind == WB_OPTION_LIST;
         option++) {
        const struct wb_text_list *texts = (const void *)((const char *)settings + option->offset);
        if (!wb_listen_check(option->name, *texts, err))
            return false;
    }
    return true;
}

bool wb_daemon_settings_check(const struct wb_daemon_settings *settings, struct wb_error *err) {
    const struct wb_tls_files *tls = &settings->tls;
    bool has_tls_listener = settings->listen.rtr_tls.count + settings->listen.query_tls.count != 0;
    if (has_tls_listener && tls->certificate == NULL)
        return wb_fail(err, NULL, "--rtr-tls and --query-tls need --tls-cert");
    if (!has_tls_listener && (tls->certificate != NULL || tls->key != NULL || tls->ca != NULL))
        return wb_fail(err, NULL,
                       "the --tls options protect nothing without --rtr-tls or --query-tls");
    return check_addresses(&settings->listen, err) && wb_rtr_settings_check(&settings->rtr, err) &&
           wb_source_check(&settings->source, err);
}

uint64_t wb_daemon_refresh_interval(const struct wb_daemon_settings *settings) {
    if (settings->refresh != 0)
        return settings->refresh;
    uint64_t usual = settings->source.vrps != NULL ? EXPORT_REFRESH : RPKI_REFRESH;
    return settings->max_age == 0 ? usual : WB_MIN(usual, (settings->max_age + 1) / 2);
}

static bool same_text(const char *a, const char *b) {
    return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

static bool same_list(const struct wb_text_list *a, const struct wb_text_list *b) {
    bool same = a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same = same_text(a->items[i], b->items[i]);
    return same;
}

static bool same_value(enum wb_option_kind kind, const void *a, const void *b) {
    switch (kind) {
    case WB_OPTION_FLAG:
        return *(const bool *)a == *(const bool *)b;
    case WB_OPTION_TEXT:
        return same_text(*(const char *const *)a, *(const char *const *)b);
    case WB_OPTION_LIST:
        return same_list(a, b);
    case WB_OPTION_NUMBER:
        return *(const uint64_t *)a == *(const uint64_t *)b;
    case WB_OPTION_CHOICE:
        return *(const int *)a == *(const int *)b;
    }
    return false;
}

static bool same_values(const struct wb_option *options, const void *a, const void *b) {
    for (const struct wb_option *option = options; option->name != NULL; option++)
        if (!same_value(option->kind, (const char *)a + option->offset,
                        (const char *)b + option->offset))
            return false;
    return true;
}

bool wb_daemon_same_source(const struct wb_daemon_settings *a, const struct wb_daemon_settings *b) {
    struct wb_source_settings other = b->source;
    other.slurms = a->source.slurms;
    return same_values(wb_source_options, &a->source, &other) &&
           same_values(wb_fetch_options, &a->source.fetch, &other.fetch);
}

bool wb_daemon_same_listeners(const struct wb_daemon_settings *a,
                              const struct wb_daemon_settings *b) {
    return same_values(listen_options, &a->listen, &b->listen);
}
