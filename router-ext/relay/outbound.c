#include "router-ext/relay/outbound.h"

#include "base/clock.h"
#include "roa-attach/attribute.h"
#include "router-ext/relay/paths.h"

enum {
    /* Speakers lose an UPDATE that has no room left for their own AS. */
    ROOM_TO_GROW = 256,
    WITHOUT_ATTACHMENT = 0, /* The group of such entries. Group N has attachment N - 1. */
    NOT_TO_BE_SENT = INT32_MAX,
};

struct wb_job_attachment {
    size_t size;
    uint8_t value[];
};

static struct wb_cursor value_of(const struct wb_job *job, uint32_t group) {
    const struct wb_job_attachment *attachment = job->attachments.items[group - 1];
    return wb_cursor_of(attachment->value, attachment->size);
}

/* The search starts from the latest, since the prefixes of a ROA tend to be adjacent. */
static uint32_t group_for(struct wb_job *job, struct wb_cursor value) {
    for (uint32_t group = (uint32_t)job->attachments.count; group != WITHOUT_ATTACHMENT; group--)
        if (wb_cursor_equal(value_of(job, group), value))
            return group;

    struct wb_job_attachment *attachment = wb_alloc(1, sizeof *attachment + value.left);
    attachment->size = value.left;
    wb_take_copy(&value, attachment->value, value.left);
    *WB_PUSH(&job->attachments) = attachment;
    return (uint32_t)job->attachments.count;
}

/* Adds the evidence of the entry's path, if it has any, to the value for its ROA. */
static void set_value(struct wb_entry *entry, struct wb_cursor value) {
    const struct wb_path_result *result = wb_path_result(entry);
    struct wb_lane *lane = entry->job->lane;
    struct wb_buffer both = {0};

    if (result != NULL && result->state == WB_SIGNED_VERIFIED && result->evidence.size != 0) {
        wb_put_cursor(&both, value);
        wb_attribute_add(&both, SIZE_MAX,
                         (struct wb_record){lane->session->settings.paths.keys->scheme->record,
                                            wb_buffer_cursor(&result->evidence)});
        lane->out->failed |= both.failed;
        value = wb_buffer_cursor(&both);
    }
    if (value.left != 0)
        entry->group = group_for(entry->job, value);
    wb_buffer_free(&both);
}

static void record(struct wb_entry *entry, const struct wb_attachment *attachment) {
    entry->job->lane->session->counters.attached[attachment->form]++;
    set_value(entry, wb_cursor_of(attachment->value, attachment->value_size));
}

static void on_attachment(void *user, const struct wb_attachment *attachment) {
    record(user, attachment);
    wb_entry_answered(user);
}

/* The evidence of the path has the first claim on the budget: the ROA can go by its hash. */
static size_t reserve_evidence(const struct wb_entry *entry, size_t budget) {
    struct wb_path_result *result = wb_path_result(entry);

    if (result == NULL || result->state != WB_SIGNED_VERIFIED || result->evidence.size == 0)
        return budget;
    size_t size = WB_RECORD_HEADER_SIZE + result->evidence.size;
    if (size < budget)
        return budget - size;
    result->state = WB_SIGNED_FAILED;
    result->review_after = WB_NEVER;
    wb_error_set(&result->why, NULL, "its evidence of %zu bytes is over the size budget",
                 result->evidence.size);
    return budget;
}

static enum wb_progress_state ask(struct wb_entry *entry) {
    const struct wb_lane *lane = entry->job->lane;
    size_t budget = reserve_evidence(entry, wb_bundle_budget(entry->bundle));
    struct wb_route route = {.size = sizeof route};
    const struct wb_attachment *attachment;

    wb_entry_describe(entry, &route);
    if (!lane->session->settings.attach) {
        set_value(entry, wb_cursor_of(NULL, 0));
        return WB_DONE;
    }
    /* What the speaker hands over is evidence for this AS, and none for the next. */
    if (lane->session->settings.paths.keys != NULL)
        route.attribute_size = 0;
    enum wb_progress_state state =
        wb_router_attach_start(lane->router, &route, budget, &attachment, on_attachment, entry);
    if (state == WB_DONE)
        record(entry, attachment);
    return state;
}

/* Within the budget each route fits, and without an attachment it fits as it did when it came. */
static void send_run(const struct wb_entry *run, size_t count) {
    struct wb_lane *lane = run->job->lane;
    struct wb_bgp_packer *packer = &lane->packer;

    if (run->group == NOT_TO_BE_SENT)
        return;
    packer->envelope = wb_bundle_announcement(run->bundle);
    packer->dialect = lane->dialect;
    if (run->group != WITHOUT_ATTACHMENT) {
        wb_buffer_clear(&lane->attributes);
        wb_bgp_put_with_attribute(&lane->attributes, packer->envelope.attributes,
                                  lane->session->settings.attribute_type,
                                  value_of(run->job, run->group));
        lane->out->failed |= lane->attributes.failed;
        packer->envelope.attributes = wb_buffer_cursor(&lane->attributes);
        /* Routes in MP_REACH_NLRI count as attributes. */
        packer->dialect.max_size = packer->envelope.multiprotocol
                                       ? WB_EMPTY_UPDATE_SIZE + WB_MAX_ATTRIBUTES_SIZE
                                       : WB_BGP_MAX_SIZE - ROOM_TO_GROW;
    }
    for (size_t i = 0; i < count; i++)
        wb_bgp_pack(packer, &run[i].name);
    wb_bgp_flush(packer);
}

/* Keeping signed routes */

static void forget(struct wb_lane *lane, const struct wb_bgp_nlri *name) {
    struct wb_rib_route *route = wb_rib_find(&lane->signed_routes, name);

    if (route != NULL) {
        wb_bundles_release(&lane->bundles, route->bundle);
        wb_rib_remove(&lane->signed_routes, name);
    }
}

/* The speaker is about to send all that it still has, and we must not revive the rest. */
static void forget_family(struct wb_lane *lane, unsigned family) {
    WB_ARRAY(struct wb_bgp_nlri) gone = {0};
    struct wb_rib_place place = {0};
    const struct wb_rib_route *route;

    while ((route = wb_rib_next(&lane->signed_routes, &place)) != NULL)
        if (route->prefix.family == family)
            *WB_PUSH(&gone) = wb_rib_name(route);
    for (size_t i = 0; i < gone.count; i++)
        forget(lane, &gone.items[i]);
    free(gone.items);
}

/* False if the entry is not to be sent. One that is being signed afresh may have been replaced or
 * withdrawn while it waited. */
static bool keep(const struct wb_entry *entry) {
    struct wb_lane *lane = entry->job->lane;
    bool is_announced = entry->job->type == WB_BGP_UPDATE;
    struct wb_rib_route *route = is_announced ? wb_rib_add(&lane->signed_routes, &entry->name)
                                              : wb_rib_find(&lane->signed_routes, &entry->name);
    const struct wb_path_result *result = wb_path_result(entry);
    enum wb_signed_state state = result->state;

    if (route == NULL || (!is_announced && route->bundle != entry->bundle))
        return false;
    bool is_signed = state == WB_SIGNED_VERIFIED;
    bool is_news = is_announced || is_signed != (route->signed_state == WB_SIGNED_VERIFIED) ||
                   (is_signed && wb_now() >= route->expires);
    if (is_news) /* Else the neighbour keeps the signature that it has. */
        route->expires = wb_rib_time(result->renew_after);
    wb_bundles_release(&lane->bundles, route->bundle);
    route->bundle = wb_bundle_hold(entry->bundle);
    route->signed_state = state;
    wb_paths_plan_review(entry);
    wb_paths_plan_renewal(lane, route);
    if (entry->job->generation != lane->generation) {
        route->expires = 0;
        wb_rib_make_due(&lane->signed_routes, &entry->name);
    }
    if (is_news && !is_signed)
        wb_paths_log(entry, state == WB_SIGNED_FAILED ? WB_LOG_WARNING : WB_LOG_INFO, "sent",
                     "the path goes unsigned");
    lane->session->counters.paths_sent[is_signed] += is_news;
    return is_news;
}

static void keep_signed(struct wb_job *job) {
    struct wb_bgp_refresh refresh;

    for (struct wb_entry *entry = job->entries; entry < job->entries + job->count; entry++) {
        if (entry->bundle == NULL)
            forget(job->lane, &entry->name);
        if (entry->bundle == NULL || !keep(entry))
            entry->group = NOT_TO_BE_SENT;
    }
    if (wb_job_is_refresh_marker(job, &refresh) && refresh.subtype == WB_BGP_REFRESH_BEGIN)
        forget_family(job->lane, refresh.family);
}

void wb_outbound_sign_afresh(struct wb_lane *lane) {
    struct wb_rib_place place = {0};
    struct wb_rib_route *route;

    lane->generation++;
    while ((route = wb_rib_next(&lane->signed_routes, &place)) != NULL) {
        route->expires = 0;
        wb_rib_make_due_at(&lane->signed_routes, &place);
    }
}

static void finish(struct wb_job *job) {
    if (job->lane->paths != NULL)
        keep_signed(job);
    wb_job_send_runs(job, send_run);
}

static bool asks(const struct wb_lane *lane) {
    return lane->session->settings.attach || lane->paths != NULL;
}

const struct wb_lane_kind wb_outbound_kind = {
    .sender = WB_SPEAKER,
    .asks = asks,
    .ask = ask,
    .finish = finish,
};
