/* A signed twin of a VRP file: repositories in the shape of the real RPKI that give exactly the
 * file's VRPs, ASPAs and router keys, whatever their expiry. The same input gives the same shape.
 */
#pragma once

#include "bench/forge/forge.h"
#include "rp/findings.h"

/* A count of 0 keeps the real RPKI's proportion to the VRPs. Counts are met as nearly as the VRPs
 * allow: a ROA has one AS and at least one VRP, and each anchor has a CA under it. */
struct wb_twin_shape {
    double fraction; /* Of the VRPs, taken evenly from the whole file. 0: all. */
    size_t cas, roas, repositories;
};

struct wb_twin {
    WB_ARRAY(struct wb_vrp) vrps; /* Sorted by wb_vrp_compare(), without repeats. */
    size_t anchors, cas, roas, aspas, router_keys, repositories;
    /* A small CA of the largest anchor, and one of its VRPs, for trying a change. */
    struct wb_forge_ca *sample_ca;
    struct wb_vrp sample_vrp;
};

/* Adds the twin to an empty forge, which the caller then publishes. `findings` come from
 * wb_vrp_file_read(), and may be released afterwards. */
void wb_twin_build(struct wb_forge *forge, const struct wb_findings *findings,
                   const struct wb_twin_shape *shape, struct wb_twin *twin);
void wb_twin_free(struct wb_twin *twin);
