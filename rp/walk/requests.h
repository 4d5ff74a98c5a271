/* The fetches that one run has asked for, and the tasks that wait for them. Any thread may call. */
#pragma once

#include "rp/fetch/fetcher.h"
#include "rp/walk/node.h"

/* Appends what names a CA's repository: its rsync module, and its RRDP notification if any. */
void wb_repository_key(const struct wb_child *ca, struct wb_buffer *out);

struct wb_requests;
struct wb_requests *wb_requests_new(struct wb_fetcher *fetcher, struct wb_pool *pool,
                                    uint64_t max_fetches);
void wb_requests_free(struct wb_requests *requests); /* After wb_fetcher_end(). Accepts NULL. */

/* For a run that takes over from an unended one, after wb_fetcher_begin() and before any pass:
 * forgets the finished fetches. The others go on, and keep their branches' shares. */
void wb_requests_renew(struct wb_requests *requests, struct wb_pool *pool);

/* Starts a pass, in which each anchor may name at most this many repositories. */
void wb_requests_start_pass(struct wb_requests *requests, size_t anchors, uint64_t most);

/* While frozen, fetches that finish still count as pending, and no task may wait for one. */
void wb_requests_freeze(struct wb_requests *requests, bool frozen);

enum wb_answer {
    WB_ANSWER_READY,
    WB_ANSWER_PENDING, /* If a task was given, it is parked, and is no longer the caller's. */
    WB_ANSWER_TOO_MANY,
};

/* These start the fetch if it is new, a repository's once its branch has room (branch.h). `waiter`
 * may be NULL. `scratch` is the caller's, for a key. */
enum wb_answer wb_requests_anchor(struct wb_requests *requests, const char *uri,
                                  struct wb_task *waiter, const struct wb_fetched **out);
enum wb_answer wb_requests_repository(struct wb_requests *requests, uint32_t anchor,
                                      const struct wb_node *node, struct wb_buffer *scratch,
                                      struct wb_task *waiter, const struct wb_fetched **out);

/* Queues every parked task again, though its fetch is unfinished. */
void wb_requests_wake_all(struct wb_requests *requests);

size_t wb_requests_finished(struct wb_requests *requests);
size_t wb_requests_unfinished(struct wb_requests *requests);
/* Waits up to `milliseconds` for all to finish. True if all have, or more than `finished`. */
bool wb_requests_wait(struct wb_requests *requests, size_t finished, unsigned milliseconds);
