/* What the demos of signed paths share: a paper's network on real BIRD routers behind relays, in
 * which AS1 announces some prefixes and others lie about their paths. The liar's BIRD changes a
 * path, and its relay signs whatever it is handed. AS9, which the papers lack, has no relay: it
 * passes on the evidence that it was sent. */
#pragma once

#include "bench/forge/forge.h"
#include "bench/routers/network.h"

enum {
    WB_SCENARIO_ASES = 8, /* Numbered from 1, and each behind a relay. */
    WB_SCENARIO_LIES = 3,
};

struct wb_lie {
    const char *name;
    uint32_t liar;
    const char *path;   /* As the victim gets it. */
    const char *reason; /* A part of what the victim's relay must log. */
    const char *rest;   /* The paths that the victim is left with. */
};

struct wb_scenario {
    const char *picture;
    uint32_t peerings[WB_NETWORK_MAX_PEERINGS][2];
    uint32_t victim;
    const char *honest_paths, *prepended_paths; /* At the victim, the best first. */
    struct wb_lie lies[WB_SCENARIO_LIES], replay;
    /* Writes AS N's key to the lab's file "ASN.key", and returns more lines for every relay's
     * settings, or NULL. `ca` holds the prefixes and every AS, and is published afterwards. */
    const char *(*make_keys)(struct wb_lab *lab, struct wb_forge_ca *ca, struct wb_error *err);
};

/* Tells the story on standard output, and returns an enum wb_exit. */
int wb_scenario_play(const struct wb_scenario *scenario, const char *scheme);
const char *wb_scenario_key_path(struct wb_lab *lab, uint32_t asn);
