#include "router-ext/relay/outbound.h"

enum {
    MAX_ATTRIBUTES_SIZE = WB_ATTRIBUTES_BUDGET - 1,
    EMPTY_UPDATE_SIZE = WB_BGP_HEADER_SIZE + 4,
    LONGEST_NLRI = 4 + 1 + 16,
    /* Speakers lose an UPDATE that has no room left for their own AS. */
    ROOM_TO_GROW = 256,
    WITHOUT_ATTACHMENT = 0, /* The group of such entries. Group N has attachment N - 1. */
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

static void record(struct wb_entry *entry, const struct wb_attachment *attachment) {
    entry->job->lane->session->counters.attached[attachment->form]++;
    if (attachment->value_size != 0)
        entry->group =
            group_for(entry->job, wb_cursor_of(attachment->value, attachment->value_size));
}

static void on_attachment(void *user, const struct wb_attachment *attachment) {
    record(user, attachment);
    wb_entry_answered(user);
}

/* The bytes left for our attribute's value, beside the other attributes and one route. */
static size_t budget_for(const struct wb_bundle *bundle) {
    struct wb_bgp_envelope envelope = wb_bundle_announcement(bundle);
    size_t used = wb_bgp_update_size(&envelope, envelope.multiprotocol ? LONGEST_NLRI : 0) -
                  EMPTY_UPDATE_SIZE + WB_BGP_MAX_ATTRIBUTE_HEADER;
    return used < MAX_ATTRIBUTES_SIZE ? MAX_ATTRIBUTES_SIZE - used : 0;
}

static enum wb_progress_state ask(struct wb_entry *entry) {
    struct wb_route route = wb_entry_route(entry);
    const struct wb_attachment *attachment;
    enum wb_progress_state state =
        wb_router_attach_start(entry->job->lane->router, &route, budget_for(entry->bundle),
                               &attachment, on_attachment, entry);

    if (state == WB_DONE)
        record(entry, attachment);
    return state;
}

/* Within the budget each route fits, and without an attachment it fits as it did when it came. */
static void send_run(const struct wb_entry *run, size_t count) {
    struct wb_lane *lane = run->job->lane;
    struct wb_bgp_packer *packer = &lane->packer;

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
                                       ? EMPTY_UPDATE_SIZE + MAX_ATTRIBUTES_SIZE
                                       : WB_BGP_MAX_SIZE - ROOM_TO_GROW;
    }
    for (size_t i = 0; i < count; i++)
        wb_bgp_pack(packer, &run[i].name);
    wb_bgp_flush(packer);
}

static void finish(struct wb_job *job) {
    wb_job_send_runs(job, send_run);
}

static bool asks(const struct wb_lane *lane) {
    return lane->session->settings.attach;
}

const struct wb_lane_kind wb_outbound_kind = {
    .sender = WB_SPEAKER,
    .asks = asks,
    .ask = ask,
    .finish = finish,
};
