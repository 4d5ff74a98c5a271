/* The RP that the routers talk to: a `waybill serve` of the benchmark's own, or a running one. */
#pragma once

#include "base/command.h"
#include "bench/lab/lab.h"
#include "rp/findings.h"
#include "validator/vrp_table.h"

/* Set `lab`, and either both addresses of a running RP or call wb_testbed_serve(). */
struct wb_testbed {
    struct wb_lab *lab;
    const char *rtr, *query;
    struct wb_child *daemon; /* NULL for a running RP. */
    const char *filters;     /* The daemon's SLURM file. */
    size_t editions;         /* That it has announced. */
    size_t served;           /* How many VRPs the filters leave; 0 without any. */
};

/* Where the daemon finds signed objects. It never fetches. */
struct wb_testbed_source {
    struct wb_text_list tals;
    const char *cache, *from;
};

/* Signs at most about `size` of the VRPs. `lean` makes one ROA for each AS, and few CAs. The lab
 * owns the two paths. */
bool wb_testbed_forge(struct wb_lab *lab, const struct wb_findings *findings, size_t size,
                      bool lean, const char **tals, const char **tree, struct wb_error *err);
bool wb_testbed_serve(struct wb_testbed *testbed, const struct wb_testbed_source *source,
                      struct wb_error *err);
/* Makes the daemon serve at most `size` of `whole`, by filtering out whole ASes. If no AS is so
 * small, nothing changes. */
bool wb_testbed_thin(struct wb_testbed *testbed, const struct wb_vrp_table *whole, size_t size,
                     struct wb_error *err);
/* What the RP serves now, read over RTR without libwaybill. Never empty. The caller frees it. */
struct wb_vrp_table *wb_testbed_read_table(const struct wb_testbed *testbed, struct wb_error *err);
