#include "rp/walk/walk.h"

#include "base/log.h"
#include "base/parallel.h"
#include "rp/walk/listed.h"
#include "rp/walk/program.h"
#include "rp/walk/prune.h"
#include "rp/walk/report.h"
#include "rp/walk/tals.h"

#include <inttypes.h>

/* How long fetches that have finished wait for the others before they are published without them.
 * It doubles each time, since each interim set costs a snapshot. */
enum {
    FIRST_PATIENCE_MS = 250,
    MOST_PATIENCE_MS = 4000,
};

/* A run hands its unfinished fetches over to the next when that is due, but not before the quick
 * ones have had time to finish. The store is prepared and pruned only with no fetch under way, so
 * an unbroken chain of such runs must end some time. */
enum {
    LEAST_RUN_SECONDS = 2,
    MOST_CHAIN_SECONDS = 6 * 3600,
};

struct wb_walk {
    bool enforces_longest_path;
    struct wb_text_list tals;
    wb_anchors anchors;
    struct wb_store *store;
    unsigned store_generation; /* That the trees' results are from. */
    bool has_lost_store;       /* Since it was last prepared. */
    struct wb_fetcher *fetcher;
    struct wb_pass pass;
    unsigned threads;
    uint64_t max_fetches;
    uint8_t program[WB_SHA256_SIZE];
    atomic_bool cancelled;
    struct wb_fault_log log;
    const struct wb_findings *given; /* The last complete set, or NULL. */
    const struct wb_findings *failure;
    bool has_run;
    int64_t started;
    uint64_t started_ns, chain_started_ns;
};

static void configure(struct wb_walk *walk, const struct wb_walk_settings *settings) {
    struct wb_sha256 hash;
    wb_sha256_start(&hash);
    wb_program_identify(&hash);
    wb_sha256_add(&hash, wb_cursor_of(&settings->max_depth, sizeof settings->max_depth));
    wb_sha256_add(&hash, wb_cursor_of(&settings->max_payloads, sizeof settings->max_payloads));
    wb_sha256_finish(&hash, walk->program);

    uint64_t threads = settings->threads != 0 ? settings->threads : wb_core_count();
    walk->threads = (unsigned)WB_MIN(threads, (uint64_t)WB_MAX_THREADS);
    walk->max_fetches = settings->fetch->max_fetches;
    struct wb_pass *pass = &walk->pass;
    pass->anchors = &walk->anchors;
    pass->store = walk->store;
    pass->program = wb_cursor_of(walk->program, sizeof walk->program);
    pass->max_depth = WB_MIN(settings->max_depth, (uint64_t)WB_MAX_DEPTH);
    pass->limits[WB_MEASURE_CAS] = settings->max_cas;
    pass->limits[WB_MEASURE_REPOSITORIES] = settings->fetch->max_repositories;
    pass->limits[WB_MEASURE_MANIFEST_BYTES] = settings->max_anchor_size / 8;
    pass->limits[WB_MEASURE_FILE_BYTES] = settings->max_anchor_size;
    pass->limits[WB_MEASURE_PAYLOADS] = settings->max_payloads;
    walk->enforces_longest_path = settings->enforces_longest_path;
    pass->offline = settings->fetch->offline;
    pass->rsync_first = settings->fetch->from != NULL;
    pass->cancelled = &walk->cancelled;
}

struct wb_walk *wb_walk_new(const struct wb_walk_settings *settings, struct wb_error *err) {
    struct wb_walk *walk = WB_NEW(struct wb_walk);
    walk->tals = settings->tals;
    if (wb_tals_read(&walk->anchors, walk->tals, err)) {
        err->object = settings->cache;
        walk->store = wb_store_open(settings->cache, err);
    }
    if (walk->store != NULL) {
        err->object = NULL;
        walk->store_generation = wb_store_generation(walk->store);
        walk->fetcher = wb_fetcher_new(settings->fetch, walk->store, err);
    }
    if (walk->fetcher == NULL) {
        wb_walk_free(walk);
        return NULL;
    }
    configure(walk, settings);
    return walk;
}

/* Between runs: whether the last one has handed fetches over. */
static bool is_fetching(const struct wb_walk *walk) {
    return walk->pass.requests != NULL;
}

static bool is_spoilt(struct wb_walk *walk) {
    walk->has_lost_store |= wb_store_is_lost(walk->store);
    return walk->cancelled || walk->has_lost_store;
}

/* A spoilt run does not wait for its fetches. */
static void end_fetching(struct wb_walk *walk) {
    if (is_spoilt(walk))
        wb_fetcher_cancel(walk->fetcher);
    wb_fetcher_end(walk->fetcher);
    wb_requests_free(walk->pass.requests);
    walk->pass.requests = NULL;
}

void wb_walk_free(struct wb_walk *walk) {
    if (walk == NULL)
        return;
    if (is_fetching(walk)) {
        wb_walk_cancel(walk);
        end_fetching(walk);
    }
    wb_findings_release(walk->given);
    wb_findings_release(walk->failure);
    wb_fault_log_free(&walk->log);
    wb_anchors_free(&walk->anchors);
    wb_fetcher_free(walk->fetcher);
    wb_store_close(walk->store);
    free(walk);
}

/* The results behind a set outlive their store. Without a set they may be only a part. */
static void distrust_store(struct wb_walk *walk) {
    for (size_t i = 0; i < walk->anchors.count; i++) {
        struct wb_anchor *anchor = walk->anchors.items[i];
        if (walk->given != NULL && anchor->root != NULL)
            wb_node_outdate(anchor->root);
        else
            wb_anchor_forget(anchor);
    }
}

static bool prepare_store(struct wb_walk *walk, struct wb_error *err) {
    bool was_damaged = wb_store_damaged(walk->store);
    if (!wb_store_prepare(walk->store, err)) {
        err->object = wb_store_folder(walk->store);
        return false;
    }
    if (was_damaged || walk->store_generation != wb_store_generation(walk->store))
        distrust_store(walk);
    walk->store_generation = wb_store_generation(walk->store);
    if (walk->has_lost_store) {
        walk->has_lost_store = false;
        wb_fetcher_resume(walk->fetcher);
        if (walk->cancelled)
            wb_fetcher_cancel(walk->fetcher);
    }
    return true;
}

static bool begin(struct wb_walk *walk, struct wb_error *err) {
    struct wb_pass *pass = &walk->pass;
    if (!is_fetching(walk) && !prepare_store(walk, err))
        return false;
    pass->pool = wb_pool_new(walk->threads);
    if (pass->pool == NULL)
        return wb_fail(err, NULL, "cannot start a thread");
    pass->workspaces = wb_alloc(walk->threads, sizeof *pass->workspaces);
    pass->points_checked = pass->files_checked = 0;
    walk->started = wb_now();
    walk->started_ns = wb_monotonic_ns();
    return true;
}

static void end(struct wb_walk *walk) {
    struct wb_pass *pass = &walk->pass;
    wb_pool_free(pass->pool);
    for (unsigned i = 0; i < walk->threads; i++)
        wb_workspace_free(&pass->workspaces[i]);
    free(pass->workspaces);
}

static void stamp(const struct wb_walk *walk, struct wb_findings *findings) {
    findings->has_signed_objects = true;
    findings->enforces_longest_path = walk->enforces_longest_path;
    findings->started = walk->started;
    findings->generated = findings->finished = wb_now();
    findings->seconds = (double)(wb_monotonic_ns() - walk->started_ns) / (double)WB_NS_PER_SECOND;
}

static void give(struct wb_walk *walk, const struct wb_findings *findings) {
    wb_findings_release(walk->given);
    walk->given = wb_findings_hold(findings);
    walk->pass.changed = false;
    for (size_t i = 0; i < walk->anchors.count; i++) {
        const struct wb_counts *counts = &findings->anchors.items[i].counts;
        walk->anchors.items[i]->was_given =
            counts->roas != 0 || counts->aspas != 0 || counts->router_certs != 0;
    }
}

static bool has_run_recently(const struct wb_anchor *anchor) {
    int64_t now = wb_now();
    return anchor->completed <= now && now - anchor->completed <= WB_MAX_RECALL_AGE;
}

/* Whether there is no set yet, nothing has been fetched, and the stored objects alone would make
 * a partial one. Routers may hold a whole set from before the restart, or have another RP. */
static bool is_stranded(const struct wb_walk *walk) {
    if (walk->given != NULL || walk->pass.has_fetched || walk->pass.offline)
        return false;
    for (size_t i = 0; i < walk->anchors.count; i++) {
        const struct wb_anchor *anchor = walk->anchors.items[i];
        if (anchor->root != NULL &&
            (anchor->completed == 0 || (anchor->stranded != 0 && !has_run_recently(anchor))))
            return true;
    }
    return false;
}

/* Whether a pass that did not wait for its fetches lacks nothing that they are expected to bring
 * back. A CA may be left out if it was before, from the set given last or from any. */
static bool is_whole(const struct wb_walk *walk) {
    for (size_t i = 0; i < walk->anchors.count; i++) {
        const struct wb_anchor *anchor = walk->anchors.items[i];
        if (anchor->root == NULL)
            continue;
        bool is_arriving =
            walk->given == NULL || (!anchor->was_given && anchor->root->result != NULL);
        if (anchor->completed == 0 || (anchor->lapsed != 0 && !has_run_recently(anchor)) ||
            (anchor->unseen != 0 && is_arriving))
            return false;
    }
    return !is_stranded(walk);
}

/* The findings of a pass that did not wait, or NULL if they must not be served. */
static struct wb_findings *report_early(struct wb_walk *walk) {
    if (is_spoilt(walk) || !is_whole(walk))
        return NULL;
    struct wb_findings *findings = wb_findings_new();
    if (wb_report(&walk->pass, NULL, findings) == 0) {
        wb_findings_release(findings);
        return NULL;
    }
    stamp(walk, findings);
    return findings;
}

const struct wb_findings *wb_walk_recall(struct wb_walk *walk) {
    if (!begin(walk, &(struct wb_error){0}))
        return NULL;
    walk->pass.waits = walk->pass.shows_progress = false;
    wb_pass_run(&walk->pass);
    end(walk);
    struct wb_findings *findings = report_early(walk);
    if (findings == NULL)
        return NULL;
    for (size_t i = 0; i < walk->anchors.count; i++) {
        if (walk->anchors.items[i]->root != NULL)
            findings->generated = WB_MIN(findings->generated, walk->anchors.items[i]->completed);
    }
    give(walk, findings);
    return findings;
}

static void copy_repositories(const struct wb_findings *from, struct wb_findings *to) {
    for (size_t i = 0; i < from->repositories.count; i++) {
        struct wb_repository_status status = from->repositories.items[i];
        status.uri = wb_findings_keep_text(to, status.uri);
        status.error = wb_findings_keep_text(to, status.error);
        status.session = wb_findings_keep_text(to, status.session);
        *WB_PUSH(&to->repositories) = status;
    }
}

/* A store that cannot be written costs the next start its speed, but not this run its result. */
static void note_store_fault(struct wb_walk *walk, const struct wb_error *err) {
    wb_fault_log_note(&walk->log, wb_store_folder(walk->store), "", err->cause);
}

/* Before each set is given, so that a restart does not go back to an older one. */
static bool save_results(struct wb_walk *walk, bool is_complete) {
    struct wb_error err = {0};
    for (size_t i = 0; i < walk->anchors.count; i++) {
        struct wb_anchor *anchor = walk->anchors.items[i];
        if (anchor->root != NULL && !walk->pass.offline) {
            if (is_complete)
                anchor->completed = wb_now();
            wb_anchor_save(anchor, walk->store);
        }
    }
    bool is_saved = wb_store_flush(walk->store, &err);
    if (!is_saved)
        note_store_fault(walk, &err);
    return is_saved;
}

static void offer_interim(struct wb_walk *walk, const struct wb_walk_watcher *watcher) {
    struct wb_findings *findings = walk->pass.changed ? report_early(walk) : NULL;
    const struct wb_findings *given = walk->given;
    if (findings != NULL && (given == NULL || !wb_findings_same_payloads(findings, given))) {
        if (given != NULL)
            copy_repositories(given, findings);
        save_results(walk, false);
        give(walk, findings);
        watcher->interim(findings, watcher->user);
    }
    wb_findings_release(findings);
}

/* Whether there has been a set, here or in an earlier process, for a run to start from. */
static bool gives_interims(const struct wb_walk *walk, const struct wb_walk_watcher *watcher) {
    for (size_t i = 0; walk->given == NULL && i < walk->anchors.count; i++) {
        const struct wb_anchor *anchor = walk->anchors.items[i];
        if (anchor->root != NULL && anchor->completed == 0)
            return false;
    }
    return watcher->interim != NULL;
}

static bool may_hand_over(struct wb_walk *walk, const struct wb_walk_watcher *watcher) {
    uint64_t now_ns = wb_monotonic_ns();
    return watcher->is_next_due != NULL && gives_interims(walk, watcher) &&
           now_ns - walk->started_ns >= LEAST_RUN_SECONDS * WB_NS_PER_SECOND &&
           now_ns - walk->chain_started_ns < MOST_CHAIN_SECONDS * WB_NS_PER_SECOND &&
           !is_spoilt(walk) && is_whole(walk) && watcher->is_next_due(watcher->user);
}

/* The first pass starts every known fetch at once. Each later one takes in those that are done.
 * Returns whether the rest are left to the next run. */
static bool follow_fetches(struct wb_walk *walk, const struct wb_walk_watcher *watcher) {
    struct wb_pass *pass = &walk->pass;
    unsigned patience = FIRST_PATIENCE_MS;
    for (bool first = true; !is_spoilt(walk); first = false) {
        size_t finished = wb_requests_finished(pass->requests);
        wb_pass_run(pass);
        if (!pass->incomplete && wb_requests_unfinished(pass->requests) == 0)
            return false;
        if (!first && gives_interims(walk, watcher) &&
            wb_requests_unfinished(pass->requests) != 0) {
            if (may_hand_over(walk, watcher))
                return true;
            bool had_news = pass->changed;
            offer_interim(walk, watcher);
            if (had_news)
                patience = WB_MIN(2 * patience, (unsigned)MOST_PATIENCE_MS);
        }
        unsigned wait = patience;
        while (!wb_requests_wait(pass->requests, finished, wait) && !is_spoilt(walk) &&
               !may_hand_over(walk, watcher))
            wait = FIRST_PATIENCE_MS;
    }
    return false;
}

static bool fetch_and_walk(struct wb_walk *walk, const struct wb_walk_watcher *watcher,
                           struct wb_error *err) {
    struct wb_pass *pass = &walk->pass;
    if (!begin(walk, err))
        return false;
    uint64_t budget;
    if (__builtin_mul_overflow(pass->limits[WB_MEASURE_FILE_BYTES], walk->anchors.count, &budget))
        budget = UINT64_MAX;
    wb_store_set_budget(walk->store, budget);
    wb_fetcher_begin(walk->fetcher);
    if (is_fetching(walk)) {
        wb_requests_renew(pass->requests, pass->pool);
    } else {
        pass->requests = wb_requests_new(walk->fetcher, pass->pool, walk->max_fetches);
        walk->chain_started_ns = walk->started_ns;
    }
    for (size_t i = 0; i < walk->anchors.count; i++) {
        if (walk->anchors.items[i]->root != NULL)
            wb_anchor_load(walk->anchors.items[i], walk->store);
    }
    pass->shows_progress = watcher->shows_progress;
    pass->waits = !gives_interims(walk, watcher) || pass->offline;
    if (pass->waits)
        wb_pass_run(pass);
    if (pass->waits || !follow_fetches(walk, watcher))
        end_fetching(walk);
    end(walk);
    if (pass->shows_progress)
        wb_progress_end();
    return true;
}

static bool has_usable_anchor(const struct wb_walk *walk) {
    for (size_t i = 0; i < walk->anchors.count; i++) {
        const struct wb_anchor *anchor = walk->anchors.items[i];
        if (anchor->valid && anchor->root->result != NULL && anchor->root->result->usable)
            return true;
    }
    return false;
}

static void save(struct wb_walk *walk, bool is_complete) {
    struct wb_error err = {0};
    bool may_list_others = !walk->pass.offline && walk->pass.points_checked != 0;
    if (save_results(walk, is_complete) && may_list_others &&
        !wb_note_listed(walk->store, &walk->anchors, &err))
        note_store_fault(walk, &err);
    if (!walk->pass.offline && !is_fetching(walk) &&
        !wb_prune(walk->store, walk->fetcher, &walk->anchors, &err))
        note_store_fault(walk, &err);
    wb_store_trim(walk->store);
}

static const struct wb_findings *conclude(struct wb_walk *walk, bool is_for_routers,
                                          struct wb_error *err) {
    struct wb_findings *findings = wb_findings_new();
    save(walk, walk->pass.has_fetched && has_usable_anchor(walk));
    wb_fetcher_report(walk->fetcher, findings);
    size_t validated = wb_report(&walk->pass, &walk->log, findings);
    stamp(walk, findings);
    wb_log(WB_LOG_DEBUG, "checked %" PRIu64 " publication points and %" PRIu64 " objects anew",
           (uint64_t)walk->pass.points_checked, (uint64_t)walk->pass.files_checked);
    if (validated == 0 || (is_for_routers && is_stranded(walk))) {
        walk->failure = findings;
        wb_error_set(
            err, NULL,
            validated == 0
                ? "no trust anchor validated"
                : "no repository could be fetched, and the cache alone is not a whole set");
        return NULL;
    }
    give(walk, findings);
    return findings;
}

const struct wb_findings *wb_walk_run(struct wb_walk *walk, const struct wb_walk_watcher *watcher,
                                      struct wb_error *err) {
    err->object = NULL;
    wb_findings_release(walk->failure);
    walk->failure = NULL;
    if (walk->has_run) {
        wb_store_sync(walk->store); /* Here, it does not delay what the last run found. */
        if (wb_tals_reread(&walk->anchors, walk->tals))
            walk->pass.changed = true;
    }
    walk->has_run = true;
    for (int attempt = 0; attempt < 2 && !walk->cancelled; attempt++) {
        if (!fetch_and_walk(walk, watcher, err))
            return NULL;
        if (!is_spoilt(walk))
            return conclude(walk, watcher->interim != NULL, err);
        if (is_fetching(walk))
            end_fetching(walk);
    }
    err->object = walk->cancelled ? NULL : wb_store_folder(walk->store);
    wb_error_set(err, NULL, walk->cancelled ? "the run was cancelled" : "the cache is damaged");
    return NULL;
}

const struct wb_findings *wb_walk_failure(const struct wb_walk *walk) {
    return walk->failure;
}

struct wb_walk_effort wb_walk_effort(const struct wb_walk *walk) {
    return (struct wb_walk_effort){walk->pass.points_checked, walk->pass.files_checked};
}

void wb_walk_cancel(struct wb_walk *walk) {
    walk->cancelled = true;
    wb_fetcher_cancel(walk->fetcher);
}

bool wb_walk_read_object(struct wb_walk *walk, const uint8_t hash[WB_SHA256_SIZE],
                         struct wb_buffer *out) {
    struct wb_reader *reader = wb_reader_begin(walk->store);
    struct wb_cursor bytes;
    bool found = wb_reader_by_hash(reader, 0, hash, &bytes);
    if (found)
        wb_put_cursor(out, bytes);
    wb_reader_end(reader);
    return found;
}
