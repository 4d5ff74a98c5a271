/* Verdicts in Routinator's shape, and explanations. */
#include "rp/explain/explain.h"
#include "rp/http/handlers.h"
#include "rp/http/routes.h"

#include <stdio.h>

enum group {
    MATCHED,
    UNMATCHED_AS,
    UNMATCHED_LENGTH,
    GROUP_COUNT,
};

/* A batch under way. */
struct batch {
    const struct wb_snapshot *snapshot;
    int64_t generated;
    struct wb_asked_routes routes;
    size_t next;
    struct wb_json json;
};

/* Routinator looks at the length first, whatever the origin. */
static enum group group_of(const struct wb_vrp *vrp, const struct wb_route_row *route) {
    if (route->prefix.length > vrp->max_length)
        return UNMATCHED_LENGTH;
    return wb_vrp_matches(vrp, route->prefix.length, route->origin) ? MATCHED : UNMATCHED_AS;
}

static void put_group(struct wb_json *json, const struct wb_vrp_table *table,
                      const struct wb_route_row *route, enum group group) {
    static const char *const names[] = {"matched", "unmatched_as", "unmatched_length"};
    wb_json_array(json, names[group]);
    for (const struct wb_vrp *vrp = wb_vrp_table_first_covering(table, &route->prefix); vrp != NULL;
         vrp = wb_vrp_table_next_covering(table, vrp)) {
        char length[4];
        if (group_of(vrp, route) != group)
            continue;
        snprintf(length, sizeof length, "%u", vrp->max_length);
        wb_json_object(json, NULL);
        wb_json_asn(json, "asn", vrp->asn);
        wb_json_prefix(json, "prefix", &vrp->prefix);
        wb_json_text(json, "max_length", length);
        wb_json_object_end(json);
    }
    wb_json_array_end(json);
}

static void put_verdict(struct wb_json *json, const char *key, const struct wb_vrp_table *table,
                        const struct wb_route_row *route) {
    /* Scripts compare these, so they are the API's own words, from the RIPE NCC's validator. */
    static const char *const descriptions[] = {
        "At least one VRP Matches the Route Prefix",
        "At least one VRP Covers the Route Prefix, but no VRP ASN matches the route origin ASN",
        ("At least one VRP Covers the Route Prefix, but the Route Prefix length is greater than "
         "the maximum length allowed by VRP(s) matching this route origin ASN"),
        "No VRP Covers the Route Prefix",
    };
    enum group first = GROUP_COUNT;
    for (const struct wb_vrp *vrp = wb_vrp_table_first_covering(table, &route->prefix); vrp != NULL;
         vrp = wb_vrp_table_next_covering(table, vrp))
        first = WB_MIN(first, group_of(vrp, route));
    enum wb_validity validity = wb_vrp_table_judge(table, &route->prefix, route->origin);

    wb_json_object(json, key);
    wb_json_object(json, "route");
    wb_json_asn(json, "origin_asn", route->origin);
    wb_json_prefix(json, "prefix", &route->prefix);
    wb_json_object_end(json);
    wb_json_object(json, "validity");
    wb_json_text(json, "state", wb_validity_name(validity));
    if (validity == WB_VALIDITY_INVALID)
        wb_json_text(json, "reason", first == UNMATCHED_AS ? "as" : "length");
    wb_json_text(json, "description", descriptions[first]);
    wb_json_object(json, "VRPs");
    for (enum group group = 0; group < GROUP_COUNT; group++)
        put_group(json, table, route, group);
    wb_json_object_end(json);
    wb_json_object_end(json);
    wb_json_object_end(json);
}

static void end_document(struct wb_json *json, int64_t generated) {
    wb_json_time(json, "generatedTime", generated);
    wb_json_object_end(json);
}

/* False once the reply says why there is no answer. */
static bool take_question(const struct wb_api *api, const struct wb_http_request *request,
                          struct wb_route_row *route, struct wb_daemon_status *status,
                          struct wb_http_reply *reply) {
    struct wb_error err = {0};
    if (wb_route_from_request(request, route, &err))
        return wb_api_has_set(api, status, reply);
    wb_http_fail(reply, 400, "%s", err.cause);
    return false;
}

void wb_api_get_validity(void *api, const struct wb_http_request *request,
                         struct wb_http_reply *reply) {
    struct wb_route_row route;
    struct wb_daemon_status status;
    if (!take_question(api, request, &route, &status, reply))
        return;
    struct wb_json json = {.out = &reply->body};
    wb_json_object(&json, NULL);
    put_verdict(&json, "validated_route", status.snapshot->table, &route);
    end_document(&json, status.generated);
}

void wb_api_get_explanation(void *api, const struct wb_http_request *request,
                            struct wb_http_reply *reply) {
    struct wb_route_row route;
    struct wb_daemon_status status;
    if (!take_question(api, request, &route, &status, reply))
        return;
    struct wb_explanation explanation;
    wb_explain(status.snapshot, &route.prefix, route.origin, &explanation);
    wb_explanation_put_json(&explanation, &reply->body);
    wb_explanation_free(&explanation);
}

static bool next_verdicts(void *state, struct wb_buffer *out) {
    struct batch *batch = state;
    batch->json.out = out;
    if (batch->json.depth == 0) {
        wb_json_object(&batch->json, NULL);
        wb_json_array(&batch->json, "validated_routes");
    }
    for (size_t start = out->size; batch->next < batch->routes.list.count; batch->next++) {
        if (out->size - start >= WB_BURST_SIZE)
            return true;
        put_verdict(&batch->json, NULL, batch->snapshot->table,
                    &batch->routes.list.items[batch->next]);
    }
    wb_json_array_end(&batch->json);
    end_document(&batch->json, batch->generated);
    return false;
}

static void free_batch(void *state) {
    struct batch *batch = state;
    wb_snapshot_release(batch->snapshot);
    free(batch->routes.list.items);
    free(batch);
}

void wb_api_post_validity(void *api, const struct wb_http_request *request,
                          struct wb_http_reply *reply) {
    struct wb_daemon_status status;
    if (!wb_api_has_set(api, &status, reply))
        return;
    struct batch *batch = WB_NEW(struct batch);
    struct wb_error err = {0};
    batch->snapshot = wb_snapshot_hold(status.snapshot);
    batch->generated = status.generated;
    reply->stream = (struct wb_http_stream){next_verdicts, free_batch, batch};
    if (!wb_routes_from_json(request->body, &batch->routes, &err))
        wb_http_fail(reply, 400, "%s", err.cause);
}
