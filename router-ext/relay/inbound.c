#include "router-ext/relay/inbound.h"

#include "base/clock.h"
#include "roa-attach/attribute.h"
#include "router-ext/bgp/path.h"
#include "router-ext/relay/paths.h"

#include <inttypes.h>
#include <stdio.h>

/* What the speaker is told of a route. It is also an entry's group. */
enum action {
    NOTHING,
    WITHDRAW,
    PASS,
    PASS_UNMARKED,
    MARK,                 /* Plus the enum wb_validity. */
    WITH_EVIDENCE = 0x10, /* A flag: the evidence of its path goes along. */
};

static struct wb_inbound *inbound_of(struct wb_lane *lane) {
    return (struct wb_inbound *)lane;
}

bool wb_inbound_is_dropped(const struct wb_rib_route *route) {
    return route->action == WITHDRAW;
}

/* Asking */

static void log_verdict(const struct wb_entry *entry, const struct wb_verdict *verdict,
                        enum wb_log_level level, const char *what) {
    struct wb_lane *lane = entry->job->lane;
    struct wb_buffer path = {0};
    char prefix[WB_PREFIX_TEXT_SIZE], why[WB_MESSAGE_SIZE], origin[16] = "none";

    if (!wb_log_limit_allows(&lane->session->route_log, level))
        return;
    if (entry->bundle->origin != 0)
        snprintf(origin, sizeof origin, "AS%" PRIu32, entry->bundle->origin);
    wb_bgp_put_path_text(&path, wb_lane_path(lane, wb_bundle_attributes(entry->bundle)));
    wb_session_log(lane->session, level, "%s %s %s (path \"%.200s\"): %s", what,
                   wb_prefix_text(&entry->name.prefix, prefix), origin, wb_buffer_text(&path),
                   wb_verdict_explain(verdict, why));
    wb_buffer_free(&path);
}

static void record(struct wb_entry *entry, const struct wb_verdict *verdict) {
    struct wb_session *session = entry->job->lane->session;
    bool drops = session->settings.on_invalid == WB_ON_INVALID_DROP;
    bool unusable = verdict->evidence >= WB_EVIDENCE_MALFORMED;

    entry->origin_state = (uint8_t)verdict->origin;
    entry->path_state = (uint8_t)verdict->path;
    entry->reason = (uint8_t)verdict->reason;
    entry->expires = wb_rib_time(verdict->expires);
    entry->is_proved = verdict->basis == WB_BASIS_ATTACHED_PROOF &&
                       (verdict->origin == WB_ORIGIN_INVALID || verdict->path != WB_PATH_INVALID);
    session->counters.judged[verdict->origin]++;
    session->counters.invalid_paths += verdict->path == WB_PATH_INVALID;
    session->counters.attachments_used += verdict->evidence == WB_EVIDENCE_USED;
    session->counters.attachments_unusable += unusable;

    if (wb_states_are_invalid(verdict->origin, verdict->path)) {
        if (!entry->was_invalid)
            log_verdict(entry, verdict, WB_LOG_WARNING, drops ? "dropped" : "marked");
    } else if (entry->was_invalid) {
        if (verdict->origin != WB_ORIGIN_UNVERIFIED && verdict->path != WB_PATH_UNVERIFIED)
            log_verdict(entry, verdict, WB_LOG_INFO, "restored");
    } else {
        log_verdict(entry, verdict, unusable ? WB_LOG_INFO : WB_LOG_DEBUG, "passed");
    }
}

static void on_verdict(void *user, const struct wb_verdict *verdict) {
    record(user, verdict);
    wb_entry_answered(user);
}

static enum wb_progress_state ask(struct wb_entry *entry) {
    struct wb_lane *lane = entry->job->lane;
    struct wb_route route = {.size = sizeof route};
    const struct wb_verdict *verdict;

    wb_entry_describe(entry, &route);
    route.role = lane->session->settings.role;
    if (route.role != WB_ROLE_NONE) {
        route.neighbor_as = lane->dialect.internal ? 0 : lane->sender_asn;
        route.path_has_set = wb_lane_list_path(lane, entry->bundle);
        route.path = lane->asns.items;
        route.path_length = lane->asns.count;
        /* The route began inside, where an empty path is right and ASPA has no say. */
        if (lane->dialect.internal && route.path_length == 0)
            route.role = WB_ROLE_NONE;
    }
    if (entry == lane->first->entries)
        wb_rib_approach(&inbound_of(lane)->rib, &entry->name);
    entry->origin_state = WB_ORIGIN_UNVERIFIED;
    enum wb_progress_state state =
        wb_router_judge_start(lane->router, &route, &verdict, on_verdict, entry);
    if (state == WB_DONE)
        record(entry, verdict);
    return state;
}

/* Keeping the answers */

/* Adds the route to the gauges, or with a `step` of -1 takes it out. */
static void tally(struct wb_inbound *inbound, const struct wb_rib_route *route, int step) {
    inbound->routes[route->origin_state] += (size_t)step;
    inbound->dropped_count += route->action == WITHDRAW ? (size_t)step : 0;
    inbound->unverified_paths += route->path_state == WB_PATH_UNVERIFIED ? (size_t)step : 0;
    inbound->unanswered_count += route->unanswered ? (size_t)step : 0;
}

static void forget(struct wb_inbound *inbound, const struct wb_bgp_nlri *name) {
    struct wb_rib_route *route = wb_rib_find(&inbound->rib, name);
    if (route == NULL)
        return;
    tally(inbound, route, -1);
    wb_bundles_release(&inbound->lane.bundles, route->bundle);
    wb_rib_remove(&inbound->rib, name);
}

/* With no answer, the route keeps as much of its last verdict as still applies and is in date. */
static void fall_back(const struct wb_inbound *inbound, const struct wb_rib_route *route,
                      struct wb_entry *entry) {
    int64_t now = wb_now();
    bool kept = false;

    if (route->bundle == NULL || route->expires < now)
        return;
    if (entry->origin_state == WB_ORIGIN_UNVERIFIED &&
        route->origin_state != WB_ORIGIN_UNVERIFIED &&
        route->bundle->origin == entry->bundle->origin) {
        entry->origin_state = route->origin_state;
        entry->reason = route->reason;
        entry->is_proved = route->is_proved;
        kept = true;
    }
    if (entry->path_state == WB_PATH_UNVERIFIED && route->path_state == WB_PATH_INVALID &&
        route->bundle == entry->bundle) {
        entry->path_state = WB_PATH_INVALID;
        kept = true;
    }
    if (kept)
        entry->expires = route->expires;
    if (kept && !entry->is_proved)
        entry->expires = WB_MIN(entry->expires, wb_rib_time(now + inbound->hold_time));
}

static enum action action_by_rpki(const struct wb_session *session, const struct wb_entry *entry) {
    bool invalid = wb_states_are_invalid(entry->origin_state, entry->path_state);

    if (session->settings.on_invalid == WB_ON_INVALID_DROP)
        return invalid ? WITHDRAW : PASS;
    if (invalid)
        return MARK + WB_VALIDITY_INVALID;
    return entry->origin_state == WB_ORIGIN_UNVERIFIED ? PASS_UNMARKED : MARK + entry->origin_state;
}

static enum wb_path_action path_policy(const struct wb_session *session,
                                       enum wb_signed_state state) {
    if (state == WB_SIGNED_VERIFIED)
        return WB_PATH_PASS;
    return state == WB_SIGNED_FAILED ? session->settings.paths.on_failed
                                     : session->settings.paths.on_unsigned;
}

static bool evidence_fits(const struct wb_bundle *bundle) {
    return 1U + WB_RECORD_HEADER_SIZE + bundle->evidence_size <= wb_bundle_budget(bundle);
}

/* The harsher of the two policies counts. */
static unsigned action_for(const struct wb_session *session, const struct wb_entry *entry) {
    const struct wb_path_result *result = wb_path_result(entry);
    enum action action = action_by_rpki(session, entry);

    if (result == NULL || action == WITHDRAW)
        return action;
    enum wb_path_action policy = path_policy(session, result->state);
    if (policy != WB_PATH_PASS)
        return policy == WB_PATH_DROP ? WITHDRAW : MARK + WB_VALIDITY_INVALID;
    bool carried = result->state == WB_SIGNED_VERIFIED && session->settings.paths.carries &&
                   entry->bundle->evidence_size != 0 && evidence_fits(entry->bundle);
    return carried ? action | WITH_EVIDENCE : action;
}

static void report_path(const struct wb_entry *entry, enum wb_signed_state before) {
    static const char *const outcomes[] = {"dropped", "marked", "passed"};
    struct wb_session *session = entry->job->lane->session;
    enum wb_signed_state state = wb_path_result(entry)->state;
    enum wb_path_action policy = path_policy(session, state);

    session->counters.signed_paths[state]++;
    if (state == WB_SIGNED_FAILED)
        wb_paths_log(entry, WB_LOG_WARNING, outcomes[policy], "the path failed");
    else if (state == WB_SIGNED_UNSIGNED)
        wb_paths_log(entry, policy == WB_PATH_PASS ? WB_LOG_DEBUG : WB_LOG_WARNING,
                     outcomes[policy], "the path is unsigned");
    else if (session->settings.paths.carries && entry->bundle->evidence_size != 0 &&
             !evidence_fits(entry->bundle))
        wb_paths_log(entry, WB_LOG_WARNING, "verified",
                     "its evidence is over the size budget, so it goes on unsigned");
    else
        wb_paths_log(entry, before == WB_SIGNED_UNCHECKED ? WB_LOG_DEBUG : WB_LOG_INFO, "verified",
                     "the path is as its ASes signed it");
}

static void store_path(struct wb_rib_route *route, const struct wb_entry *entry) {
    enum wb_signed_state state = wb_path_result(entry)->state;
    bool is_announced = entry->job->type == WB_BGP_UPDATE;

    if (is_announced || state != route->signed_state)
        report_path(entry, is_announced ? WB_SIGNED_UNCHECKED : route->signed_state);
    route->signed_state = state;
    wb_paths_plan_review(entry);
}

static void store(struct wb_inbound *inbound, struct wb_rib_route *route, struct wb_entry *entry) {
    bool unanswered =
        entry->origin_state == WB_ORIGIN_UNVERIFIED || entry->path_state == WB_PATH_UNVERIFIED;
    struct wb_bundle *old = route->bundle;

    if (entry->origin_state == WB_ORIGIN_UNVERIFIED && entry->path_state != WB_PATH_INVALID)
        entry->expires = UINT32_MAX;
    if (unanswered)
        fall_back(inbound, route, entry);
    if (old != NULL)
        tally(inbound, route, -1);
    route->bundle = wb_bundle_hold(entry->bundle);
    wb_bundles_release(&inbound->lane.bundles, old);
    route->origin_state = entry->origin_state;
    route->path_state = entry->path_state;
    route->reason = entry->reason;
    route->expires = entry->expires;
    route->unanswered = unanswered;
    route->is_proved = entry->is_proved;
    if (entry->task != NULL)
        store_path(route, entry);
    route->action = (uint8_t)action_for(inbound->lane.session, entry);
    tally(inbound, route, 1);
    inbound->next_expiry = WB_MIN(inbound->next_expiry, route->expires);
}

/* An invalid route is withdrawn even if we never passed it on: after a graceful restart the speaker
 * may still hold it. If an UPDATE names a route twice, the last mention counts. */
static void settle_announced(struct wb_inbound *inbound, struct wb_entry *entry) {
    struct wb_rib_route *route = wb_rib_add(&inbound->rib, &entry->name);
    struct wb_entry *entries = entry->job->entries;

    if (route->bundle != NULL && route->entry < entry - entries &&
        entries[route->entry].name.path_id == entry->name.path_id &&
        wb_prefix_compare(&entries[route->entry].name.prefix, &entry->name.prefix) == 0)
        entries[route->entry].group = NOTHING;
    route->entry = (uint16_t)(entry - entries);
    route->stale = false;
    store(inbound, route, entry);
    entry->group = route->action;
}

/* The route may have been replaced or withdrawn while it waited in the queue. */
static void settle_judged_again(struct wb_inbound *inbound, struct wb_entry *entry) {
    struct wb_rib_route *route = wb_rib_find(&inbound->rib, &entry->name);

    if (route == NULL || route->bundle != entry->bundle)
        return;
    unsigned before = route->action;
    store(inbound, route, entry);
    if (route->action != before)
        entry->group = route->action;
    inbound->lane.session->counters.restored += before == WITHDRAW && route->action != WITHDRAW;
}

/* Telling the speaker */

static void withdraw(struct wb_lane *lane, const struct wb_bundle *bundle,
                     const struct wb_bgp_nlri *name) {
    struct wb_bgp_packer *packer = &lane->packer;
    struct wb_bgp_envelope envelope = wb_bundle_withdrawal(bundle);

    if (packer->envelope.family != envelope.family ||
        packer->envelope.multiprotocol != envelope.multiprotocol)
        wb_bgp_flush(packer);
    packer->envelope = envelope;
    wb_bgp_pack(packer, name);
}

/* The speaker passes the attribute on like any that it does not know, to the outbound relay. */
static void add_evidence(struct wb_lane *lane, const struct wb_bundle *bundle) {
    const struct wb_session_settings *settings = &lane->session->settings;
    struct wb_buffer value = {0}, attributes = {0};

    wb_attribute_add(
        &value, SIZE_MAX,
        (struct wb_record){settings->paths.keys->scheme->record, wb_bundle_evidence(bundle)});
    wb_bgp_put_with_attribute(&attributes, lane->packer.envelope.attributes,
                              settings->attribute_type, wb_buffer_cursor(&value));
    lane->out->failed |= value.failed || attributes.failed;
    wb_buffer_free(&value);
    wb_buffer_free(&lane->attributes);
    lane->attributes = attributes;
    lane->packer.envelope.attributes = wb_buffer_cursor(&lane->attributes);
}

static void set_envelope(struct wb_lane *lane, const struct wb_bundle *bundle, enum action action) {
    wb_bgp_flush(&lane->packer);
    lane->packer.envelope = wb_bundle_announcement(bundle);
    if (action == PASS)
        return;
    enum wb_validity validity = action >= MARK ? action - MARK : WB_VALIDITY_NOT_FOUND;
    wb_buffer_clear(&lane->attributes);
    wb_bgp_put_with_validity(&lane->attributes, wb_bundle_attributes(bundle),
                             action >= MARK ? &validity : NULL);
    lane->out->failed |= lane->attributes.failed;
    lane->packer.envelope.attributes = wb_buffer_cursor(&lane->attributes);
}

/* An UPDATE may have no room for the mark. An invalid route must not pass for want of one. */
static void send_without_mark(struct wb_lane *lane, const struct wb_entry *entry) {
    char prefix[WB_PREFIX_TEXT_SIZE];
    bool invalid = entry->group == MARK + WB_VALIDITY_INVALID;

    if (wb_log_limit_allows(&lane->session->route_log, WB_LOG_WARNING))
        wb_session_log(lane->session, WB_LOG_WARNING, "%s %s: its UPDATE has no room for the mark",
                       invalid ? "dropped" : "passed unmarked",
                       wb_prefix_text(&entry->name.prefix, prefix));
    set_envelope(lane, entry->bundle, PASS_UNMARKED);
    if (invalid)
        withdraw(lane, entry->bundle, &entry->name);
    else
        wb_bgp_pack(&lane->packer, &entry->name);
    set_envelope(lane, entry->bundle, entry->group);
}

/* Withdrawals stay in the packer, so that those of different bundles share an UPDATE. */
static void send_run(const struct wb_entry *run, size_t count) {
    struct wb_lane *lane = run->job->lane;

    if (run->group == WITHDRAW) {
        lane->session->counters.dropped += count;
        for (size_t i = 0; i < count; i++)
            withdraw(lane, run->bundle, &run[i].name);
    } else if (run->group != NOTHING) {
        set_envelope(lane, run->bundle, run->group & ~(unsigned)WITH_EVIDENCE);
        if (run->group & WITH_EVIDENCE)
            add_evidence(lane, run->bundle);
        for (size_t i = 0; i < count; i++)
            if (!wb_bgp_pack(&lane->packer, &run[i].name))
                send_without_mark(lane, &run[i]);
        wb_bgp_flush(&lane->packer);
    }
}

/* RFC 7313 section 4: routes not sent again between the two markers are gone. We withdraw them too,
 * since a new verdict in between may have made the speaker think them fresh. */
static void follow_refresh(struct wb_inbound *inbound, struct wb_bgp_refresh refresh) {
    WB_ARRAY(struct wb_bgp_nlri) gone = {0};
    struct wb_rib_place place = {0};
    struct wb_rib_route *route;

    while ((route = wb_rib_next(&inbound->rib, &place)) != NULL) {
        if (route->prefix.family != refresh.family)
            continue;
        if (refresh.subtype == WB_BGP_REFRESH_BEGIN) {
            route->stale = true;
        } else if (route->stale) {
            *WB_PUSH(&gone) = wb_rib_name(route);
            withdraw(&inbound->lane, route->bundle, &gone.items[gone.count - 1]);
        }
    }
    for (size_t i = 0; i < gone.count; i++)
        forget(inbound, &gone.items[i]);
    free(gone.items);
}

static void finish(struct wb_job *job) {
    struct wb_inbound *inbound = inbound_of(job->lane);
    struct wb_bgp_refresh refresh;

    for (struct wb_entry *entry = job->entries; entry < job->entries + job->count; entry++) {
        if (entry->bundle == NULL)
            forget(inbound, &entry->name);
        else if (job->type == WB_BGP_UPDATE)
            settle_announced(inbound, entry);
        else
            settle_judged_again(inbound, entry);
        /* The RP's data changed while the answer waited, and the route may not have been here. */
        if (entry->bundle != NULL && job->generation != job->lane->generation)
            wb_rib_make_due(&inbound->rib, &entry->name);
    }
    if (wb_job_is_refresh_marker(job, &refresh))
        follow_refresh(inbound, refresh);
    if (job->next != NULL && job->next->count != 0)
        wb_rib_approach(&inbound->rib, &job->next->entries[0].name);
    wb_job_send_runs(job, send_run);
    wb_bgp_flush(&job->lane->packer);
}

static bool asks(const struct wb_lane *lane) {
    (void)lane;
    return true;
}

const struct wb_lane_kind wb_inbound_kind = {
    .sender = WB_NEIGHBOR,
    .tracks_withdrawals = true,
    .asks = asks,
    .ask = ask,
    .finish = finish,
};

size_t wb_inbound_memory(const struct wb_inbound *inbound) {
    return wb_rib_memory(&inbound->rib) + inbound->lane.bundles.memory;
}

void wb_inbound_free(struct wb_inbound *inbound) {
    wb_rib_free(&inbound->rib);
    wb_lane_free(&inbound->lane);
}
