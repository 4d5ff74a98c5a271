#include "router-ext/relay/monitor.h"

#include "base/http/metrics.h"
#include "base/transport/listen.h"

const char *const wb_attachment_form_names[WB_ATTACHMENT_FORMS] = {"none", "late", "whole",
                                                                   "by_hash"};

static const uint8_t page[] = {
#include "router-ext/relay/page.html.inc"
};

static const uint8_t script[] = {
#include "router-ext/relay/relay.js.inc"
};

const char *wb_relay_trouble(const struct wb_relay *relay) {
    if (!wb_router_stats(relay->context.router)->ready)
        return "no RP answers, so new routes pass as unverified";
    for (size_t i = 0; i < relay->links.count; i++)
        if (relay->links.items[i]->has_lanes &&
            relay->links.items[i]->inbound.unverified_paths != 0)
            return "no query server gives ASPAs, so paths pass as unverified";
    return NULL;
}

static void get_health(void *user, const struct wb_http_request *request,
                       struct wb_http_reply *reply) {
    const char *trouble = wb_relay_trouble(user);

    (void)request;
    reply->status = trouble == NULL ? 200 : 503;
    reply->media_type = WB_HTTP_TEXT;
    wb_put_format(&reply->body, "%s\n", trouble == NULL ? "ok" : trouble);
}

static void get_status(void *user, const struct wb_http_request *request,
                       struct wb_http_reply *reply) {
    (void)request;
    wb_relay_put_status(&reply->body, user);
}

static void get_metrics(void *user, const struct wb_http_request *request,
                        struct wb_http_reply *reply) {
    (void)request;
    reply->media_type = WB_METRICS_MEDIA_TYPE;
    wb_relay_put_metrics(&reply->body, user);
}

static const struct wb_http_route routes[] = {
    WB_HTTP_FILE("/", WB_HTTP_HTML, page),
    WB_HTTP_FILE("/relay.js", WB_HTTP_SCRIPT, script),
    {"/healthz", get_health},
    {"/metrics", get_metrics},
    {"/api/v1/status", get_status},
    {0},
};

bool wb_relay_serve_http(struct wb_relay *relay, struct wb_text_list addresses,
                         struct wb_error *err) {
    static const struct wb_client_limits limits = {WB_RELAY_MAX_HTTP_CLIENTS,
                                                   WB_RELAY_HTTP_TIMEOUT};

    relay->site = (struct wb_http_site){routes, relay};
    relay->http = wb_service_new(relay->context.events, &wb_http_protocol, &relay->site);
    wb_service_configure(relay->http, &limits, NULL);
    if (!wb_service_listen(relay->http, &(struct wb_listen_option){"http"}, addresses, err))
        return false;
    wb_service_open(relay->http);
    return true;
}
