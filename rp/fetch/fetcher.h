/* Brings anchors and repositories up to date, in parallel, as the walk discovers them. Each is
 * fetched at most once in a run. Failures are not logged: they are in the results and the report.
 *
 *     wb_fetcher_begin(); requests from any thread...; wb_fetcher_end(); wb_fetcher_report();
 */
#pragma once

#include "rp/fetch/settings.h"
#include "rp/findings.h"
#include "rp/store/store.h"

struct wb_fetcher;

/* Borrowed until the next wb_fetcher_begin(). */
struct wb_fetched {
    /* The stored copy to read, with a reader begun after this result came: fresh, or else the best
     * that there is. Zero if there is none, and for an anchor. */
    struct wb_stored_repository repository;
    /* An anchor's bytes, unchecked. Empty if it failed, and with --offline. */
    struct wb_cursor certificate;
    uint32_t status;   /* Indexes the report's repositories. */
    const char *error; /* NULL if the fetch worked, or if --offline had a copy. */
};

/* Called once, on one of the fetcher's threads and under none of its locks. It should only queue
 * work; it may make further requests. */
typedef void wb_fetch_done(const struct wb_fetched *result, void *user);

/* Copies the settings, and borrows the store. Fails on settings that cannot work. */
struct wb_fetcher *wb_fetcher_new(const struct wb_fetch_settings *settings, struct wb_store *store,
                                  struct wb_error *err);
void wb_fetcher_free(struct wb_fetcher *fetcher); /* After the end. Accepts NULL. */

/* If the last run was not ended, this one takes over its unfinished fetches, with their deadlines
 * and requests. Every `done` with a result of that run has returned by the time that this does. */
void wb_fetcher_begin(struct wb_fetcher *fetcher);

/* Both requests return the result if it is known already, which costs a hash lookup. Otherwise they
 * return NULL and `done` is called, perhaps before they return. They check and copy the URIs. */

/* One URI of a TAL. The caller tries the next if this gives no acceptable certificate. */
const struct wb_fetched *wb_fetcher_anchor(struct wb_fetcher *fetcher, const char *uri,
                                           wb_fetch_done *done, void *user);
/* A CA's repository: by RRDP if `notification` is not empty, with the rsync module of `directory`
 * (its caRepository) as the fallback. */
const struct wb_fetched *wb_fetcher_repository(struct wb_fetcher *fetcher,
                                               struct wb_cursor notification,
                                               struct wb_cursor directory, wb_fetch_done *done,
                                               void *user);

/* Waits until every `done` has returned. */
void wb_fetcher_end(struct wb_fetcher *fetcher);
/* Fills the empty `findings->repositories`. An unfinished fetch shows its previous outcome. */
void wb_fetcher_report(struct wb_fetcher *fetcher, struct wb_findings *findings);
/* After the end: whether the run used a stored repository, for wb_store_prune(). */
bool wb_fetcher_used(struct wb_fetcher *fetcher, const char *name);

/* Makes every fetch, present and future, fail promptly; each `done` is still called. Safe from any
 * thread and from a signal handler. */
void wb_fetcher_cancel(struct wb_fetcher *fetcher);
/* After the end: undoes that, for the next run. */
void wb_fetcher_resume(struct wb_fetcher *fetcher);
