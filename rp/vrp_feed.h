/* Follows a VRP file or URL, and reads it again only when it has changed. */
#pragma once

#include "rp/fetch/settings.h"
#include "rp/findings.h"

struct wb_vrp_feed;

/* Borrows `location`. "-" is standard input, which is read once, as a pipe is. */
struct wb_vrp_feed *wb_vrp_feed_new(const char *location, const struct wb_fetch_settings *settings,
                                    struct wb_error *err);
/* The caller releases the findings, which are the same ones while the content is. */
const struct wb_findings *wb_vrp_feed_read(struct wb_vrp_feed *feed, struct wb_error *err);
/* Any thread. */
void wb_vrp_feed_cancel(struct wb_vrp_feed *feed);
void wb_vrp_feed_free(struct wb_vrp_feed *feed); /* Accepts NULL. */
