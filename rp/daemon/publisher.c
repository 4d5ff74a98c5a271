#include "rp/daemon/publisher.h"

#include "base/file.h"
#include "base/log.h"
#include "rp/daemon/worker.h"
#include "rp/query/changes.h"
#include "rp/slurm/slurm.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>

/* A fault may pass without the files changing, as when descriptors have run out. */
enum {
    SLURM_RETRY_SECONDS = 5
};

struct dates {
    int64_t generated, too_old_at;
};

struct wb_publisher {
    struct wb_worker worker;
    int doorbell;

    /* Under the worker's lock. */
    const struct wb_findings *offered;
    uint64_t offered_ns;
    struct wb_policy *new_policy;
    struct wb_edition ready;
    bool has_ready;
    char slurm_error[WB_ERROR_TEXT_SIZE];
    struct dates dates; /* Of what the loop has taken. */
    struct dates ready_dates;

    /* The thread's own. */
    struct wb_policy *policy;
    uint64_t slurm_retry_ns; /* 0 while the files are good. */
    const struct wb_findings *findings;
    uint64_t confirmed_ns;
    struct dates latest_dates;
    bool is_outdated;                   /* The findings or the policy are newer than `snapshot`. */
    const struct wb_snapshot *snapshot; /* The latest; it is served if `health` is OK. */
    const struct wb_rtr_feed *feed;     /* The latest served. */
    enum wb_health health;
    uint32_t first_serial;
    struct wb_rp_maker maker;
    int64_t renew_at; /* Of the latest evidence. */
};

void wb_edition_free(struct wb_edition *edition) {
    wb_snapshot_release(edition->snapshot);
    wb_rtr_feed_release(edition->feed);
    wb_buffer_free(&edition->changes);
    wb_rp_evidence_free(edition->evidence);
}

static struct wb_policy *copy_policy(const struct wb_policy *policy) {
    struct wb_policy *copy = wb_copy(policy, sizeof *policy);
    copy->slurm_paths.items = wb_alloc(policy->slurm_paths.count, sizeof(char *));
    for (size_t i = 0; i < policy->slurm_paths.count; i++)
        copy->slurm_paths.items[i] = wb_copy_text(policy->slurm_paths.items[i]);
    wb_slurm_hold(copy->slurm);
    return copy;
}

static void free_policy(struct wb_policy *policy) {
    if (policy == NULL)
        return;
    for (size_t i = 0; i < policy->slurm_paths.count; i++)
        free((char *)policy->slurm_paths.items[i]);
    free(policy->slurm_paths.items);
    wb_slurm_release(policy->slurm);
    free(policy);
}

/* True if it differs from the one before. */
static bool set_slurm_error(struct wb_publisher *publisher, const char *text) {
    wb_worker_lock(&publisher->worker);
    bool is_new = strcmp(publisher->slurm_error, text) != 0;
    snprintf(publisher->slurm_error, sizeof publisher->slurm_error, "%s", text);
    wb_worker_unlock(&publisher->worker);
    publisher->slurm_retry_ns =
        text[0] == '\0' ? 0 : wb_monotonic_ns() + SLURM_RETRY_SECONDS * WB_NS_PER_SECOND;
    return is_new;
}

static void follow_slurm(struct wb_publisher *publisher) {
    struct wb_policy *policy = publisher->policy;
    const struct wb_text_list *paths = &policy->slurm_paths;
    uint64_t stamp = wb_files_stamp(paths->items, paths->count);
    bool may_retry =
        publisher->slurm_retry_ns != 0 && wb_monotonic_ns() > publisher->slurm_retry_ns;
    if (stamp == policy->slurm_stamp && !may_retry)
        return;
    policy->slurm_stamp = stamp;

    struct wb_error err = {0};
    char text[WB_ERROR_TEXT_SIZE];
    const struct wb_slurm *slurm = wb_slurm_load(paths->items, paths->count, &err);
    if (slurm == NULL) {
        if (set_slurm_error(publisher, wb_error_text(&err, text)))
            wb_log(WB_LOG_ERROR, "%s; the last good SLURM files stay in use", text);
        return;
    }
    set_slurm_error(publisher, "");
    wb_log(WB_LOG_INFO, "loaded the changed SLURM files");
    wb_slurm_release(policy->slurm);
    policy->slurm = slurm;
    publisher->is_outdated = true;
}

/* Waits for news or the next tick, and until the last edition has been taken. False means stop. */
static bool receive(struct wb_publisher *publisher) {
    struct wb_worker *worker = &publisher->worker;
    wb_worker_lock(worker);
    if (!worker->stopping && publisher->offered == NULL && publisher->new_policy == NULL)
        wb_worker_doze(worker);
    while (!worker->stopping && publisher->has_ready)
        wb_worker_doze(worker);
    bool goes_on = !worker->stopping;
    const struct wb_findings *findings = publisher->offered;
    struct wb_policy *policy = publisher->new_policy;
    publisher->confirmed_ns = publisher->offered_ns;
    publisher->offered = NULL;
    publisher->new_policy = NULL;
    wb_worker_unlock(worker);

    if (findings != NULL) {
        if (publisher->findings == NULL ||
            !wb_findings_same_payloads(publisher->findings, findings))
            publisher->is_outdated = true;
        wb_findings_release(publisher->findings);
        publisher->findings = findings;
    }
    if (policy != NULL) {
        free_policy(publisher->policy);
        publisher->policy = policy;
        publisher->is_outdated = true;
        set_slurm_error(publisher, "");
    }
    return goes_on;
}

static void hand_over(struct wb_publisher *publisher, struct wb_edition edition) {
    publisher->health = edition.health;
    wb_worker_lock(&publisher->worker);
    publisher->ready = edition;
    publisher->ready_dates = publisher->latest_dates;
    publisher->has_ready = true;
    wb_worker_unlock(&publisher->worker);
    wb_doorbell_ring(publisher->doorbell);
}

static void withhold(struct wb_publisher *publisher, enum wb_health reason) {
    struct wb_edition edition = {.health = reason};
    wb_query_list_changes(NULL, NULL, &edition.changes);
    hand_over(publisher, edition);
}

/* Takes `snapshot`. */
static void publish(struct wb_publisher *publisher, const struct wb_snapshot *snapshot) {
    const struct wb_snapshot *before = publisher->snapshot;
    const struct wb_rtr_feed *old_feed = publisher->feed;
    struct wb_edition edition = {WB_HEALTH_OK, wb_snapshot_hold(snapshot)};
    wb_query_list_changes(publisher->health == WB_HEALTH_OK ? before : NULL, snapshot,
                          &edition.changes);
    publisher->snapshot = snapshot;
    publisher->feed = old_feed == NULL ? wb_rtr_feed_first(snapshot, publisher->first_serial)
                                       : wb_rtr_feed_next(old_feed, snapshot);
    edition.feed = wb_rtr_feed_hold(publisher->feed);
    if (publisher->maker.scheme != NULL) {
        edition.evidence =
            publisher->maker.scheme->make(publisher->maker.state, snapshot, wb_now());
        publisher->renew_at = edition.evidence->renew_at;
    }
    hand_over(publisher, edition);
    wb_rtr_feed_release(old_feed);
    wb_snapshot_release(before);
}

static void warn_of_oversized_aspas(const struct wb_snapshot *before,
                                    const struct wb_snapshot *after) {
    size_t count = after->oversized_aspa_count;
    if (count == (before != NULL ? before->oversized_aspa_count : 0))
        return;
    wb_log(count != 0 ? WB_LOG_WARNING : WB_LOG_INFO,
           "customers that get no ASPA, for having over %d providers: %zu", WB_MAX_ASPA_PROVIDERS,
           count);
}

static bool has_all_expired(const struct wb_snapshot *snapshot) {
    return snapshot != NULL && snapshot->expired_count != 0 && snapshot->unexpired_count == 0;
}

static void rebuild(struct wb_publisher *publisher, int64_t now) {
    const struct wb_snapshot *snapshot =
        wb_snapshot_build(publisher->findings, publisher->policy->slurm, now);
    publisher->is_outdated = false;
    warn_of_oversized_aspas(publisher->snapshot, snapshot);
    if (has_all_expired(snapshot) && !has_all_expired(publisher->snapshot))
        wb_log(WB_LOG_WARNING, "every payload has expired; for archived data, use --at");

    /* Routers may hold good data from before a restart, which an empty first set would wipe. */
    if (publisher->feed != NULL || !has_all_expired(snapshot)) {
        publish(publisher, snapshot);
        return;
    }
    wb_snapshot_release(publisher->snapshot);
    publisher->snapshot = snapshot;
    withhold(publisher, WB_HEALTH_NO_DATA);
}

/* Data with no date is as old as the last time that its source could be read. */
static int64_t age_of_findings(const struct wb_publisher *publisher, int64_t now) {
    if (publisher->findings->generated != 0)
        return now - publisher->findings->generated;
    return (int64_t)((wb_monotonic_ns() - publisher->confirmed_ns) / WB_NS_PER_SECOND);
}

static void review(struct wb_publisher *publisher) {
    int64_t now = wb_now(), age = age_of_findings(publisher, now);
    uint64_t max_age = publisher->policy->max_age;
    const struct wb_snapshot *snapshot = publisher->snapshot;
    publisher->latest_dates = (struct dates){
        publisher->findings->generated, max_age != 0 ? now - age + (int64_t)max_age : WB_NEVER};
    if (max_age != 0 && age > (int64_t)max_age) {
        if (publisher->health == WB_HEALTH_TOO_OLD)
            return;
        wb_log(WB_LOG_ERROR,
               "the data is %" PRId64 " s old, past the limit of %" PRIu64
               " s (--max-age), and is not served; for archived data, use --at",
               age, max_age);
        publisher->is_outdated = true;
        withhold(publisher, WB_HEALTH_TOO_OLD);
    } else if (publisher->is_outdated || now > snapshot->next_expiry || now < snapshot->built) {
        rebuild(publisher, now);
        malloc_trim(0);
    } else if (publisher->health == WB_HEALTH_OK && now >= publisher->renew_at) {
        publish(publisher, wb_snapshot_hold(snapshot));
    } else {
        wb_worker_lock(&publisher->worker);
        publisher->dates = publisher->latest_dates;
        wb_worker_unlock(&publisher->worker);
    }
}

static void *run(void *user) {
    struct wb_publisher *publisher = user;
    while (receive(publisher)) {
        follow_slurm(publisher);
        if (publisher->findings != NULL)
            review(publisher);
    }
    return NULL;
}

struct wb_publisher *wb_publisher_start(const struct wb_policy *policy, struct wb_rp_maker maker,
                                        uint32_t first_serial, int doorbell) {
    struct wb_publisher *publisher = WB_NEW(struct wb_publisher);
    publisher->doorbell = doorbell;
    publisher->policy = copy_policy(policy);
    publisher->health = WB_HEALTH_NO_DATA;
    publisher->first_serial = first_serial;
    publisher->maker = maker;
    publisher->renew_at = WB_NEVER;
    publisher->dates.too_old_at = WB_NEVER;
    wb_worker_init(&publisher->worker);
    wb_worker_start(&publisher->worker, "publisher", run, publisher);
    return publisher;
}

void wb_publisher_stop(struct wb_publisher *publisher) {
    if (publisher == NULL)
        return;
    wb_worker_stop(&publisher->worker);
    wb_worker_destroy(&publisher->worker);
    if (publisher->has_ready)
        wb_edition_free(&publisher->ready);
    wb_findings_release(publisher->offered);
    wb_findings_release(publisher->findings);
    free_policy(publisher->new_policy);
    free_policy(publisher->policy);
    wb_snapshot_release(publisher->snapshot);
    wb_rtr_feed_release(publisher->feed);
    free(publisher);
}

void wb_publisher_set_policy(struct wb_publisher *publisher, const struct wb_policy *policy) {
    struct wb_policy *copy = copy_policy(policy);
    wb_worker_lock(&publisher->worker);
    struct wb_policy *unused = publisher->new_policy;
    publisher->new_policy = copy;
    wb_worker_unlock_and_wake(&publisher->worker);
    free_policy(unused);
}

void wb_publisher_offer(struct wb_publisher *publisher, const struct wb_findings *findings) {
    wb_worker_lock(&publisher->worker);
    const struct wb_findings *unused = publisher->offered;
    publisher->offered = wb_findings_hold(findings);
    publisher->offered_ns = wb_monotonic_ns();
    wb_worker_unlock_and_wake(&publisher->worker);
    wb_findings_release(unused);
}

bool wb_publisher_take(struct wb_publisher *publisher, struct wb_edition *out) {
    wb_worker_lock(&publisher->worker);
    bool has_ready = publisher->has_ready;
    if (has_ready) {
        *out = publisher->ready;
        publisher->dates = publisher->ready_dates;
    }
    publisher->has_ready = false;
    wb_worker_unlock_and_wake(&publisher->worker);
    return has_ready;
}

void wb_publisher_status(struct wb_publisher *publisher, struct wb_daemon_status *out) {
    wb_worker_lock(&publisher->worker);
    memcpy(out->slurm_error, publisher->slurm_error, sizeof out->slurm_error);
    out->generated = publisher->dates.generated;
    out->too_old_at = publisher->dates.too_old_at;
    wb_worker_unlock(&publisher->worker);
}
