/* Our own daemon and relay, run as children of a lab. */
#pragma once

#include "bench/lab/lab.h"

/* The lab owns the addresses. */
struct wb_lab_rp {
    struct wb_child *child;
    const char *rtr, *query;
};

/* Starts `waybill serve` with lines of a settings file that name its source, and returns once it
 * has a set. Like the relay below, it shares this process's clock. */
bool wb_lab_start_rp(struct wb_lab *lab, const char *source, struct wb_lab_rp *out,
                     struct wb_error *err);
/* Starts `waybill relay` with the text of a settings file, and returns once it can judge routes. */
struct wb_child *wb_lab_start_relay(struct wb_lab *lab, const struct wb_lab_rp *rp,
                                    const char *settings, struct wb_error *err);
