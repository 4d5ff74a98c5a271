/* The thread that decides what is served. It turns findings into editions, and makes a new one
 * when a payload expires, a SLURM file changes or the age limit passes. It never fetches, so none
 * of that waits for a repository. */
#pragma once

#include "rp/daemon/status.h"
#include "rp/scheme.h"

/* All that the servers need for one snapshot, ready to swap in. */
struct wb_edition {
    enum wb_health health; /* The snapshot and the feed are NULL unless it is WB_HEALTH_OK. */
    const struct wb_snapshot *snapshot;
    const struct wb_rtr_feed *feed;
    struct wb_buffer changes;        /* From the edition before, for query clients. */
    struct wb_rp_evidence *evidence; /* NULL unless a scheme is on. */
};

void wb_edition_free(struct wb_edition *edition);

/* Local policy. The publisher copies or holds what it needs. */
struct wb_policy {
    struct wb_text_list slurm_paths;
    const struct wb_slurm *slurm;
    uint64_t slurm_stamp; /* Taken before `slurm` was loaded. */
    uint64_t max_age;
};

/* Any thread may make any of these calls. */
struct wb_publisher;

/* Rings `doorbell` when an edition is ready. Borrows `maker`. */
struct wb_publisher *wb_publisher_start(const struct wb_policy *policy, struct wb_rp_maker maker,
                                        uint32_t first_serial, int doorbell);
void wb_publisher_stop(struct wb_publisher *publisher); /* Frees it. Accepts NULL. */

void wb_publisher_set_policy(struct wb_publisher *publisher, const struct wb_policy *policy);
/* Holds `findings`, a complete set. Offering the same again says that they are still current. */
void wb_publisher_offer(struct wb_publisher *publisher, const struct wb_findings *findings);

/* Gives the next edition, if one is ready. None is ever skipped. The caller frees it. */
bool wb_publisher_take(struct wb_publisher *publisher, struct wb_edition *out);
/* Fills `slurm_error`, `generated` and `too_old_at`. */
void wb_publisher_status(struct wb_publisher *publisher, struct wb_daemon_status *out);
