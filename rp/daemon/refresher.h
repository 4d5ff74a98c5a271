/* The thread that runs the source: at the start, on a timer, on request, when a VRP file changes
 * and when the clock jumps. It offers each complete result to the publisher. */
#pragma once

#include "rp/daemon/publisher.h"
#include "rp/source.h"

struct wb_refresher;

/* Opens the source, or fails. `settings` must last until it is stopped or switched from. It rings
 * `doorbell` when it has new findings or has ended a run. */
struct wb_refresher *wb_refresher_start(const struct wb_source_settings *settings,
                                        uint64_t interval, struct wb_publisher *publisher,
                                        int doorbell, struct wb_error *err);
/* Cancels any run, and frees the refresher. Accepts NULL. */
void wb_refresher_stop(struct wb_refresher *refresher);
/* Cancels any run, and goes on with another source; or, on failure, with the old one. One thread
 * at a time may switch or stop. */
bool wb_refresher_switch(struct wb_refresher *refresher, const struct wb_source_settings *settings,
                         struct wb_error *err);

/* Any thread may make the calls below. */
void wb_refresher_set_interval(struct wb_refresher *refresher, uint64_t interval);
/* A run starts now, or as soon as the current one has ended or can hand its fetches over. */
void wb_refresher_request(struct wb_refresher *refresher);
/* Fills `out`, and returns false if refreshing has stopped working. */
bool wb_refresher_status(struct wb_refresher *refresher, struct wb_refresh_status *out);
/* The latest findings, those of a failed run included, or NULL. The caller releases them. */
const struct wb_findings *wb_refresher_findings(struct wb_refresher *refresher);
/* As wb_source_read_object(). `user` is the refresher. */
bool wb_refresher_read_object(void *user, const uint8_t hash[WB_SHA256_SIZE],
                              struct wb_buffer *out);
