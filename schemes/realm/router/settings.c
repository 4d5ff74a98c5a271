/* `waybill realm router`: from its settings to a node. */
#include "schemes/realm/commands.h"
#include "schemes/realm/router/router.h"

enum {
    UDP_HEADER_SIZE = 8,
    IPV4_HEADER_SIZE = 20,
    LEAST_LINK_MTU = WB_REALM_LEAST_MTU + 2 * WB_REALM_HEADER_SIZE + UDP_HEADER_SIZE,
};

/* Reads "LABEL@PLACE". */
static bool read_pair(const char *text, struct wb_realm_label *label, const char **place,
                      struct wb_error *err) {
    const char *at = strchr(text, '@');

    if (at == NULL || at[1] == '\0')
        return wb_fail(err, NULL, "\"%s\" needs an \"@\", and something after it", text);
    *place = at + 1;
    return wb_realm_label_parse(wb_cursor_of(text, (size_t)(at - text)), label, err);
}

static bool add_neighbor(struct wb_realm_node *node, const char *text, struct wb_error *err) {
    int index = node->core.neighbor_count;
    const char *place;

    if (index == WB_REALM_MAX_NEIGHBORS)
        return wb_fail(err, NULL, "there may be at most %d", WB_REALM_MAX_NEIGHBORS);
    struct wb_address *peer = &node->neighbors[index].session.peer;
    if (!read_pair(text, &node->core.neighbors[index].label, &place, err) ||
        !wb_address_parse(place, peer, err))
        return false;
    if (peer->storage.ss_family != node->listen.storage.ss_family)
        return wb_fail(err, NULL, "%s is not of the address family of --listen", place);
    for (int i = 0; i < index; i++)
        if (wb_realm_same_host(peer, &node->neighbors[i].session.peer))
            return wb_fail(err, NULL, "%s is on the host of another neighbour", place);
    node->core.neighbor_count++;
    return true;
}

static bool add_stub(struct wb_realm_node *node, const char *text, struct wb_error *err) {
    int index = node->forwarder.stub_count;

    if (index == WB_REALM_MAX_STUBS)
        return wb_fail(err, NULL, "there may be at most %d", WB_REALM_MAX_STUBS);
    node->forwarder.stub_count++;
    return read_pair(text, &node->forwarder.stubs[index], &node->stubs[index].device, err);
}

static bool configure(struct wb_realm_node *node, const struct wb_realm_router_settings *settings,
                      struct wb_error *err) {
    if (!wb_address_parse(settings->listen, &node->listen, err))
        return wb_fail(err, NULL, "--listen: %s", err->cause);
    if (!wb_address_parse(settings->mapper, &node->mapper.server, err))
        return wb_fail(err, NULL, "--mapper: %s", err->cause);
    for (size_t i = 0; i < settings->neighbors.count; i++)
        if (!add_neighbor(node, settings->neighbors.items[i], err))
            return wb_fail(err, NULL, "--neighbor: %s", err->cause);
    for (size_t i = 0; i < settings->stubs.count; i++)
        if (!add_stub(node, settings->stubs.items[i], err))
            return wb_fail(err, NULL, "--stub: %s", err->cause);
    node->forwarder.mtu =
        (uint32_t)settings->link_mtu - WB_REALM_HEADER_SIZE - UDP_HEADER_SIZE -
        (node->listen.storage.ss_family == AF_INET ? IPV4_HEADER_SIZE : WB_REALM_HEADER_SIZE);
    return wb_realm_device_load(settings->key, &node->device, err);
}

static int run(const struct wb_invocation *call) {
    const struct wb_realm_router_settings *settings = call->settings;
    struct wb_error err = {0};

    if (settings->key == NULL)
        return wb_usage_error(call, "--key is needed");
    struct wb_realm_node *node = WB_NEW(struct wb_realm_node);
    bool configured = configure(node, settings, &err);
    bool done = configured && wb_realm_node_run(node, settings, &err);
    explicit_bzero(&node->device, sizeof node->device);
    free(node);
    return wb_realm_exit(done, configured ? WB_EXIT_FAILED : WB_EXIT_USAGE, &err);
}

#define AT(field) offsetof(struct wb_realm_router_settings, field)

static const struct wb_option options[] = {
    {"key", WB_OPTION_TEXT, AT(key), "FILE", "this router's device key"},
    {"listen", WB_OPTION_TEXT, AT(listen), "ADDR", "meet neighbours here, on TCP and UDP",
     "127.0.0.1:3342"},
    {"neighbor", WB_OPTION_LIST, AT(neighbors), "LABEL@ADDR", "a transit realm and its router"},
    {"stub", WB_OPTION_LIST, AT(stubs), "LABEL@DEVICE", "serve a stub realm on this TUN device"},
    {"registry", WB_OPTION_TEXT, AT(registry), "ADDR", "the registry", WB_REALM_REGISTRY_ADDRESS},
    {"mapper", WB_OPTION_TEXT, AT(mapper), "ADDR", "the mapping server", WB_REALM_MAPPER_ADDRESS},
    {"status", WB_OPTION_LIST, AT(status), "ADDR", "answer `waybill realm status` here"},
    {"link-mtu", WB_OPTION_NUMBER, AT(link_mtu), "BYTES", "the least MTU of the core's links",
     "1500", LEAST_LINK_MTU, 65000},
    {"hold-time", WB_OPTION_NUMBER, AT(hold_time), "SECONDS",
     "give up on a neighbour that is silent for this long", "30", 3, UINT16_MAX},
    {"cache-ttl", WB_OPTION_NUMBER, AT(cache_ttl), "SECONDS",
     "look a mapping up again after this long", "30", 1, 86400},
    {"route-lifetime", WB_OPTION_NUMBER, AT(route_lifetime), "SECONDS",
     "how long our signed route stands, and so can be replayed", "86400", 3, 31536000},
    {NULL},
};

const struct wb_command wb_realm_router = {
    .name = "router",
    .arguments = "--key FILE [OPTION]...",
    .summary = "route among transit realms, and tunnel the packets of stub realms",
    .groups = (const struct wb_option_group[]){{"Options", options, 0},
                                               {"Clients of --status", wb_realm_client_options,
                                                AT(limits)},
                                               {NULL}},
    .settings_size = sizeof(struct wb_realm_router_settings),
    .run = run,
};
