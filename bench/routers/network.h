/* A small Internet on loopback addresses: a real BIRD for each AS, any of them behind a relay. Each
 * passes its best routes to all of its neighbours. Fill in the first fields and zero the rest. */
#pragma once

#include "bench/routers/bird.h"
#include "bench/routers/waybills.h"

enum {
    WB_NETWORK_MAX_ASES = 16,
    WB_NETWORK_MAX_PEERINGS = 32,
    WB_NETWORK_PATH_SIZE = 128,
};

struct wb_network_as {
    uint32_t asn;       /* 0 ends the list. */
    const char *prefix; /* The IPv4 prefixes that it announces, with spaces between, or NULL. */
    /* Statements of a BIRD filter for what it sends, such as "bgp_path.prepend(4);", or NULL. */
    const char *export_filter;
    const char *relay_settings; /* The top of its relay's settings file. NULL: it has no relay. */

    struct wb_bird bird;
    struct wb_child *relay;
};

struct wb_network_peering {
    uint32_t asns[2];                /* 0 ends the list. */
    const char *session_settings[2]; /* More lines for each end's relay, or NULL. */
};

struct wb_network {
    struct wb_lab *lab;
    const struct wb_lab_rp *rp; /* For the relays. */
    struct wb_network_as ases[WB_NETWORK_MAX_ASES + 1];
    struct wb_network_peering peerings[WB_NETWORK_MAX_PEERINGS + 1];

    uint16_t bird_port, relay_port;
};

/* Starts every router. The sessions come up within a few seconds. */
bool wb_network_start(struct wb_network *network, struct wb_error *err);
/* Stops them. The network can then be changed and started again. */
void wb_network_stop(struct wb_network *network);
struct wb_network_as *wb_network_as(struct wb_network *network, uint32_t asn);

/* Writes the AS's paths to the prefix, the best first, as "1, 3 4". "" if it has none. */
const char *wb_network_paths(struct wb_network *network, uint32_t asn, const char *prefix,
                             char text[WB_NETWORK_PATH_SIZE]);
/* Waits until those are `paths`. */
bool wb_network_wait_for_paths(struct wb_network *network, uint32_t asn, const char *prefix,
                               const char *paths, struct wb_error *err);
