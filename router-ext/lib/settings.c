/* Checks a host's settings aside, then puts them in force. */
#include "router-ext/lib/router.h"

#include <stdio.h>

enum {
    DEFAULT_CACHE_TTL = 60,
    DEFAULT_CACHE_SIZE = 16384,
    DEFAULT_TIMEOUT_MS = 5000,
    DEFAULT_ATTACH_TIMEOUT_MS = 1000,
    DEFAULT_HOLD_TIME = 7200,
    DEFAULT_AUTO_PERIOD = 3600,
    MAX_STRUCT_SIZE = 4096,
};

bool wb_read_sized(const void *given, void *out, size_t size, size_t least) {
    size_t given_size = given != NULL ? *(const size_t *)given : 0;
    struct wb_cursor bytes = wb_cursor_of(given, given_size);

    if (given_size < least || given_size > MAX_STRUCT_SIZE)
        return false;
    wb_take_copy(&bytes, out, WB_MIN(size, given_size));
    for (uint8_t byte; wb_take_u8(&bytes, &byte);)
        if (byte != 0)
            return false;
    return true;
}

bool wb_report_to_host(const struct wb_error *err, char error[WB_MESSAGE_SIZE]) {
    char text[WB_ERROR_TEXT_SIZE];

    if (error != NULL)
        snprintf(error, WB_MESSAGE_SIZE, "%s", wb_error_text(err, text));
    return false;
}

static bool check_mode(enum wb_mode mode, size_t rtr_count, size_t query_count,
                       struct wb_error *err) {
    if ((unsigned)mode > WB_MODE_AUTO)
        return wb_fail(err, NULL, "unknown mode %d", (int)mode);
    if (rtr_count == 0 && (mode == WB_MODE_RTR || mode == WB_MODE_AUTO))
        return wb_fail(err, NULL, "this mode needs an RTR server");
    if (query_count == 0 && mode != WB_MODE_RTR)
        return wb_fail(err, NULL, "this mode needs a query server");
    return true;
}

static bool make_tls(const struct wb_router_config *config, SSL_CTX **tls, struct wb_error *err) {
    struct wb_tls_files files = {config->tls_cert_file, config->tls_key_file, config->tls_ca_file};

    if (config->rtr_tls || config->query_tls)
        return (*tls = wb_tls_client_context(&files, err)) != NULL;
    return (files.certificate == NULL && files.key == NULL && files.ca == NULL) ||
           wb_fail(err, NULL, "TLS files are given, but TLS is on for neither RTR nor queries");
}

static void set_default(uint32_t *value, uint32_t fallback) {
    if (*value == 0)
        *value = fallback;
}

static void adopt(struct wb_router *router, struct wb_router_config config) {
    struct wb_cache *cache = &router->query.cache;

    set_default(&config.cache_ttl, DEFAULT_CACHE_TTL);
    set_default(&config.cache_size, DEFAULT_CACHE_SIZE);
    set_default(&config.timeout_ms, DEFAULT_TIMEOUT_MS);
    set_default(&config.attach_timeout_ms, DEFAULT_ATTACH_TIMEOUT_MS);
    set_default(&config.hold_time, DEFAULT_HOLD_TIME);
    set_default(&config.auto_period, DEFAULT_AUTO_PERIOD);
    config.rtr_servers = config.query_servers = config.scheme_keys = NULL;
    config.tls_ca_file = config.tls_cert_file = config.tls_key_file = config.scheme = NULL;
    router->context.config = config;
    router->context.now = wb_monotonic_ns();
    router->model.period = config.auto_period;
    wb_cache_clear(cache);
    cache->most = config.no_cache ? 0 : config.cache_size;
}

/* Verdicts may rest on a key that is no longer trusted. Leaves the old checker in `checker`. */
static void swap_checker(struct wb_router *router, struct wb_evidence_checker *checker) {
    struct wb_evidence_checker old = router->checker;

    router->context.changes.all |=
        old.scheme != NULL || (checker->scheme != NULL && router->query.has_served);
    router->checker = *checker;
    *checker = old;
}

static bool configure(struct wb_router *router, const struct wb_router_config *config,
                      struct wb_error *err) {
    struct wb_server_list rtr = {0}, query = {0};
    struct wb_evidence_checker checker = {0};
    SSL_CTX *tls = NULL;
    bool good =
        check_mode(config->mode, config->rtr_server_count, config->query_server_count, err) &&
        wb_server_list_make(&rtr, config->rtr_servers, config->rtr_server_count, err) &&
        wb_server_list_make(&query, config->query_servers, config->query_server_count, err) &&
        make_tls(config, &tls, err) && wb_evidence_open(router, config, &checker, err);

    if (good) {
        adopt(router, *config);
        swap_checker(router, &checker);
        wb_router_request_turn(router);
        router->in_turn = true;
        wb_pool_set_servers(&router->rtr.pool, &rtr, config->rtr_tls ? tls : NULL);
        wb_pool_set_servers(&router->query.pool, &query, config->query_tls ? tls : NULL);
        router->in_turn = false;
    }
    wb_server_list_free(&rtr);
    wb_server_list_free(&query);
    SSL_CTX_free(tls);
    wb_evidence_close(&checker);
    return good;
}

bool wb_router_configure(struct wb_router *router, const struct wb_router_config *config,
                         char error[WB_MESSAGE_SIZE]) {
    struct wb_router_config copy = {0};
    struct wb_error err = {0};

    if (router->in_turn)
        wb_error_set(&err, NULL, "a callback may not change the settings");
    else if (!wb_read_sized(config, &copy, sizeof copy, offsetof(struct wb_router_config, rtr_tls)))
        wb_error_set(&err, NULL, "the settings' size is wrong, or they need a later libwaybill");
    else if (configure(router, &copy, &err))
        return true;
    return wb_report_to_host(&err, error);
}

bool wb_router_set_mode(struct wb_router *router, enum wb_mode mode) {
    if (!check_mode(mode, router->rtr.pool.count, router->query.pool.count, NULL))
        return false;
    router->context.config.mode = mode;
    wb_ring(router->context.bell);
    return true;
}
