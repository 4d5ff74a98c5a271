/* A transit realm's router: its core router and its tunnel router in one. It speaks BGP to each
 * neighbour over TCP, and sends it packets over UDP, at the same address and port. */
#pragma once

#include "base/alloc.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/net/session.h"
#include "schemes/realm/router/forwarder.h"

struct wb_realm_router_settings {
    const char *key, *listen, *registry, *mapper;
    struct wb_text_list neighbors, stubs, status;
    uint64_t link_mtu, hold_time, cache_ttl, route_lifetime;
    struct wb_client_limits limits;
};

/* A neighbour or a stub. */
struct wb_realm_port {
    struct wb_realm_node *node;
    int index;
    struct wb_realm_session session; /* Of a neighbour. */
    const char *device;              /* Of a stub. */
    int tun;
};

struct wb_realm_node {
    struct wb_realm_daemon daemon;
    struct wb_realm_device device;
    struct wb_realm_core core;
    struct wb_realm_forwarder forwarder;
    struct wb_realm_uplink mapper;
    struct wb_address listen;
    struct wb_realm_port neighbors[WB_REALM_MAX_NEIGHBORS], stubs[WB_REALM_MAX_STUBS];
    int udp;
    WB_ARRAY(struct event *) readers; /* Each owns its descriptor. */
    uint64_t strangers, key_stamp;
    uint8_t packet[WB_REALM_MAX_PACKET];
};

/* Runs a node whose key, addresses and labels are set, until it is told to stop. */
bool wb_realm_node_run(struct wb_realm_node *node, const struct wb_realm_router_settings *settings,
                       struct wb_error *err);
/* A neighbour is known by its host alone, since it connects from any port. */
bool wb_realm_same_host(const struct wb_address *a, const struct wb_address *b);
