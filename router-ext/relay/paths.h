/* Signed paths in a lane (docs/signed-paths.md). Each announced route gets a task, which is done
 * before the RP is asked about the route. Inbound, a task verifies the evidence. Outbound, it
 * verifies what the speaker hands over, which may have come from anywhere, and signs. The
 * cryptography runs on the crew's threads. */
#pragma once

#include "roa-attach/cache.h"
#include "router-ext/lib/path_keys.h"
#include "router-ext/relay/crew.h"
#include "router-ext/relay/lane.h"

enum {
    WB_LANE_MAX_CHORES = 32, /* So that one neighbour cannot keep the crew to itself. */
    WB_REMEMBERED_PATHS = 1 << 18,
};

/* What all lanes share. */
struct wb_paths {
    struct wb_crew crew;
    struct wb_cache verified; /* Digests of evidence that has verified. */
};

struct wb_path_result {
    /* Outbound, VERIFIED means that there is evidence to send. */
    enum wb_signed_state state;
    struct wb_error why; /* Unless it is verified. */
    struct wb_buffer evidence;
    int64_t review_after; /* When to verify the received evidence again. */
    int64_t renew_after;  /* Outbound: when our own signature is to be replaced. */
};

void wb_paths_start(struct wb_paths *paths);
/* Takes in what the crew has done. Call it when the crew's bell is readable. */
void wb_paths_collect(struct wb_paths *paths);
/* Call it once every lane is freed. */
void wb_paths_stop(struct wb_paths *paths);

/* False if it cannot start just now. */
bool wb_path_task_start(struct wb_entry *entry);
/* NULL until the entry's task is done. */
struct wb_path_result *wb_path_result(const struct wb_entry *entry);
void wb_path_task_abandon(struct wb_path_task *task); /* Accepts NULL. */

/* Notes the review that the entry's result asks for. */
void wb_paths_plan_review(const struct wb_entry *entry);
/* Notes when one of the lane's `signed_routes` is to be signed afresh. */
void wb_paths_plan_renewal(struct wb_lane *lane, const struct wb_rib_route *route);
/* Makes the lane's routes due whose review has come. Call it once a second. */
void wb_paths_review(struct wb_lane *lane, struct wb_rib *rib);
/* Logs "WHAT PREFIX (path ...): LEAD: the result's cause". */
void wb_paths_log(const struct wb_entry *entry, enum wb_log_level level, const char *what,
                  const char *lead);
