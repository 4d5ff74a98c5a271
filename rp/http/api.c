#include "rp/http/api.h"

#include "rp/export/export.h"
#include "rp/http/handlers.h"

#include <inttypes.h>
#include <stdio.h>

static const uint8_t page[] = {
#include "rp/http/index.html.inc"
};

static const uint8_t script[] = {
#include "rp/http/daemon.js.inc"
};

void wb_api_status(const struct wb_api *api, struct wb_daemon_status *status) {
    wb_daemon_status(api->daemon, status);
    if (status->snapshot != NULL && status->generated == 0)
        status->generated =
            WB_MAX(status->snapshot->findings->finished, status->refresh.last_success);
}

bool wb_api_has_set(const struct wb_api *api, struct wb_daemon_status *status,
                    struct wb_http_reply *reply) {
    wb_api_status(api, status);
    if (status->snapshot == NULL)
        wb_http_fail(reply, 503, "%s", wb_health_text(status->health));
    return status->snapshot != NULL;
}

static void get_health(void *user, const struct wb_http_request *request,
                       struct wb_http_reply *reply) {
    struct wb_daemon_status status;
    (void)request;
    wb_api_status(user, &status);
    bool healthy = status.health == WB_HEALTH_OK;
    reply->status = healthy ? 200 : 503;
    reply->media_type = WB_HTTP_TEXT;
    wb_put_format(&reply->body, "%s\n", healthy ? "ok" : wb_health_text(status.health));
}

static void get_version(void *user, const struct wb_http_request *request,
                        struct wb_http_reply *reply) {
    (void)user, (void)request;
    reply->media_type = WB_HTTP_TEXT;
    wb_put_text(&reply->body, WB_VERSION);
}

static bool next_piece(void *export, struct wb_buffer *out) {
    return wb_export_next(export, out);
}

static void free_export(void *export) {
    wb_export_free(export);
}

static bool read_filter(struct wb_cursor query, struct wb_export_filter *filter,
                        struct wb_error *err) {
    struct wb_buffer scratch = {0};
    struct wb_cursor name, value;
    bool known = true;
    while (known && wb_http_next_argument(&query, &scratch, &name, &value))
        known = wb_export_filter_add(filter, name, value, err);
    wb_buffer_free(&scratch);
    return known;
}

static void send_export(const struct wb_api *api, enum wb_export_format format,
                        struct wb_cursor query, struct wb_http_reply *reply) {
    struct wb_export_filter filter = {0};
    struct wb_error err = {0};
    struct wb_daemon_status status;
    if (!read_filter(query, &filter, &err)) {
        wb_http_fail(reply, 400, "%s", err.cause);
    } else if (wb_api_has_set(api, &status, reply)) {
        struct wb_export *export = wb_export_new(status.snapshot, format, &filter);
        wb_export_set_generated(export, status.generated);
        reply->media_type = wb_export_media_type(format);
        reply->stream = (struct wb_http_stream){next_piece, free_export, export};
        snprintf(reply->tag, sizeof reply->tag, "%" PRIx64 "-%" PRIx32 "-%" PRIx64 "-%" PRIx64,
                 (uint64_t)status.started, status.serial, (uint64_t)status.snapshot->built,
                 (uint64_t)status.generated);
    }
    wb_export_filter_free(&filter);
}

static void get_origins(void *api, const struct wb_http_request *request,
                        struct wb_http_reply *reply) {
    send_export(api, WB_EXPORT_JSON, request->query, reply);
}

/* Whoever moves from Routinator learns that the path is not mistyped, and what to use. */
static void refuse_path(struct wb_cursor path, struct wb_http_reply *reply) {
    static const char *const substitutes[][2] = {
        {"status", "/api/v1/status"},
        {"summary", "/api/v1/status"},
        {"log", "/api/v1/status"},
        {"json-delta", "/json with If-None-Match"},
        {"json-delta/notify", "/json with If-None-Match"},
        {"bird", "/bird2"},
        {"bird1", "/bird2"},
        {"rpsl", "/csv"},
        {"ui", "/"},
        {"ui/", "/"},
    };
    for (size_t i = 0; i < WB_COUNT(substitutes); i++) {
        if (wb_cursor_equal(path, wb_cursor_of_text(substitutes[i][0]))) {
            wb_http_fail(reply, 404, "Waybill does not serve Routinator's /%s; use %s",
                         substitutes[i][0], substitutes[i][1]);
            return;
        }
    }
    wb_http_fail(reply, 404, "there is nothing at this path");
}

static void get_export(void *api, const struct wb_http_request *request,
                       struct wb_http_reply *reply) {
    for (int format = 0; format < WB_EXPORT_FORMAT_COUNT; format++) {
        if (wb_cursor_equal(request->rest, wb_cursor_of_text(wb_export_format_names[format]))) {
            send_export(api, format, request->query, reply);
            return;
        }
    }
    refuse_path(request->rest, reply);
}

static const struct wb_http_route routes[] = {
    WB_HTTP_FILE("/", WB_HTTP_HTML, page),
    WB_HTTP_FILE("/daemon.js", WB_HTTP_SCRIPT, script),
    {"/healthz", get_health},
    {"/metrics", wb_api_get_metrics},
    {"/version", get_version},
    {"/validity", wb_api_get_validity, wb_api_post_validity},
    {"/api/v1/validity/*", wb_api_get_validity},
    {"/api/v1/explain", wb_api_get_explanation},
    {"/api/v1/explain/*", wb_api_get_explanation},
    {"/api/v1/status", wb_api_get_status},
    {"/api/v1/origins/", get_origins},
    {"/*", get_export},
    {0},
};

struct wb_http_site *wb_api_new(struct wb_daemon *daemon) {
    struct wb_api *api = WB_NEW(struct wb_api);
    *api = (struct wb_api){{routes, api}, daemon};
    return &api->site;
}

void wb_api_free(struct wb_http_site *site) {
    if (site != NULL)
        free(site->user);
}
