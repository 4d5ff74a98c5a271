/* Turns the trees, as a pass has left them, into findings. */
#pragma once

#include "rp/walk/fault_log.h"
#include "rp/walk/pass.h"

/* Fills the issuers, anchors and `next_change` of `findings`, and returns how many anchors have
 * validated. With a `log` the report is the run's last: it notes every fault, and each issuer names
 * its repository. */
size_t wb_report(const struct wb_pass *pass, struct wb_fault_log *log,
                 struct wb_findings *findings);
