/* Judges a stream of routes through libwaybill, many at a time, and gives the verdicts in the
 * routes' order. Where attachments are in use it plays both ends, with a router for each. */
#pragma once

#include "base/rows.h"
#include "router-ext/options.h"
#include "validator/payload.h"

typedef void wb_checked_fn(void *user, const struct wb_route_row *route, enum wb_validity validity);

struct wb_checker;

/* Fails on wrong options. */
struct wb_checker *wb_checker_new(const struct wb_router_options *options, wb_checked_fn *checked,
                                  void *user, struct wb_error *err);
void wb_checker_free(struct wb_checker *checker); /* Accepts NULL. */

/* Both fail once a route's turn has come and no RP has judged it. No later verdict is given. */
bool wb_checker_add(struct wb_checker *checker, const struct wb_route_row *route,
                    struct wb_error *err);
/* Waits for every verdict. The caller may then be away for any time. */
bool wb_checker_drain(struct wb_checker *checker, struct wb_error *err);

const struct wb_router_stats *wb_checker_receiver_stats(struct wb_checker *checker);
/* NULL in the modes that attach nothing. */
const struct wb_router_stats *wb_checker_sender_stats(struct wb_checker *checker);
