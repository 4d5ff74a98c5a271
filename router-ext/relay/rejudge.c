#include "router-ext/relay/rejudge.h"

#include "base/clock.h"

enum {
    DUE_ROUTES_PER_JOB = 256,
};

struct path_search {
    struct wb_lane *lane;
    const struct wb_change *change;
};

static int compare_asns(const void *a, const void *b) {
    return WB_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static bool path_has_changed_as(const struct wb_bundle *bundle, void *user) {
    const struct path_search *search = user;

    if (search->change->path_as_count == 0)
        return false;
    wb_lane_list_path(search->lane, bundle);
    for (size_t i = 0; i < search->lane->asns.count; i++)
        if (bsearch(&search->lane->asns.items[i], search->change->path_ases,
                    search->change->path_as_count, sizeof(uint32_t), compare_asns) != NULL)
            return true;
    return false;
}

void wb_inbound_change(struct wb_inbound *inbound, const struct wb_change *change) {
    bool by_path =
        change->path_as_count != 0 &&
        (inbound->lane.session->settings.role != WB_ROLE_NONE || inbound->lane.paths != NULL);
    struct wb_rib_place place = {0};
    const struct wb_rib_route *route;

    inbound->lane.generation++;
    for (size_t i = 0; i < change->prefix_count; i++) {
        const struct wb_ip_prefix *changed = &change->prefixes[i];
        struct wb_prefix prefix = {.family = changed->family, .length = changed->length};
        memcpy(prefix.address, changed->address, sizeof prefix.address);
        wb_rib_make_due_within(&inbound->rib, &prefix);
    }
    if (by_path)
        wb_bundles_flag(&inbound->lane.bundles, path_has_changed_as,
                        &(struct path_search){&inbound->lane, change});
    while ((change->all || by_path) && (route = wb_rib_next(&inbound->rib, &place)) != NULL)
        if (change->all || route->bundle->flagged)
            wb_rib_make_due_at(&inbound->rib, &place);
}

/* A key that has come may mend a route that failed, and one that has gone ends our vouching. */
void wb_outbound_change(struct wb_lane *lane, const struct wb_change *change) {
    struct wb_rib_place place = {0};
    const struct wb_rib_route *route;

    if (lane->paths == NULL || (!change->all && change->path_as_count == 0))
        return;
    lane->generation++;
    wb_bundles_flag(&lane->bundles, path_has_changed_as, &(struct path_search){lane, change});
    while ((route = wb_rib_next(&lane->signed_routes, &place)) != NULL)
        if (route->signed_state == WB_SIGNED_FAILED || route->bundle->flagged ||
            (change->all && route->bundle->evidence_size != 0))
            wb_rib_make_due_at(&lane->signed_routes, &place);
}

void wb_inbound_lapse(struct wb_inbound *inbound) {
    struct wb_rib_place place = {0};
    struct wb_rib_route *route;

    while ((route = wb_rib_next(&inbound->rib, &place)) != NULL)
        if (!route->is_proved)
            route->expires = 0;
    inbound->next_expiry = 0;
}

static void report_unverified(struct wb_inbound *inbound) {
    size_t count = inbound->routes[WB_ORIGIN_UNVERIFIED];

    if (count != 0 && !inbound->warned_unverified)
        wb_session_log(inbound->lane.session, WB_LOG_WARNING,
                       "no RP answers, so routes pass as unverified: %zu so far", count);
    else if (count == 0 && inbound->warned_unverified)
        wb_session_log(inbound->lane.session, WB_LOG_INFO, "no route is unverified any more");
    inbound->warned_unverified = count != 0;
    if (inbound->unverified_paths != 0 && !inbound->warned_paths)
        wb_session_log(inbound->lane.session, WB_LOG_WARNING,
                       "no query server gives ASPAs, so paths pass as unverified");
    else if (inbound->unverified_paths == 0 && inbound->warned_paths)
        wb_session_log(inbound->lane.session, WB_LOG_INFO, "no path is unverified any more");
    inbound->warned_paths = inbound->unverified_paths != 0;
}

void wb_inbound_tick(struct wb_inbound *inbound, bool rp_is_ready) {
    bool retry = inbound->seconds_to_retry == 0 && inbound->unanswered_count != 0 && rp_is_ready;
    int64_t now = wb_now();
    struct wb_rib_place place = {0};
    const struct wb_rib_route *route;

    report_unverified(inbound);
    inbound->seconds_to_retry = (inbound->seconds_to_retry + 1) % WB_RETRY_SECONDS;
    if (!retry && now <= inbound->next_expiry)
        return;
    inbound->next_expiry = UINT32_MAX;
    while ((route = wb_rib_next(&inbound->rib, &place)) != NULL) {
        if (route->expires < now || (retry && route->unanswered))
            wb_rib_make_due_at(&inbound->rib, &place);
        else
            inbound->next_expiry = WB_MIN(inbound->next_expiry, route->expires);
    }
}

/* Half of the lane is left to what its sender sends. */
bool wb_lane_queue_due(struct wb_lane *lane, struct wb_rib *rib) {
    size_t count = WB_MIN(rib->due_count, (size_t)DUE_ROUTES_PER_JOB);

    if (count == 0 || lane->due_count >= WB_LANE_MAX_ROUTES / 2 || !wb_lane_has_room(lane))
        return false;
    struct wb_job *job = wb_job_new(lane, count);
    while (job->count < count) {
        const struct wb_rib_route *route = wb_rib_take_due(rib);
        struct wb_bgp_nlri name = wb_rib_name(route);
        wb_job_add(job, &name, route->bundle)->was_invalid =
            wb_states_are_invalid(route->origin_state, route->path_state);
    }
    wb_job_queue(job);
    return true;
}
