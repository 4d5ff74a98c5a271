#include "rp/daemon/refresher.h"

#include "base/file.h"
#include "base/log.h"
#include "base/random.h"
#include "rp/daemon/worker.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>

enum {
    FIRST_RETRY_SECONDS = 5, /* After a failure. It doubles, up to the interval. */
    /* Between runs, unless the interval is shorter: RFC 8182 section 3.4.4. */
    REST_SECONDS = 60,
    CLOCK_JUMP_SECONDS = 30,
    /* A VRP file is read once it has stood still this long, in case it is written in place. */
    SETTLE_MS = 2 * WB_TICK_MS,
    /* Refreshing has stopped after this many intervals of failures, or when one run hangs. */
    MISSED_INTERVALS = 3,
    HUNG_RUN_SECONDS = 2 * 3600,
};

struct wb_refresher {
    struct wb_worker worker;
    struct wb_publisher *publisher;
    int doorbell;
    const struct wb_source_settings *settings; /* Changes only while the thread is stopped. */

    /* Under the worker's lock. */
    struct wb_source *source; /* NULL if it could not be opened again. */
    uint64_t interval;
    bool is_requested;
    struct wb_refresh_status status;
    uint64_t started_ns, succeeded_ns;
    const struct wb_findings *findings;

    /* The thread's own. */
    uint64_t finished_ns;
    unsigned failures_in_a_row;
    bool has_set;
    bool hands_over; /* The run leaves its unfinished fetches to the next. */
    bool owes_run;   /* Some of those began before a request, and so do not answer it. */
    double jitter;
    struct wb_random random;
    int64_t next_change;
    int64_t clock_offset;
    uint64_t seen_stamp, read_stamp, settled_ns;
};

static uint64_t seconds_since(uint64_t then_ns) {
    return (wb_monotonic_ns() - then_ns) / WB_NS_PER_SECOND;
}

static int64_t clock_offset(void) {
    return wb_now() - (int64_t)(wb_monotonic_ns() / WB_NS_PER_SECOND);
}

static bool clock_has_jumped(struct wb_refresher *refresher) {
    int64_t offset = clock_offset(), jump = offset - refresher->clock_offset;
    refresher->clock_offset = offset;
    if (imaxabs(jump) < CLOCK_JUMP_SECONDS)
        return false;
    wb_log(WB_LOG_WARNING, "the clock has jumped %s by %jd s; validating again",
           jump > 0 ? "forward" : "back", imaxabs(jump));
    return true;
}

/* For a URL, the stamp never changes. */
static void watch_vrp_file(struct wb_refresher *refresher) {
    const char *path = refresher->settings->vrps;
    uint64_t stamp = path != NULL ? wb_files_stamp(&path, 1) : 0;
    if (stamp != refresher->seen_stamp)
        refresher->settled_ns = wb_monotonic_ns() + SETTLE_MS * WB_NS_PER_MS;
    refresher->seen_stamp = stamp;
}

static bool polls_repositories(const struct wb_source_settings *settings) {
    return settings->vrps == NULL && settings->fetch.from == NULL && !settings->fetch.offline;
}

/* This and the next two are called under the lock. */
static uint64_t rest_seconds(const struct wb_refresher *refresher) {
    return WB_MIN(refresher->interval, (uint64_t)REST_SECONDS);
}

/* It counts from the start of a run, so that a slow repository does not put off the next. */
static bool has_interval_passed(const struct wb_refresher *refresher) {
    double waited = (double)(wb_monotonic_ns() - refresher->started_ns) / (double)WB_NS_PER_SECOND;
    return waited >= (double)refresher->interval * refresher->jitter;
}

static bool is_due(const struct wb_refresher *refresher) {
    if (wb_monotonic_ns() < refresher->settled_ns)
        return false;
    if (refresher->hands_over || refresher->owes_run ||
        refresher->seen_stamp != refresher->read_stamp)
        return true;
    uint64_t rested = seconds_since(refresher->finished_ns);
    unsigned failures = refresher->failures_in_a_row;
    bool has_rested = rested >= rest_seconds(refresher);
    bool may_hurry = !polls_repositories(refresher->settings) || !refresher->has_set;
    bool retries = failures != 0 && rested >= (uint64_t)FIRST_RETRY_SECONDS
                                                  << WB_MIN(failures - 1, 16U);
    return ((has_rested || may_hurry) && (retries || has_interval_passed(refresher))) ||
           (has_rested && wb_now() > refresher->next_change);
}

static bool is_next_due(void *user) {
    struct wb_refresher *refresher = user;
    bool has_jumped = clock_has_jumped(refresher);
    wb_worker_lock(&refresher->worker);
    refresher->is_requested |= has_jumped;
    refresher->owes_run |= refresher->is_requested;
    refresher->hands_over |= refresher->is_requested ||
                             (has_interval_passed(refresher) &&
                              seconds_since(refresher->started_ns) >= rest_seconds(refresher));
    wb_worker_unlock(&refresher->worker);
    return refresher->hands_over;
}

/* False means stop. */
static bool wait_for_run(struct wb_refresher *refresher) {
    struct wb_worker *worker = &refresher->worker;
    bool is_time = false, stopping = false;
    while (!is_time && !stopping) {
        watch_vrp_file(refresher);
        is_time = clock_has_jumped(refresher);
        wb_worker_lock(worker);
        stopping = worker->stopping;
        is_time = is_time || refresher->is_requested || is_due(refresher);
        if (is_time) {
            refresher->is_requested = false;
            refresher->owes_run &= refresher->hands_over;
            refresher->hands_over = false;
            refresher->status.running = true;
            refresher->status.started = wb_now();
            refresher->started_ns = wb_monotonic_ns();
        } else if (!stopping) {
            wb_worker_doze(worker);
        }
        wb_worker_unlock(worker);
    }
    refresher->read_stamp = refresher->seen_stamp;
    return !stopping;
}

static void keep_findings(struct wb_refresher *refresher, const struct wb_findings *findings) {
    wb_worker_lock(&refresher->worker);
    const struct wb_findings *previous = refresher->findings;
    refresher->findings = wb_findings_hold(findings);
    wb_worker_unlock(&refresher->worker);
    wb_findings_release(previous);
    wb_doorbell_ring(refresher->doorbell);
}

static void pass_on(const struct wb_findings *findings, void *user) {
    struct wb_refresher *refresher = user;
    refresher->has_set = true;
    keep_findings(refresher, findings);
    wb_publisher_offer(refresher->publisher, findings);
}

/* Stored objects still validate when the network is down, but nothing is being refreshed. */
static bool check_fetches(const struct wb_findings *findings, struct wb_error *err) {
    for (size_t i = 0; i < findings->repositories.count; i++)
        if (findings->repositories.items[i].error == NULL)
            return true;
    return findings->repositories.count == 0 ||
           wb_fail(err, NULL, "no repository could be fetched, so stored objects are used");
}

/* `error` is "" after a success. A run that was cancelled does not count. */
static void record_run(struct wb_refresher *refresher, const char *error) {
    struct wb_refresh_status *status = &refresher->status;
    bool failed = error[0] != '\0';
    refresher->finished_ns = wb_monotonic_ns();
    refresher->failures_in_a_row = failed ? refresher->failures_in_a_row + 1 : 0;
    /* 8210bis section 10: caches should not fall into step with each other. */
    refresher->jitter = 1 - 0.05 * wb_random_unit(&refresher->random);

    wb_worker_lock(&refresher->worker);
    bool counts = !refresher->worker.stopping;
    bool is_news = counts && strcmp(status->error, error) != 0;
    double seconds = (double)(refresher->finished_ns - refresher->started_ns) / 1e9;
    status->running = false;
    if (counts) {
        status->finished = wb_now();
        status->seconds = seconds;
        status->runs++;
        status->failures += failed;
        snprintf(status->error, sizeof status->error, "%s", error);
    }
    if (!failed) {
        status->last_success = wb_now();
        refresher->succeeded_ns = refresher->finished_ns;
    }
    wb_worker_unlock(&refresher->worker);

    if (is_news && failed)
        wb_log(WB_LOG_ERROR, "refresh failed: %s", error);
    else if (is_news)
        wb_log(WB_LOG_INFO, "refreshing works again");
    wb_log(WB_LOG_DEBUG, "the refresh took %.3f s", seconds);
    wb_doorbell_ring(refresher->doorbell);
}

static bool open_source(struct wb_refresher *refresher, struct wb_error *err) {
    struct wb_source *source = wb_source_open(refresher->settings, err);
    wb_worker_lock(&refresher->worker);
    refresher->source = source;
    if (source != NULL && refresher->worker.stopping)
        wb_source_cancel(source);
    wb_worker_unlock(&refresher->worker);
    return source != NULL;
}

static bool run_source(struct wb_refresher *refresher, struct wb_error *err) {
    refresher->next_change = WB_NEVER;
    if (refresher->source == NULL && !open_source(refresher, err))
        return false;
    const struct wb_findings *findings =
        wb_source_run(refresher->source, pass_on, is_next_due, refresher, err);
    if (findings == NULL) {
        const struct wb_findings *account = wb_source_failure(refresher->source);
        if (account != NULL)
            keep_findings(refresher, account);
        return false;
    }
    pass_on(findings, refresher);
    if (findings->has_signed_objects)
        refresher->next_change = findings->next_change;
    bool is_fresh = check_fetches(findings, err);
    wb_findings_release(findings);
    return is_fresh;
}

static void *run_for_ever(void *user) {
    struct wb_refresher *refresher = user;
    while (wait_for_run(refresher)) {
        struct wb_error err = {0};
        char text[WB_ERROR_TEXT_SIZE];
        record_run(refresher, run_source(refresher, &err) ? "" : wb_error_text(&err, text));
        malloc_trim(0);
    }
    return NULL;
}

static void *recall_then_run(void *user) {
    struct wb_refresher *refresher = user;
    const struct wb_findings *findings = wb_source_recall(refresher->source);
    if (findings != NULL)
        pass_on(findings, refresher);
    wb_findings_release(findings);
    return run_for_ever(refresher);
}

static void close_source(struct wb_refresher *refresher) {
    struct wb_worker *worker = &refresher->worker;
    wb_worker_lock(worker);
    worker->stopping = true;
    if (refresher->source != NULL)
        wb_source_cancel(refresher->source);
    wb_worker_unlock(worker);
    wb_worker_stop(worker);

    wb_worker_lock(worker);
    struct wb_source *source = refresher->source;
    refresher->source = NULL;
    refresher->is_requested = true;
    worker->stopping = false;
    wb_worker_unlock(worker);
    wb_source_close(source);
}

struct wb_refresher *wb_refresher_start(const struct wb_source_settings *settings,
                                        uint64_t interval, struct wb_publisher *publisher,
                                        int doorbell, struct wb_error *err) {
    struct wb_refresher *refresher = WB_NEW(struct wb_refresher);
    *refresher = (struct wb_refresher){
        .publisher = publisher,
        .doorbell = doorbell,
        .settings = settings,
        .interval = interval,
        .is_requested = true,
        .succeeded_ns = wb_monotonic_ns(),
        .jitter = 1,
        .random = {wb_monotonic_ns()},
        .clock_offset = clock_offset(),
    };
    wb_worker_init(&refresher->worker);
    if (!open_source(refresher, err)) {
        wb_refresher_stop(refresher);
        return NULL;
    }
    wb_worker_start(&refresher->worker, "refresher", recall_then_run, refresher);
    return refresher;
}

void wb_refresher_stop(struct wb_refresher *refresher) {
    if (refresher == NULL)
        return;
    close_source(refresher);
    wb_worker_destroy(&refresher->worker);
    wb_findings_release(refresher->findings);
    free(refresher);
}

bool wb_refresher_switch(struct wb_refresher *refresher, const struct wb_source_settings *settings,
                         struct wb_error *err) {
    const struct wb_source_settings *previous = refresher->settings;
    close_source(refresher);
    refresher->settings = settings;
    bool is_open = open_source(refresher, err);
    if (!is_open)
        refresher->settings = previous; /* The next run opens it. */
    wb_worker_start(&refresher->worker, "refresher", run_for_ever, refresher);
    return is_open;
}

void wb_refresher_set_interval(struct wb_refresher *refresher, uint64_t interval) {
    wb_worker_lock(&refresher->worker);
    refresher->interval = interval;
    wb_worker_unlock(&refresher->worker);
}

void wb_refresher_request(struct wb_refresher *refresher) {
    wb_worker_lock(&refresher->worker);
    refresher->is_requested = true;
    wb_worker_unlock_and_wake(&refresher->worker);
}

bool wb_refresher_status(struct wb_refresher *refresher, struct wb_refresh_status *out) {
    wb_worker_lock(&refresher->worker);
    *out = refresher->status;
    bool keeps_failing = out->error[0] != '\0' && seconds_since(refresher->succeeded_ns) >=
                                                      MISSED_INTERVALS * refresher->interval;
    bool hangs = out->running && seconds_since(refresher->started_ns) >= HUNG_RUN_SECONDS;
    wb_worker_unlock(&refresher->worker);
    return !keeps_failing && !hangs;
}

const struct wb_findings *wb_refresher_findings(struct wb_refresher *refresher) {
    wb_worker_lock(&refresher->worker);
    const struct wb_findings *findings = refresher->findings;
    if (findings != NULL)
        wb_findings_hold(findings);
    wb_worker_unlock(&refresher->worker);
    return findings;
}

bool wb_refresher_read_object(void *user, const uint8_t hash[WB_SHA256_SIZE],
                              struct wb_buffer *out) {
    struct wb_refresher *refresher = user;
    wb_worker_lock(&refresher->worker);
    bool found = refresher->source != NULL && wb_source_read_object(refresher->source, hash, out);
    wb_worker_unlock(&refresher->worker);
    return found;
}
