/* One transfer of a table into a fresh BIRD. The sender has its UPDATEs ready and writes as fast as
 * it is read, so that the time is the receiving side's alone. */
#pragma once

#include "base/cursor.h"
#include "bench/routers/waybills.h"

struct wb_transfer {
    /* NULL for a direct session. For "attach", the routes also pass a relay that attaches. */
    const char *mode;
    const struct wb_lab_rp *rp;
    struct wb_cursor updates;
    size_t expected; /* The routes that BIRD must end with. */
};

struct wb_transfer_result {
    double seconds; /* From the first UPDATE until BIRD has every route. */
    /* Over the life of the receiving relay, which includes loading a table. */
    double relay_cpu_seconds;
    uint64_t relay_peak_bytes;
};

bool wb_transfer_run(struct wb_lab *lab, const struct wb_transfer *transfer,
                     struct wb_transfer_result *out, struct wb_error *err);
