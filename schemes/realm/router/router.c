#include "schemes/realm/router/router.h"

#include "base/clock.h"
#include "base/log.h"
#include "router-ext/bgp/path.h"
#include "schemes/realm/router/ports.h"

#include <errno.h>
#include <event2/event.h>
#include <netinet/in.h>
#include <unistd.h>

static struct wb_cursor host_of(const struct wb_address *address) {
    if (address->storage.ss_family == AF_INET)
        return WB_REALM_BYTES(((const struct sockaddr_in *)&address->storage)->sin_addr);
    return WB_REALM_BYTES(((const struct sockaddr_in6 *)&address->storage)->sin6_addr);
}

bool wb_realm_same_host(const struct wb_address *a, const struct wb_address *b) {
    return wb_cursor_equal(host_of(a), host_of(b));
}

static int neighbor_at(struct wb_realm_node *node, const struct wb_address *address) {
    for (int i = 0; i < node->core.neighbor_count; i++)
        if (wb_realm_same_host(address, &node->neighbors[i].session.peer))
            return i;
    node->strangers++;
    return WB_REALM_NO_NEIGHBOR;
}

static bool to_neighbor(void *user, int neighbor, struct wb_cursor head, struct wb_cursor rest) {
    struct wb_realm_node *node = user;
    struct wb_address *peer = &node->neighbors[neighbor].session.peer;
    struct iovec parts[] = {{(void *)head.at, head.left}, {(void *)rest.at, rest.left}};
    struct msghdr message = {&peer->storage, peer->size, parts, WB_COUNT(parts)};

    return sendmsg(node->udp, &message, 0) >= 0;
}

static bool to_stub(void *user, int stub, struct wb_cursor packet) {
    struct wb_realm_node *node = user;
    return write(node->stubs[stub].tun, packet.at, packet.left) >= 0;
}

static void on_tun(evutil_socket_t tun, short what, void *user) {
    struct wb_realm_port *stub = user;
    struct wb_realm_node *node = stub->node;
    ssize_t size = 0;

    (void)what;
    node->forwarder.now_ns = wb_monotonic_ns();
    for (int i = 0;
         i < WB_REALM_BATCH && (size = read(tun, node->packet, sizeof node->packet)) >= 0; i++)
        wb_realm_from_stub(&node->forwarder, stub->index, wb_cursor_of(node->packet, (size_t)size));
    if (size < 0 && errno == EBADFD) {
        wb_log(WB_LOG_ERROR, "%s has been removed; its stub is no longer served", stub->device);
        event_del(event_base_get_running_event(node->daemon.loop));
    }
}

static void on_udp(evutil_socket_t udp, short what, void *user) {
    struct wb_realm_node *node = user;
    struct wb_address from;

    (void)what;
    node->forwarder.now_ns = wb_monotonic_ns();
    for (int i = 0; i < WB_REALM_BATCH; i++) {
        from.size = sizeof from.storage;
        ssize_t size = recvfrom(udp, node->packet, sizeof node->packet, 0,
                                (struct sockaddr *)&from.storage, &from.size);
        if (size < 0)
            break;
        int neighbor = neighbor_at(node, &from);
        if (neighbor != WB_REALM_NO_NEIGHBOR)
            wb_realm_from_neighbor(&node->forwarder, neighbor,
                                   wb_cursor_of(node->packet, (size_t)size));
    }
}

static void on_connection(evutil_socket_t listener, short what, void *user) {
    struct wb_realm_node *node = user;
    struct wb_address from = {.size = sizeof from.storage};
    int socket = accept4(listener, (struct sockaddr *)&from.storage, &from.size,
                         SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)what;
    if (socket < 0)
        return;
    int neighbor = neighbor_at(node, &from);
    if (neighbor != WB_REALM_NO_NEIGHBOR)
        wb_realm_session_adopt(&node->neighbors[neighbor].session, socket);
    else
        close(socket);
}

static void on_up(void *user) {
    struct wb_realm_port *port = user;
    wb_realm_core_set_up(&port->node->core, port->index, true);
}

static void on_down(void *user) {
    struct wb_realm_port *port = user;
    wb_realm_core_set_up(&port->node->core, port->index, false);
}

static void on_route(void *user, const struct wb_prefix *prefix, const struct wb_cursor *path) {
    struct wb_realm_port *port = user;
    struct wb_realm_label label;

    if (wb_realm_label_from_prefix(prefix, &label))
        wb_realm_core_receive(&port->node->core, port->index, label, path);
    else
        port->node->core.malformed++;
}

static void send_route(void *user, int neighbor, struct wb_realm_label label,
                       const struct wb_cursor *path) {
    struct wb_realm_node *node = user;
    struct wb_prefix prefix = wb_realm_prefix_of(label);

    wb_realm_session_send(&node->neighbors[neighbor].session, &prefix, path);
}

static void on_refused(void *user, const struct wb_error *err) {
    struct wb_realm_node *node = user;
    wb_realm_warn(&node->daemon, "a route", err);
}

static bool ask_mapper(void *user, struct wb_realm_label stub) {
    struct wb_realm_node *node = user;
    return wb_realm_uplink_send(&node->mapper, WB_REALM_GET, WB_REALM_BYTES(stub));
}

static void on_mapper_frame(void *user, const struct wb_realm_frame *frame) {
    struct wb_realm_node *node = user;

    node->forwarder.now_ns = wb_monotonic_ns();
    if (frame->type == WB_REALM_RECORD)
        wb_realm_from_mapper(&node->forwarder, frame->body);
}

/* A client that never speaks is cut off, and the first packet may be long in coming. */
static void greet_mapper(void *user) {
    ask_mapper(user, wb_realm_none);
}

static bool follow(struct wb_realm_node *node, struct wb_realm_label *label) {
    struct wb_realm_label old = *label;

    *label = wb_realm_follow(&node->daemon.directory, old);
    if (WB_REALM_SAME(*label, old))
        return false;
    wb_log(WB_LOG_INFO, "%s has rolled over to %s", WB_REALM_LABEL(old), WB_REALM_LABEL(*label));
    return true;
}

/* Neighbours would refuse our routes, and only they would know why. */
static void check_own_key(struct wb_realm_node *node) {
    struct wb_realm_identity identity = wb_realm_identity_of(node->device.address);
    struct wb_error err = {0};
    const struct wb_realm_entry *entry =
        wb_realm_find_current(&node->daemon.directory, identity.address.label, &err);
    struct wb_cursor bytes =
        entry ? WB_REALM_BYTES(entry->parameters) : wb_cursor_of_text(err.cause);
    uint64_t stamp = wb_hash(bytes);
    struct wb_g2 parameters;

    if (stamp == node->key_stamp)
        return;
    node->key_stamp = stamp;
    if (entry == NULL || !wb_g2_take(&bytes, &parameters, NULL) ||
        !wb_ibs_key_is_right(&parameters, WB_REALM_BYTES(identity), &node->device.key))
        wb_log(WB_LOG_ERROR, "neighbours will refuse our routes: %s",
               entry == NULL ? err.cause : "--key does not fit the realm's registered parameters");
}

/* Of two neighbours, the one with the lower label connects. */
static void tick(void *user) {
    struct wb_realm_node *node = user;

    if (node->forwarder.stub_count != 0)
        wb_realm_uplink_tick(&node->mapper);
    if (node->daemon.has_directory)
        check_own_key(node);
    for (int i = 0; i < node->forwarder.stub_count; i++)
        follow(node, &node->forwarder.stubs[i]);
    for (int i = 0; i < node->core.neighbor_count; i++) {
        struct wb_realm_label *label = &node->core.neighbors[i].label;
        struct wb_realm_session *session = &node->neighbors[i].session;
        if (follow(node, label))
            wb_realm_session_close(session, WB_BGP_RECONFIGURED, "the neighbour has a new label");
        wb_realm_session_tick(session);
        if (node->daemon.has_directory &&
            memcmp(&node->device.address.label, label, sizeof *label) < 0)
            wb_realm_session_connect(session);
    }
    wb_realm_core_review(&node->core);
    wb_realm_cache_review(&node->forwarder.cache, wb_monotonic_ns());
}

static void status(void *user, struct wb_buffer *out) {
    struct wb_realm_node *node = user;
    uint64_t sessions = 0, malformed = 0;

    for (int i = 0; i < node->core.neighbor_count; i++) {
        sessions += node->core.neighbors[i].is_up;
        malformed += node->neighbors[i].session.malformed;
    }
    wb_realm_put_counter(out, "sessions", sessions);
    wb_realm_put_counter(out, "malformed_messages", malformed);
    wb_realm_put_counter(out, "refused_malformed", node->core.malformed);
    wb_realm_put_counter(out, "refused_forged", node->core.forged);
    wb_realm_put_counter(out, "refused_loop", node->core.looped);
    wb_realm_put_counter(out, "refused_other", node->core.untimely);
    wb_realm_put_counter(out, "dropped_stranger", node->strangers);
    wb_realm_forwarder_put_status(&node->forwarder, out);
    wb_realm_core_put_routes(&node->core, out);
}

static bool watch(struct wb_realm_node *node, int descriptor, event_callback_fn read, void *user) {
    if (descriptor < 0)
        return false;
    struct event *reader =
        event_new(node->daemon.loop, descriptor, EV_READ | EV_PERSIST, read, user);
    if (reader == NULL || event_add(reader, NULL) != 0)
        wb_out_of_memory();
    *WB_PUSH(&node->readers) = reader;
    return true;
}

static void wire(struct wb_realm_node *node, const struct wb_realm_router_settings *settings) {
    static const struct wb_realm_session_hooks hooks = {on_up, on_route, on_down};

    node->core.device = &node->device;
    node->core.directory = &node->daemon.directory;
    node->core.route_lifetime_ms = settings->route_lifetime * 1000;
    node->core.send = send_route;
    node->core.refused = on_refused;
    node->core.user = node->forwarder.user = node->mapper.user = node;
    node->forwarder.core = &node->core;
    node->forwarder.cache = (struct wb_realm_cache){
        &node->daemon.directory, settings->cache_ttl * WB_NS_PER_SECOND, ask_mapper, node};
    node->forwarder.to_neighbor = to_neighbor;
    node->forwarder.to_stub = to_stub;
    node->mapper.name = "mapping server";
    node->mapper.loop = node->daemon.loop;
    node->mapper.on_connect = greet_mapper;
    node->mapper.on_frame = on_mapper_frame;
    for (int i = 0; i < node->core.neighbor_count; i++) {
        struct wb_realm_port *port = &node->neighbors[i];
        port->node = node;
        port->index = i;
        port->session = (struct wb_realm_session){
            .loop = node->daemon.loop,
            .hooks = &hooks,
            .user = port,
            .peer = port->session.peer,
            .source = &node->listen,
            .asn = WB_BGP_AS_TRANS, /* Labels stand in for AS numbers. */
            .identifier = (uint32_t)wb_hash(WB_REALM_BYTES(node->device.address)) | 1,
            .hold_time = (uint16_t)settings->hold_time,
            .attribute_type = WB_REALM_PATH_ATTRIBUTE,
        };
    }
}

static bool open_ports(struct wb_realm_node *node, struct wb_error *err) {
    for (int i = 0; i < node->forwarder.stub_count; i++) {
        struct wb_realm_port *stub = &node->stubs[i];
        stub->node = node;
        stub->index = i;
        stub->tun = wb_realm_open_tun(stub->device, err);
        if (!watch(node, stub->tun, on_tun, stub))
            return false;
    }
    node->udp = wb_realm_open_udp(&node->listen, err);
    return watch(node, node->udp, on_udp, node) &&
           watch(node, wb_listen(&node->listen, err), on_connection, node);
}

bool wb_realm_node_run(struct wb_realm_node *node, const struct wb_realm_router_settings *settings,
                       struct wb_error *err) {
    static const struct wb_realm_role role = {"router", .status = status, .tick = tick};

    node->daemon = (struct wb_realm_daemon){&role, node};
    bool started = wb_realm_daemon_open(&node->daemon, "status", settings->status, 0,
                                        &settings->limits, settings->registry, err);
    wire(node, settings);
    started = started && open_ports(node, err);
    if (started)
        wb_realm_daemon_run(&node->daemon);
    wb_realm_core_free(&node->core);
    for (int i = 0; i < node->core.neighbor_count; i++)
        wb_realm_session_close(&node->neighbors[i].session, WB_BGP_CEASE, NULL);
    for (size_t i = 0; i < node->readers.count; i++) {
        int descriptor = event_get_fd(node->readers.items[i]);
        event_free(node->readers.items[i]);
        close(descriptor);
    }
    free(node->readers.items);
    wb_realm_forwarder_free(&node->forwarder);
    wb_realm_uplink_close(&node->mapper);
    wb_realm_daemon_close(&node->daemon);
    return started;
}
