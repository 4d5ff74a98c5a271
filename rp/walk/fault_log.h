/* Logs a fault when it begins, changes or ends, rather than in every run. Empty when zeroed. */
#pragma once

#include "base/map.h"
#include "rp/findings.h"

enum {
    WB_MAX_WARNINGS_PER_POINT = 10
}; /* The rest are counted, and logged for debugging. */

struct wb_fault_log {
    struct wb_map by_object;
    unsigned run;
};

/* Notes what is wrong with `object` in this run. `rule` may be "". */
void wb_fault_log_note(struct wb_fault_log *log, const char *object, const char *rule,
                       const char *cause);
void wb_fault_log_batch(struct wb_fault_log *log, const struct wb_batch *batch);
/* Ends the run: faults that were not noted in it have ended. */
void wb_fault_log_settle(struct wb_fault_log *log);
void wb_fault_log_free(struct wb_fault_log *log);
