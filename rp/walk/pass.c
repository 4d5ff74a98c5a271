/* A tree within its limits is walked freely: each CA as soon as its issuer and its repository are
 * ready. Once a limit is passed, which CA passed it would be a matter of timing. So the walk starts
 * again and goes level by level, down to a horizon, and rations each level before it is read. */
#include "rp/walk/pass.h"

#include "base/log.h"
#include "rp/walk/bridge.h"
#include "rp/walk/ration.h"

#include <inttypes.h>
#include <limits.h>

enum {
    PROGRESS_INTERVAL_MS = 200
};

#define NO_HORIZON UINT_MAX

/* One CA's turn. */
struct visit {
    struct wb_pass *pass;
    struct wb_node *node;
    struct wb_child ca;
    const struct wb_fetched *fetched; /* NULL while the fetch is unfinished. */
    struct wb_point point;
};

static void visit_node(struct wb_task *task, unsigned thread);

static bool has_stopped(const struct wb_pass *pass) {
    return *pass->cancelled || pass->overflowed;
}

static void raise_flag(atomic_bool *flag) {
    if (!*flag) /* Writing each time would pass the cache line from core to core. */
        *flag = true;
}

/* Payloads are counted even after rationing, since more may have become valid meanwhile. */
static bool charge(struct wb_anchor *anchor, enum wb_measure measure, uint64_t amount) {
    struct wb_pass *pass = anchor->pass;
    if ((pass->horizon != NO_HORIZON && measure != WB_MEASURE_PAYLOADS) ||
        atomic_fetch_add(&anchor->used[measure], amount) + amount <= pass->limits[measure])
        return true;
    pass->overflowed = true;
    return false;
}

static void queue_nodes(struct wb_anchor *anchor, struct wb_node **nodes, uint32_t count) {
    struct wb_pass *pass = anchor->pass;
    struct wb_task *tasks = NULL;
    if (count == 0 || !charge(anchor, WB_MEASURE_CAS, count))
        return;
    if (nodes[0]->depth == pass->horizon) {
        raise_flag(&pass->reached_horizon);
        if (pass->survey == WB_MEASURE_NONE)
            return;
    }
    for (uint32_t i = count; i-- > 0;) {
        if (nodes[i]->refused_for == WB_MEASURE_NONE) {
            nodes[i]->task = (struct wb_task){visit_node, tasks};
            tasks = &nodes[i]->task;
            wb_node_prefetch(nodes[i]);
        }
    }
    wb_pool_add(pass->pool, tasks);
}

static struct wb_reader *reader_of(struct visit *visit) {
    if (visit->point.reader == NULL)
        visit->point.reader = wb_reader_begin(visit->pass->store);
    return visit->point.reader;
}

/* Payloads are known only once they are in memory. At the horizon, where nothing is rationed yet,
 * those that do not fit are counted and let go. */
static void shed_if_surplus(struct visit *visit) {
    struct wb_node *node = visit->node;
    if (node->depth != visit->pass->horizon)
        return;
    uint64_t before = atomic_fetch_add(&node->anchor->surveyed, node->payloads);
    if (before + node->payloads > visit->pass->limits[WB_MEASURE_PAYLOADS]) {
        node->anchor->surveyed -= node->payloads;
        wb_node_shed(node);
    }
}

static void adopt(struct visit *visit, struct wb_result *result, bool is_new) {
    struct wb_node *node = visit->node;
    if (wb_node_is_empty(node))
        node->empty_in = visit->pass->round;
    wb_node_adopt(node, result, is_new);
    node->is_new = false;
    shed_if_surplus(visit);
}

static void read_record(struct visit *visit) {
    struct wb_node *node = visit->node;
    struct wb_harvest *harvest = &visit->point.workspace->harvest;
    struct wb_cursor record;
    node->record_read = true;
    if (!wb_reader_record(reader_of(visit), wb_cursor_of(node->key, sizeof node->key), &record))
        return;
    node->is_recorded_as_new = record.left == 0;
    node->is_new |= node->is_recorded_as_new;
    wb_harvest_start(harvest);
    struct wb_result *result = wb_result_decode(record, harvest->builder);
    if (result != NULL) {
        adopt(visit, result, false);
        node->settled = true;
        raise_flag(&visit->pass->changed);
    }
}

static void save_record(struct visit *visit) {
    struct wb_workspace *workspace = visit->point.workspace;
    wb_buffer_clear(&workspace->record);
    wb_result_encode(visit->node->result, &workspace->record);
    if (workspace->record.failed)
        wb_out_of_memory();
    wb_store_put_record(visit->pass->store, wb_cursor_of(visit->node->key, WB_RECORD_KEY_SIZE),
                        wb_buffer_cursor(&workspace->record), wb_buffer_cursor(&workspace->pins));
}

/* Whether the node's result still holds. If not, the point is made ready for validation. */
static bool is_current(struct visit *visit) {
    const struct wb_result *result = visit->node->result;
    const struct wb_fetched *fetched = visit->fetched;
    struct wb_point *point = &visit->point;
    bool has_enough = !visit->node->is_shed || visit->node->depth == visit->pass->horizon;
    bool same_terms = result != NULL && has_enough && wb_window_has(result->window, point->now) &&
                      memcmp(result->context, visit->ca.context.at, WB_SHA256_SIZE) == 0;
    if (same_terms &&
        (fetched == NULL || (fetched->repository.generation != 0 &&
                             fetched->repository.generation == visit->node->checked_generation)))
        return true;
    point->repository = fetched != NULL ? fetched->repository.id : result->repository;
    wb_reader_directory(reader_of(visit), point->repository,
                        wb_uri_directory(visit->ca.manifest_uri), &point->directory);
    return same_terms && result->generation == point->directory.generation;
}

static bool admit(struct visit *visit, enum wb_measure measure, uint64_t amount) {
    bool is_surveyed = visit->node->depth == visit->pass->horizon && visit->pass->survey == measure;
    return !is_surveyed && charge(visit->node->anchor, measure, amount);
}

/* Measures the CA, and returns whether it is to be validated in this descent. */
static bool size_up(struct visit *visit, bool current) {
    struct wb_node *node = visit->node;
    struct wb_point *point = &visit->point;
    struct wb_bulk good = node->result != NULL ? node->result->good.bulk : (struct wb_bulk){0};
    point->bulk.manifest = current ? node->result->bulk.manifest : wb_point_manifest_size(point);
    node->bulk.manifest = WB_MAX(point->bulk.manifest, good.manifest);
    if (!admit(visit, WB_MEASURE_MANIFEST_BYTES, node->bulk.manifest))
        return false;
    point->bulk.files = current ? node->result->bulk.files : wb_point_files_size(point);
    node->bulk.files = WB_MAX(point->bulk.files, good.files);
    return admit(visit, WB_MEASURE_FILE_BYTES, node->bulk.files);
}

/* A stored result says that a fetch for its CA has once finished, so none is written before that.
 * The previous one is not given up for one from a damaged store, since it may be all that is left.
 */
static bool validate(struct visit *visit) {
    struct wb_pass *pass = visit->pass;
    struct wb_node *node = visit->node;
    struct wb_result *result = wb_point_validate(&visit->point);
    if (*pass->cancelled || wb_store_damaged(pass->store)) {
        wb_result_free(result);
        return false;
    }
    if (!pass->waits)
        result = wb_bridge_build(node, result, visit->point.now);
    adopt(visit, result, node->is_new || (node->result != NULL && node->result->usable));
    node->settled |= !pass->offline || result->usable;
    if (node->settled && !node->is_shed)
        save_record(visit);
    raise_flag(&pass->changed);
    pass->points_checked++;
    pass->files_checked += visit->point.workspace->harvest.checked;
    return true;
}

static bool has_lapsed(const struct wb_node *node) {
    const struct wb_last_good *good = &node->result->good;
    int64_t completed = node->anchor->completed;
    return !node->result->usable && good->exists && good->not_before <= completed &&
           completed <= good->expires;
}

static void note_first_fetch(struct visit *visit) {
    struct wb_node *node = visit->node;
    struct wb_store *store = visit->pass->store;
    if (!node->is_new) {
        node->anchor->unseen++;
    } else if (!node->is_recorded_as_new && !wb_store_damaged(store)) {
        wb_store_put_record(store, wb_cursor_of(node->key, sizeof node->key), wb_cursor_of("", 0),
                            (struct wb_cursor){0});
        node->is_recorded_as_new = true;
    }
}

/* Returns whether the walk goes on to the node's children. */
static bool update(struct visit *visit) {
    struct wb_node *node = visit->node;
    const struct wb_fetched *fetched = visit->fetched;
    if (!node->record_read)
        read_record(visit);
    if (fetched == NULL && node->result == NULL) {
        note_first_fetch(visit);
        return false;
    }
    bool current = is_current(visit);
    if (!size_up(visit, current) || (!current && !validate(visit)))
        return false;
    if (node->result->departed != 0)
        raise_flag(&visit->pass->met_bridge);
    node->awaits_fetch = fetched == NULL;
    if (fetched != NULL) {
        if (fetched->error == NULL)
            raise_flag(&visit->pass->has_fetched);
        else if (has_lapsed(node))
            node->anchor->stranded++;
        node->checked_generation = fetched->repository.generation;
        node->status = fetched->status;
        node->unreachable =
            fetched->error != NULL && fetched->status != WB_NO_INDEX && fetched->repository.id == 0;
    } else {
        node->status = WB_NO_INDEX;
        node->checked_generation = current ? node->checked_generation : 0;
        if (has_lapsed(node))
            node->anchor->lapsed++;
    }
    return node->depth != visit->pass->horizon &&
           charge(node->anchor, WB_MEASURE_PAYLOADS, node->payloads);
}

/* False if the visit is over, or will start again when the fetch has finished. */
static bool request(struct visit *visit, struct wb_workspace *workspace) {
    struct wb_pass *pass = visit->pass;
    enum wb_answer answer = WB_ANSWER_PENDING;
    if (pass->requests != NULL)
        answer = wb_requests_repository(pass->requests, visit->node->anchor->index, visit->node,
                                        &workspace->record, pass->waits ? &visit->node->task : NULL,
                                        &visit->fetched);
    if (answer == WB_ANSWER_TOO_MANY) {
        pass->overflowed = true;
        return false;
    }
    if (answer == WB_ANSWER_PENDING && pass->waits)
        return false;
    if (answer == WB_ANSWER_PENDING)
        raise_flag(&pass->incomplete);
    return true;
}

static void visit_node(struct wb_task *task, unsigned thread) {
    struct wb_node *node = (struct wb_node *)task;
    struct wb_pass *pass = node->anchor->pass;
    struct visit visit = {.pass = pass, .node = node, .ca = wb_node_certificate(node)};
    node->is_frozen = node->has_departed || (node->parent != NULL && node->parent->is_frozen);
    if (has_stopped(pass) || (!node->is_frozen && !request(&visit, &pass->workspaces[thread])))
        return;
    visit.point = (struct wb_point){
        .node = node,
        .anchor_certificate = wb_buffer_cursor(&node->anchor->certificate),
        .workspace = &pass->workspaces[thread],
        .pool = pass->pool,
        .program = pass->program,
        .now = wb_now(), /* After the fetch, which may bring a manifest of this very second. */
        .max_depth = pass->max_depth,
        .max_payloads = pass->limits[WB_MEASURE_PAYLOADS],
        .cancelled = pass->cancelled,
    };
    bool descends = update(&visit);
    wb_reader_end(visit.point.reader);
    if (descends)
        queue_nodes(node->anchor, node->children, node->child_count);
}

static void visit_anchor(struct wb_task *task, unsigned thread) {
    (void)thread;
    struct wb_anchor *anchor = (struct wb_anchor *)task;
    struct wb_pass *pass = anchor->pass;
    wb_anchor_load(anchor, pass->store);
    if (has_stopped(pass) ||
        !wb_anchor_choose(anchor, pass->offline ? NULL : pass->requests, pass->rsync_first,
                          pass->waits ? task : NULL, pass->program))
        return;
    if (anchor->awaited)
        raise_flag(&pass->incomplete);
    if (anchor->valid)
        queue_nodes(anchor, &anchor->root, 1);
    else if (anchor->certificate.size != 0 && (anchor->awaited || pass->requests == NULL))
        anchor->lapsed++;
}

static void descend(struct wb_pass *pass, unsigned horizon, enum wb_measure survey) {
    struct wb_task *tasks = NULL;
    pass->horizon = horizon;
    pass->survey = survey;
    pass->overflowed = pass->reached_horizon = pass->incomplete = pass->has_fetched = false;
    for (size_t i = pass->anchors->count; i-- > 0;) {
        struct wb_anchor *anchor = pass->anchors->items[i];
        anchor->pass = pass;
        anchor->index = (uint32_t)i;
        anchor->unseen = anchor->lapsed = anchor->stranded = 0;
        anchor->surveyed = 0;
        for (size_t measure = 0; measure < WB_MEASURES; measure++)
            anchor->used[measure] = 0;
        if (anchor->root != NULL) {
            anchor->task = (struct wb_task){visit_anchor, tasks};
            tasks = &anchor->task;
        }
    }
    if (pass->requests != NULL)
        wb_requests_start_pass(pass->requests, pass->anchors->count,
                               horizon == NO_HORIZON ? pass->limits[WB_MEASURE_REPOSITORIES]
                                                     : UINT64_MAX);
    wb_pool_add(pass->pool, tasks);
    while (!wb_pool_wait(pass->pool, PROGRESS_INTERVAL_MS)) {
        if (pass->overflowed && pass->requests != NULL)
            wb_requests_wake_all(pass->requests);
        if (pass->shows_progress && pass->requests != NULL)
            wb_progress(
                "Fetches: %zu done, %zu to go. Checked: %" PRIu64 " CAs, %" PRIu64 " objects",
                wb_requests_finished(pass->requests), wb_requests_unfinished(pass->requests),
                (uint64_t)pass->points_checked, (uint64_t)pass->files_checked);
    }
}

static void ration(struct wb_pass *pass, unsigned horizon, enum wb_measure measure) {
    for (size_t i = 0; i < pass->anchors->count && !*pass->cancelled; i++) {
        struct wb_anchor *anchor = pass->anchors->items[i];
        if (anchor->valid && wb_ration(anchor->root, horizon, measure, pass->limits[measure]))
            pass->rationed = true;
    }
}

/* False if the tree has grown past a limit since it was rationed. */
static bool descend_by_levels(struct wb_pass *pass) {
    pass->rationed = false;
    for (size_t i = 0; i < pass->anchors->count; i++) {
        if (pass->anchors->items[i]->root != NULL)
            wb_ration_lift(pass->anchors->items[i]->root);
    }
    for (unsigned horizon = 0;; horizon++) {
        descend(pass, horizon, WB_MEASURE_NONE);
        if (pass->overflowed || !pass->reached_horizon)
            return !pass->overflowed;
        ration(pass, horizon, WB_MEASURE_CAS);
        ration(pass, horizon, WB_MEASURE_REPOSITORIES);
        for (enum wb_measure survey = WB_MEASURE_MANIFEST_BYTES; survey < WB_MEASURES; survey++) {
            descend(pass, horizon, survey);
            if (pass->overflowed)
                return false;
            ration(pass, horizon, survey);
        }
    }
}

/* In a pass that does not wait, what arrives meanwhile is left to the next. Otherwise the CAs of
 * one repository would be seen some before and some after a change, or after their rationing. */
static void freeze(struct wb_pass *pass, bool frozen) {
    if (pass->requests != NULL)
        wb_requests_freeze(pass->requests, frozen);
}

static void descend_within_limits(struct wb_pass *pass) {
    if (!pass->rationed) {
        descend(pass, NO_HORIZON, WB_MEASURE_NONE);
        if (!pass->overflowed)
            return;
    }
    /* A level that waited for a stalled repository would hold up all below it, so only local
     * reads are waited for. */
    if (pass->waits && !pass->offline && !pass->rsync_first) {
        pass->waits = false;
        freeze(pass, true);
    }
    while (!descend_by_levels(pass))
        continue;
}

static bool end_bridges(struct wb_pass *pass) {
    bool ended = false;
    for (size_t i = 0; i < pass->anchors->count; i++) {
        if (pass->anchors->items[i]->root != NULL)
            ended |= wb_bridges_end(pass->anchors->items[i]->root, pass->round);
    }
    return ended;
}

void wb_pass_run(struct wb_pass *pass) {
    freeze(pass, !pass->waits);
    do {
        pass->met_bridge = false;
        descend_within_limits(pass);
    } while (pass->met_bridge && end_bridges(pass));
    freeze(pass, false);
    pass->round += !pass->incomplete;
}
