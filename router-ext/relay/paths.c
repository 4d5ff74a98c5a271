#include "router-ext/relay/paths.h"

#include "base/clock.h"
#include "base/map.h"
#include "router-ext/bgp/path.h"

struct wb_path_task {
    struct wb_chore chore;
    struct wb_lane *lane; /* NULL once abandoned. */
    bool done;
    struct wb_path_result result;

    /* What a chore needs, all of it held or copied. */
    struct wb_path_keys *keys;
    struct wb_crossing received, sent; /* A length of 0: nothing to verify, or to sign. */
    struct wb_buffer path, evidence, router_keys;
    int64_t now, expires;
    uint8_t digest[WB_SHA256_SIZE];
    bool has_verified;
};

static void free_task(struct wb_path_task *task) {
    wb_path_keys_free(task->keys);
    wb_buffer_free(&task->path);
    wb_buffer_free(&task->evidence);
    wb_buffer_free(&task->router_keys);
    wb_buffer_free(&task->result.evidence);
    free(task);
}

static void run(struct wb_chore *chore) {
    struct wb_path_task *task = (struct wb_path_task *)chore;
    const struct wb_path_keys *keys = task->keys;
    struct wb_cursor evidence = wb_buffer_cursor(&task->evidence);
    struct wb_path_result *result = &task->result;
    bool good = true;

    if (task->received.length != 0)
        good = task->has_verified = keys->scheme->verify(
            keys->state, &task->received, evidence, (void *)task->router_keys.bytes, &result->why);
    if (good && task->sent.length != 0) {
        good = keys->scheme->sign(keys->state, &task->sent, evidence, task->now, &task->expires,
                                  &result->evidence, &result->why);
        result->renew_after = WB_MIN(result->renew_after, task->expires);
    }
    if (!good) {
        result->state = WB_SIGNED_FAILED;
        result->review_after = WB_NEVER;
    }
}

/* Covers all that the scheme's answer depends on. */
static void take_digest(struct wb_path_task *task) {
    const struct wb_crossing *route = &task->received;
    const uint64_t numbers[] = {task->keys->scheme->record, route->receiver, route->length,
                                task->evidence.size};
    struct wb_sha256 hash;

    wb_sha256_start(&hash);
    wb_sha256_add(&hash, wb_cursor_of(numbers, sizeof numbers));
    wb_sha256_add(&hash, wb_cursor_of(task->keys->parameters_digest, WB_SHA256_SIZE));
    wb_sha256_add(&hash, wb_cursor_of(&route->prefix, sizeof route->prefix));
    wb_sha256_add(&hash, wb_cursor_of(route->path, route->length * sizeof *route->path));
    wb_sha256_add(&hash, wb_buffer_cursor(&task->evidence));
    for (size_t at = 0; at < task->router_keys.size; at += sizeof(struct wb_router_key))
        wb_sha256_add(
            &hash, wb_cursor_of(task->router_keys.bytes + at + offsetof(struct wb_router_key, spki),
                                WB_ROUTER_SPKI_SIZE));
    wb_sha256_finish(&hash, task->digest);
}

static enum wb_signed_state plan_verifying(struct wb_path_task *task, struct wb_crossing route) {
    struct wb_path_outline outline;
    enum wb_signed_state state =
        wb_path_prepare(task->lane->router, task->keys->scheme, &route,
                        wb_buffer_cursor(&task->evidence), &outline, &task->result.why);

    task->result.review_after = outline.expires;
    if (state != WB_SIGNED_VERIFIED)
        return state;
    wb_put(&task->router_keys, outline.keys, outline.key_count * sizeof *outline.keys);
    if (task->router_keys.failed)
        wb_out_of_memory();
    task->received = route;
    take_digest(task);
    if (wb_cache_get(&task->lane->paths->verified, wb_cache_key_of(task->digest, WB_SHA256_SIZE), 0,
                     &(struct wb_cursor){0}))
        task->received.length = 0;
    return state;
}

/* No signature covers them, and they have no place in a path from outside (RFC 5065 section 5). */
static bool has_confederation_segment(struct wb_lane *lane, const struct wb_bundle *bundle) {
    struct wb_cursor path = wb_lane_path(lane, wb_bundle_attributes(bundle));
    struct wb_bgp_segment segment;

    while (wb_bgp_take_segment(&path, &segment))
        if (segment.type > WB_BGP_AS_SEQUENCE)
            return true;
    return false;
}

/* Inside an AS, the evidence is still what its border received, and its own routes have none. */
static enum wb_signed_state plan_inbound(struct wb_path_task *task, const struct wb_bundle *bundle,
                                         struct wb_crossing route, bool has_set) {
    struct wb_lane *lane = task->lane;
    uint32_t confederation = lane->session->settings.confederation;

    route.receiver = confederation != 0 ? confederation : lane->receiver_asn;
    if (lane->dialect.internal && route.length == 0)
        return WB_SIGNED_VERIFIED;
    if (task->evidence.size != 0 &&
        !wb_path_is_signable(&route, has_set, lane->dialect.internal ? 0 : lane->sender_asn,
                             &task->result.why))
        return WB_SIGNED_FAILED;
    if (task->evidence.size != 0 && !lane->dialect.internal &&
        has_confederation_segment(lane, bundle)) {
        wb_error_set(&task->result.why, NULL, "it is padded: it holds a confederation segment");
        return WB_SIGNED_FAILED;
    }
    return plan_verifying(task, route);
}

/* An origin signs afresh at a time that its routes do not share. That renews the evidence at each
 * later AS, whose own timer therefore runs longer and seldom goes off. */
static int64_t time_to_sign_afresh(const struct wb_crossing *route, int64_t lifetime) {
    if (wb_crossing_before(*route).length != 0)
        return lifetime * 2 / 3;
    uint64_t spread = wb_hash(wb_cursor_of(&route->prefix, sizeof route->prefix));
    return lifetime / 3 + (int64_t)(spread % (uint64_t)(lifetime / 6 + 1));
}

static enum wb_signed_state plan_outbound(struct wb_path_task *task, struct wb_crossing route,
                                          bool has_set) {
    const struct wb_lane *lane = task->lane;
    const struct wb_path_settings *settings = &lane->session->settings.paths;

    if (lane->dialect.internal) {
        wb_put_cursor(&task->result.evidence, wb_buffer_cursor(&task->evidence));
        return WB_SIGNED_VERIFIED;
    }
    route.receiver = lane->receiver_asn;
    if (!wb_path_is_signable(&route, has_set, lane->sender_asn, &task->result.why))
        return WB_SIGNED_FAILED;
    struct wb_crossing before = wb_crossing_before(route);
    if (before.length == 0) {
        wb_buffer_clear(&task->evidence);
    } else if (!settings->trusts_speaker || task->evidence.size == 0) {
        enum wb_signed_state state = plan_verifying(task, before);
        if (state != WB_SIGNED_VERIFIED)
            return state;
    }
    task->sent = route;
    task->expires = task->now + settings->lifetime;
    task->result.renew_after = task->now + time_to_sign_afresh(&route, settings->lifetime);
    return WB_SIGNED_VERIFIED;
}

bool wb_path_task_start(struct wb_entry *entry) {
    struct wb_lane *lane = entry->job->lane;

    if (lane->chore_count == WB_LANE_MAX_CHORES)
        return false;
    struct wb_path_task *task = WB_NEW(struct wb_path_task);
    *task = (struct wb_path_task){.chore.run = run,
                                  .lane = lane,
                                  .result.review_after = WB_NEVER,
                                  .result.renew_after = WB_NEVER,
                                  .keys = lane->session->settings.paths.keys,
                                  .now = wb_now()};
    task->keys->holders++;
    bool has_set = wb_lane_list_path(lane, entry->bundle);
    wb_put(&task->path, lane->asns.items, lane->asns.count * sizeof *lane->asns.items);
    wb_put_cursor(&task->evidence, wb_bundle_evidence(entry->bundle));
    if (task->path.failed || task->evidence.failed)
        wb_out_of_memory();

    struct wb_crossing route = {entry->name.prefix, (void *)task->path.bytes, lane->asns.count};
    task->result.state = lane->kind->sender == WB_NEIGHBOR
                             ? plan_inbound(task, entry->bundle, route, has_set)
                             : plan_outbound(task, route, has_set);
    if (task->result.state == WB_SIGNED_UNCHECKED) {
        free_task(task);
        return false;
    }
    entry->task = task;
    task->done = task->received.length == 0 && task->sent.length == 0;
    if (!task->done) {
        lane->chore_count++;
        wb_crew_give(&lane->paths->crew, &task->chore);
    }
    return true;
}

struct wb_path_result *wb_path_result(const struct wb_entry *entry) {
    return entry->task != NULL && entry->task->done ? &entry->task->result : NULL;
}

void wb_path_task_abandon(struct wb_path_task *task) {
    if (task != NULL && task->done)
        free_task(task);
    else if (task != NULL)
        task->lane = NULL;
}

void wb_paths_start(struct wb_paths *paths) {
    wb_crew_start(&paths->crew);
    paths->verified = (struct wb_cache){.most = WB_REMEMBERED_PATHS};
}

static void take_in(struct wb_paths *paths, struct wb_chore *list) {
    while (list != NULL) {
        struct wb_path_task *task = (struct wb_path_task *)list;
        list = list->next;
        if (task->has_verified)
            wb_cache_put(&paths->verified, wb_cache_key_of(task->digest, WB_SHA256_SIZE),
                         wb_cursor_of(NULL, 0), UINT64_MAX);
        task->done = true;
        if (task->lane != NULL)
            task->lane->chore_count--;
        else
            free_task(task);
    }
}

void wb_paths_collect(struct wb_paths *paths) {
    take_in(paths, wb_crew_collect(&paths->crew));
}

void wb_paths_stop(struct wb_paths *paths) {
    take_in(paths, wb_crew_stop(&paths->crew));
    wb_cache_clear(&paths->verified);
}

/* Reviews. The end of received evidence is kept in its bundle, since it belongs to one route. The
 * renewal of our own signature is kept in the route, since an origin's routes share a bundle. */

static uint32_t earlier(uint32_t planned, uint32_t time) {
    return planned == 0 ? time : WB_MIN(planned, time);
}

void wb_paths_plan_review(const struct wb_entry *entry) {
    int64_t time = wb_path_result(entry)->review_after;
    struct wb_lane *lane = entry->job->lane;

    if (time <= 0 || time > UINT32_MAX)
        return;
    entry->bundle->review_after = earlier(entry->bundle->review_after, (uint32_t)time);
    lane->next_review = earlier(lane->next_review, (uint32_t)time);
}

static bool awaits_renewal(const struct wb_rib_route *route) {
    return route->signed_state == WB_SIGNED_VERIFIED && route->expires != 0;
}

void wb_paths_plan_renewal(struct wb_lane *lane, const struct wb_rib_route *route) {
    if (awaits_renewal(route))
        lane->next_review = earlier(lane->next_review, route->expires);
}

/* True if it has just come. It is then cleared, so that a long queue gets the route only once. */
static bool review_renewal(struct wb_lane *lane, struct wb_rib_route *route, int64_t now) {
    bool has_come = awaits_renewal(route) && route->expires < now;

    if (has_come)
        route->expires = 0;
    wb_paths_plan_renewal(lane, route);
    return has_come;
}

void wb_paths_review(struct wb_lane *lane, struct wb_rib *rib) {
    int64_t now = wb_now();
    struct wb_rib_route *route;

    if (lane->next_review == 0 || now <= lane->next_review)
        return;
    lane->next_review = 0;
    for (struct wb_rib_place place = {0}; (route = wb_rib_next(rib, &place)) != NULL;) {
        uint32_t time = route->bundle->review_after;
        if (time != 0 && time < now)
            wb_rib_make_due_at(rib, &place);
        else if (time != 0)
            lane->next_review = earlier(lane->next_review, time);
        if (rib == &lane->signed_routes && review_renewal(lane, route, now))
            wb_rib_make_due_at(rib, &place);
    }
    for (struct wb_rib_place place = {0}; (route = wb_rib_next(rib, &place)) != NULL;)
        if (route->due && route->bundle->review_after < now)
            route->bundle->review_after = 0;
}

void wb_paths_log(const struct wb_entry *entry, enum wb_log_level level, const char *what,
                  const char *lead) {
    const char *cause = wb_path_result(entry)->why.cause;
    struct wb_lane *lane = entry->job->lane;
    struct wb_buffer path = {0};
    char prefix[WB_PREFIX_TEXT_SIZE];

    if (!wb_log_limit_allows(&lane->session->route_log, level))
        return;
    wb_bgp_put_path_text(&path, wb_lane_path(lane, wb_bundle_attributes(entry->bundle)));
    wb_session_log(lane->session, level, "%s %s (path \"%.200s\"): %s%s%s", what,
                   wb_prefix_text(&entry->name.prefix, prefix), wb_buffer_text(&path), lead,
                   cause[0] != '\0' ? ": " : "", cause);
    wb_buffer_free(&path);
}
