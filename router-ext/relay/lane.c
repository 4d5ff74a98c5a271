#include "router-ext/relay/lane.h"

#include "base/encoding.h"
#include "router-ext/bgp/path.h"
#include "router-ext/relay/paths.h"

enum {
    MAX_LOGGED_PREFIXES = 8
};

void wb_lane_start(struct wb_lane *lane) {
    lane->packer = (struct wb_bgp_packer){.out = lane->out, .dialect = lane->dialect};
    /* Some speakers offer extended messages, yet refuse them unless their neighbour offers them
     * too. So we write none until the sender has. */
    lane->packer.dialect.max_size = WB_BGP_MAX_SIZE;
}

struct wb_job *wb_job_new(struct wb_lane *lane, size_t most_entries) {
    size_t size = sizeof(struct wb_job) + most_entries * sizeof(struct wb_entry);
    struct wb_job *job = wb_fifo_take(&lane->job_memory, size);

    if (job == NULL)
        wb_out_of_memory();
    *job = (struct wb_job){.lane = lane, .size = size};
    return job;
}

struct wb_entry *wb_job_add(struct wb_job *job, const struct wb_bgp_nlri *name,
                            struct wb_bundle *bundle) {
    struct wb_entry *entry = &job->entries[job->count++];

    *entry = (struct wb_entry){job, bundle != NULL ? wb_bundle_hold(bundle) : NULL, .name = *name};
    return entry;
}

void wb_job_queue(struct wb_job *job) {
    struct wb_lane *lane = job->lane;

    if (job->messages.failed || job->attribute.failed)
        wb_out_of_memory();
    job->generation = lane->generation;
    job->size += job->messages.capacity + job->attribute.capacity;
    lane->route_count += job->count;
    lane->due_count += job->type == 0 ? job->count : 0;
    lane->size += job->size;
    *(lane->first == NULL ? &lane->first : &lane->last->next) = job;
    lane->last = job;
    if (lane->asking == NULL)
        lane->asking = job;
    if (lane->starting == NULL && lane->paths != NULL)
        lane->starting = job;
}

static void free_first_job(struct wb_lane *lane) {
    struct wb_job *job = lane->first;

    lane->first = job->next;
    lane->route_count -= job->count;
    lane->due_count -= job->type == 0 ? job->count : 0;
    lane->size -= job->size;
    for (size_t i = 0; i < job->count; i++) {
        if (job->entries[i].pending)
            wb_router_cancel(lane->router, &job->entries[i]);
        wb_path_task_abandon(job->entries[i].task);
        wb_bundles_release(&lane->bundles, job->entries[i].bundle);
    }
    for (size_t i = 0; i < job->attachments.count; i++)
        free(job->attachments.items[i]);
    free(job->attachments.items);
    wb_buffer_free(&job->messages);
    wb_buffer_free(&job->attribute);
    wb_fifo_give(&lane->job_memory);
}

void wb_lane_free(struct wb_lane *lane) {
    while (lane->first != NULL)
        free_first_job(lane);
    wb_rib_free(&lane->signed_routes);
    free(lane->asns.items);
    wb_bundles_free(&lane->bundles);
    wb_buffer_free(&lane->packer.nlri);
    wb_buffer_free(&lane->attributes);
    wb_buffer_free(&lane->path);
}

bool wb_lane_has_room(const struct wb_lane *lane) {
    return lane->route_count < WB_LANE_MAX_ROUTES && lane->size < WB_LANE_MAX_BYTES &&
           lane->out->size < WB_LANE_MAX_UNSENT;
}

struct wb_cursor wb_lane_path(struct wb_lane *lane, struct wb_cursor attributes) {
    struct wb_cursor path;
    /* The UPDATE was checked when it came, so nothing else can go wrong. */
    if (!wb_bgp_find_path(attributes, lane->dialect.four_byte_asns, &lane->path, &path))
        wb_out_of_memory();
    return path;
}

bool wb_lane_list_path(struct wb_lane *lane, const struct wb_bundle *bundle) {
    struct wb_cursor path = wb_lane_path(lane, wb_bundle_attributes(bundle));
    struct wb_bgp_segment segment;
    bool has_set = false;
    uint32_t asn;

    lane->asns.count = 0;
    while (wb_bgp_take_segment(&path, &segment)) {
        has_set |= segment.type == WB_BGP_AS_SET;
        while (segment.type <= WB_BGP_AS_SEQUENCE && wb_take_u32(&segment.asns, &asn))
            *WB_PUSH(&lane->asns) = asn;
    }
    return has_set;
}

bool wb_job_is_refresh_marker(const struct wb_job *job, struct wb_bgp_refresh *out) {
    struct wb_cursor message = wb_buffer_cursor(&job->messages);

    return job->type == WB_BGP_ROUTE_REFRESH && job->lane->enhanced_refresh &&
           wb_skip(&message, WB_BGP_HEADER_SIZE) && wb_bgp_parse_refresh(message, out) &&
           out->safi == WB_BGP_SAFI_UNICAST &&
           (out->subtype == WB_BGP_REFRESH_BEGIN || out->subtype == WB_BGP_REFRESH_END);
}

/* RFC 7606 section 6 asks for the routes and the whole message. */
static void log_malformed(struct wb_lane *lane, const struct wb_bgp_update *update,
                          struct wb_cursor message) {
    struct wb_buffer text = {0};
    struct wb_bgp_nlri name;
    char prefix[WB_PREFIX_TEXT_SIZE];

    if (!wb_log_limit_allows(&lane->session->route_log, WB_LOG_WARNING))
        return;
    for (size_t i = 0, count = 0; i < WB_BGP_ROUTE_LISTS; i++) {
        struct wb_bgp_routes routes = update->announced[i];
        while (wb_bgp_is_unicast(&routes) && count++ < MAX_LOGGED_PREFIXES &&
               wb_bgp_take_nlri(&routes, &name))
            wb_put_format(&text, " %s", wb_prefix_text(&name.prefix, prefix));
    }
    wb_put_text(&text, "; the message: ");
    wb_put_hex(&text, wb_cursor_of(message.at, WB_MIN(message.left, (size_t)WB_BGP_MAX_SIZE)));
    wb_session_log(lane->session, WB_LOG_WARNING, "UPDATE from the %s: %s: %s; %s%s",
                   wb_side_names[lane->kind->sender], update->fault.error.rule,
                   update->fault.error.cause,
                   update->handling == WB_BGP_TREAT_AS_WITHDRAW ? "treated as a withdrawal of"
                                                                : "discarded the attribute of",
                   wb_buffer_text(&text));
    wb_buffer_free(&text);
}

static struct wb_bgp_envelope envelope_of(const struct wb_bgp_routes *routes, bool withdraws) {
    return (struct wb_bgp_envelope){withdraws, routes->multiprotocol, routes->safi, routes->family,
                                    routes->next_hop};
}

static void add_entries(struct wb_job *job, struct wb_bgp_routes routes, struct wb_bundle *bundle) {
    struct wb_bgp_nlri name;
    while (wb_bgp_is_unicast(&routes) && wb_bgp_take_nlri(&routes, &name))
        wb_job_add(job, &name, bundle);
}

static void add_withdrawn(struct wb_job *job, const struct wb_bgp_routes *routes, bool rewrite) {
    struct wb_bgp_envelope envelope = envelope_of(routes, true);

    if (rewrite && routes->nlri.left != 0)
        wb_bgp_put_update(&job->messages, &envelope, routes->nlri);
    if (job->lane->kind->tracks_withdrawals || job->lane->paths != NULL)
        add_entries(job, *routes, NULL);
}

static bool needs_asking(const struct wb_lane *lane, const struct wb_bgp_routes *routes) {
    return routes->nlri.left != 0 && wb_bgp_is_unicast(routes) && lane->kind->asks(lane);
}

static struct wb_cursor evidence_of(const struct wb_job *job) {
    if (job->lane->paths == NULL)
        return wb_cursor_of(NULL, 0);
    return wb_path_evidence(job->lane->session->settings.paths.keys->scheme,
                            wb_buffer_cursor(&job->attribute));
}

static void add_announced(struct wb_job *job, const struct wb_bgp_routes *routes) {
    struct wb_lane *lane = job->lane;
    struct wb_bgp_envelope envelope = envelope_of(routes, false);
    uint32_t confederation = lane->session->settings.confederation;

    envelope.attributes = wb_buffer_cursor(&lane->attributes);
    if (needs_asking(lane, routes)) {
        uint32_t origin = wb_bgp_path_origin(wb_lane_path(lane, envelope.attributes),
                                             confederation != 0 ? confederation : lane->sender_asn);
        struct wb_bundle *bundle =
            wb_bundles_get(&lane->bundles, &envelope, evidence_of(job), origin);
        add_entries(job, *routes, bundle);
        wb_bundles_release(&lane->bundles, bundle);
    } else if (routes->nlri.left != 0) {
        wb_bgp_put_update(&job->messages, &envelope, routes->nlri);
    }
}

static size_t count_unicast(const struct wb_bgp_routes lists[WB_BGP_ROUTE_LISTS]) {
    size_t count = 0;
    for (size_t i = 0; i < WB_BGP_ROUTE_LISTS; i++)
        count += wb_bgp_is_unicast(&lists[i]) ? wb_bgp_count_nlri(lists[i]) : 0;
    return count;
}

/* An UPDATE in which we have nothing to change goes on byte for byte. */
static void fill_job(struct wb_job *job, const struct wb_bgp_update *update,
                     struct wb_cursor message) {
    struct wb_lane *lane = job->lane;
    uint8_t type = lane->session->settings.attribute_type;
    struct wb_cursor ours = {0};
    bool rewrite = wb_bgp_find_attribute(update->attributes, type, &ours) ||
                   update->handling != WB_BGP_ACCEPT || needs_asking(lane, &update->announced[0]) ||
                   needs_asking(lane, &update->announced[1]);

    for (size_t i = 0; i < WB_BGP_ROUTE_LISTS; i++)
        add_withdrawn(job, &update->withdrawn[i], rewrite);
    if (!rewrite) {
        wb_put_cursor(&job->messages, message);
        return;
    }
    if (ours.left != 0)
        wb_put_cursor(&job->attribute, ours);
    wb_buffer_clear(&lane->attributes);
    wb_bgp_put_shared_attributes(&lane->attributes, update, type);
    if (lane->attributes.failed)
        wb_out_of_memory();
    job->size += lane->attributes.size;
    for (size_t i = 0; i < WB_BGP_ROUTE_LISTS; i++) {
        if (update->handling == WB_BGP_TREAT_AS_WITHDRAW)
            add_withdrawn(job, &update->announced[i], true);
        else
            add_announced(job, &update->announced[i]);
    }
}

bool wb_lane_push(struct wb_lane *lane, const struct wb_bgp_message *message,
                  struct wb_bgp_fault *fault) {
    struct wb_session_counters *counters = &lane->session->counters;
    struct wb_bgp_update update;
    struct wb_job *job;

    if (message->type == WB_BGP_UPDATE) {
        bool usable = wb_bgp_parse_update(message->body, &lane->dialect, &update);
        counters->updates[lane->kind->sender]++;
        counters->malformed[lane->kind->sender] += update.handling != WB_BGP_ACCEPT;
        if (!usable) {
            *fault = update.fault;
            return false;
        }
        if (message->whole.left > WB_BGP_MAX_SIZE)
            lane->packer.dialect.max_size = lane->dialect.max_size;
        if (update.handling != WB_BGP_ACCEPT)
            log_malformed(lane, &update, message->whole);
        job = wb_job_new(lane, count_unicast(update.withdrawn) + count_unicast(update.announced));
        fill_job(job, &update, message->whole);
    } else {
        job = wb_job_new(lane, 0);
        wb_put_cursor(&job->messages, message->whole);
    }
    job->type = message->type;
    wb_job_queue(job);
    /* If no answer has to be waited for, the routes go on while they are in the CPU's cache. */
    if (lane->first == job && job->type == WB_BGP_UPDATE)
        wb_lane_advance(lane);
    return true;
}

void wb_entry_describe(const struct wb_entry *entry, struct wb_route *route) {
    memcpy(&route->prefix, &entry->name.prefix, sizeof route->prefix);
    route->origin = entry->bundle->origin;
    route->attribute = entry->job->attribute.bytes;
    route->attribute_size = entry->job->attribute.size;
}

void wb_entry_answered(struct wb_entry *entry) {
    entry->pending = false;
    entry->job->pending--;
}

/* False if a task cannot start for now. */
static bool start_tasks(struct wb_job *job) {
    for (; job->started < job->count; job->started++) {
        struct wb_entry *entry = &job->entries[job->started];
        if (entry->bundle != NULL && !wb_path_task_start(entry))
            return false;
    }
    return true;
}

/* False if the library takes no more for now, or a task is not yet done. */
static bool ask_job(struct wb_job *job) {
    for (; job->asked < job->count; job->asked++) {
        struct wb_entry *entry = &job->entries[job->asked];
        if (entry->bundle == NULL)
            continue;
        if (job->lane->paths != NULL && wb_path_result(entry) == NULL)
            return false;
        enum wb_progress_state state = job->lane->kind->ask(entry);
        if (state == WB_BUSY)
            return false;
        entry->pending = state == WB_PENDING;
        job->pending += entry->pending;
    }
    return true;
}

bool wb_lane_advance(struct wb_lane *lane) {
    bool finished = false;

    while (lane->starting != NULL && start_tasks(lane->starting))
        lane->starting = lane->starting->next;
    while (lane->asking != NULL && ask_job(lane->asking))
        lane->asking = lane->asking->next;
    while (lane->first != lane->asking && lane->first->pending == 0 &&
           lane->out->size < WB_LANE_MAX_UNSENT) {
        wb_put_cursor(lane->out, wb_buffer_cursor(&lane->first->messages));
        bool is_refresh = lane->first->type == WB_BGP_ROUTE_REFRESH;
        lane->kind->finish(lane->first);
        free_first_job(lane);
        finished = true;
        /* Each can cost a pass over the table, so a burst of them would hold up every session. */
        if (is_refresh)
            break;
    }
    return finished;
}

static int compare_entries(const void *left, const void *right) {
    const struct wb_entry *a = left, *b = right;
    if (a->group != b->group)
        return WB_COMPARE(a->group, b->group);
    return WB_COMPARE((uintptr_t)a->bundle, (uintptr_t)b->bundle);
}

void wb_job_send_runs(struct wb_job *job, void (*send)(const struct wb_entry *run, size_t count)) {
    size_t sorted = 1;

    while (sorted < job->count &&
           compare_entries(&job->entries[sorted - 1], &job->entries[sorted]) <= 0)
        sorted++;
    if (sorted < job->count)
        qsort(job->entries, job->count, sizeof *job->entries, compare_entries);
    for (size_t start = 0, end = 0; start < job->count; start = end) {
        while (end < job->count && compare_entries(&job->entries[start], &job->entries[end]) == 0)
            end++;
        send(&job->entries[start], end - start);
    }
}
