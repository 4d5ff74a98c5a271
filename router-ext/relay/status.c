/* /api/v1/status */
#include "base/clock.h"
#include "router-ext/bgp/path.h"
#include "router-ext/relay/monitor.h"

static void put_count(struct wb_json *json, const char *key, uint64_t count) {
    wb_json_integer(json, key, (int64_t)count);
}

static const char *reason_for(const struct wb_rib_route *route) {
    if (!wb_states_are_invalid(route->origin_state, route->path_state))
        return route->signed_state == WB_SIGNED_FAILED ? "the evidence of the path fails"
                                                       : "the path is unsigned";
    if (route->origin_state != WB_ORIGIN_INVALID)
        return "the path is invalid by ASPA";
    if (route->bundle->origin == 0)
        return "the path ends in an AS_SET";
    return route->reason == WB_REASON_TOO_LONG ? "the prefix is longer than the origin's VRP allows"
                                               : "no VRP allows this origin";
}

static void put_dropped_route(struct wb_json *json, struct wb_lane *lane,
                              const struct wb_rib_route *route) {
    struct wb_buffer path = {0};
    char prefix[WB_PREFIX_TEXT_SIZE];

    wb_bgp_put_path_text(&path, wb_lane_path(lane, wb_bundle_attributes(route->bundle)));
    wb_json_object(json, NULL);
    wb_json_text(json, "prefix", wb_prefix_text(&route->prefix, prefix));
    if (route->bundle->origin != 0)
        put_count(json, "origin", route->bundle->origin);
    else
        wb_json_null(json, "origin");
    wb_json_text(json, "path", wb_buffer_text(&path));
    wb_json_text(json, "reason", reason_for(route));
    wb_json_object_end(json);
    wb_buffer_free(&path);
}

static void put_table(struct wb_json *json, struct wb_inbound *inbound) {
    size_t left = WB_MIN(inbound->dropped_count, (size_t)WB_RELAY_DROPS_LISTED);
    struct wb_rib_place place = {0};
    const struct wb_rib_route *route;

    wb_json_object(json, "routes");
    for (enum wb_origin_state state = 0; state <= WB_ORIGIN_UNVERIFIED; state++)
        put_count(json, wb_origin_state_name(state), inbound->routes[state]);
    wb_json_object_end(json);
    put_count(json, "table_bytes", wb_inbound_memory(inbound));
    put_count(json, "waiting", inbound->lane.route_count + inbound->rib.due_count);
    put_count(json, "dropped", inbound->dropped_count);
    wb_json_array(json, "dropped_routes");
    while (left != 0 && (route = wb_rib_next(&inbound->rib, &place)) != NULL) {
        if (wb_inbound_is_dropped(route)) {
            put_dropped_route(json, &inbound->lane, route);
            left--;
        }
    }
    wb_json_array_end(json);
}

static void put_counters(struct wb_json *json, const struct wb_session_counters *counters) {
    put_count(json, "times_established", counters->established);
    put_count(json, "drops", counters->dropped);
    put_count(json, "restores", counters->restored);
    put_count(json, "keepalives_made", counters->keepalives_made);
    wb_json_object(json, "attachments");
    put_count(json, "used", counters->attachments_used);
    put_count(json, "unusable", counters->attachments_unusable);
    for (size_t form = 0; form < WB_ATTACHMENT_FORMS; form++)
        put_count(json, wb_attachment_form_names[form], counters->attached[form]);
    wb_json_object_end(json);
}

static void put_session(struct wb_json *json, const struct wb_session *session,
                        struct wb_link *link) {
    const struct wb_session_settings *settings = &session->settings;

    wb_json_object(json, NULL);
    wb_json_text(json, "name", settings->name);
    wb_json_bool(json, "attach", settings->attach);
    wb_json_text(json, "on_invalid", wb_on_invalid_names[settings->on_invalid]);
    wb_json_text(json, "role", wb_role_names[settings->role]);
    wb_json_time(json, "established", link != NULL ? link->established_at : WB_NEVER);
    if (link != NULL)
        put_count(json, "neighbor_as", link->ends[WB_NEIGHBOR].open.asn);
    else
        wb_json_null(json, "neighbor_as");
    wb_json_text(json, "last_error", *session->last_error != '\0' ? session->last_error : NULL);
    put_counters(json, &session->counters);
    put_table(json, link != NULL ? &link->inbound : &(struct wb_inbound){0});
    wb_json_object_end(json);
}

void wb_relay_put_status(struct wb_buffer *out, const struct wb_relay *relay) {
    struct wb_json json = {.out = out};

    wb_json_object(&json, NULL);
    wb_json_text(&json, "version", WB_VERSION);
    wb_json_time(&json, "now", wb_now());
    wb_json_time(&json, "started", relay->started);
    wb_json_text(&json, "trouble", wb_relay_trouble(relay));
    wb_json_bool(&json, "last_reload_failed", relay->last_reload_failed);
    wb_router_stats_json(&json, "router", wb_router_stats(relay->context.router));
    wb_json_array(&json, "sessions");
    for (size_t i = 0; i < relay->settings->sessions.count; i++)
        put_session(&json, relay->sessions[i], wb_relay_link(relay, relay->sessions[i]));
    wb_json_array_end(&json);
    wb_json_object_end(&json);
}
