/* Figure 8 of the paper at work, and what a dishonest realm cannot do to it. */
#include "base/clock.h"
#include "base/log.h"
#include "schemes/realm/lab/figure.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/net/session.h"
#include "schemes/realm/owner/client.h"
#include "schemes/realm/router/packet.h"
#include "schemes/realm/router/path.h"

#include <event2/event.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

enum {
    HOLD_SECONDS = 4,
    TRANSFER_MIB = 4,
    FLOWS = 64,
    DISCARD_PORT = 9,
    BGP_PORT = 179,
    REGISTRY_PORT = 3340,
    ROUTER_PORT = 3342,
    LIFETIME_SECONDS = 3600,
};

struct play {
    struct wb_arbra figure;
    struct event_base *loop;
    struct wb_realm_session rogue;
    struct wb_realm_mapping replaced;
    int64_t through[2]; /* Flows through TAR2 and TAR3. */
};

struct rise {
    struct play *play;
    int place;
    const char *server, *name;
    int64_t before;
};

static bool has_risen(void *user) {
    struct rise *rise = user;

    event_base_loop(rise->play->loop, EVLOOP_NONBLOCK);
    return rise->before >= 0 && wb_arbra_counter(&rise->play->figure, rise->place, rise->server,
                                                 rise->name) > rise->before;
}

static struct rise note(struct play *play, int place, const char *server, const char *name) {
    return (struct rise){play, place, server, name,
                         wb_arbra_counter(&play->figure, place, server, name)};
}

static bool await(struct rise rise) {
    return wb_lab_wait(has_risen, &rise, WB_LAB_PATIENCE_SECONDS, rise.name,
                       &rise.play->figure.err);
}

/* Each datagram has a port of its own, and so is a flow. `source` may be NULL. */
static void send_datagram(const struct wb_realm_address *source, const char *endpoint,
                          struct wb_cursor bytes) {
    struct sockaddr_in6 from = {.sin6_family = AF_INET6};
    int udp = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0), yes = 1;
    struct wb_address to;

    if (source != NULL)
        memcpy(&from.sin6_addr, source, sizeof *source);
    if (wb_address_parse(endpoint, &to, NULL) &&
        setsockopt(udp, IPPROTO_IPV6, IPV6_FREEBIND, &yes, sizeof yes) == 0 &&
        bind(udp, (struct sockaddr *)&from, sizeof from) == 0)
        sendto(udp, bytes.at, bytes.left, 0, (struct sockaddr *)&to.storage, to.size);
    close(udp);
}

static const char *far_port(struct wb_arbra *figure) {
    return wb_lab_text(figure->lab, "[%s]:%d", wb_arbra_far_host(figure), DISCARD_PORT);
}

struct split {
    struct play *play;
    int64_t least, most; /* Flows through TAR3. */
    int64_t before[2];
};

static bool have_arrived(void *user) {
    struct split *split = user;
    int64_t *through = split->play->through;

    for (int i = 0; i < 2; i++)
        through[i] =
            wb_arbra_counter(&split->play->figure, WB_TAR2 + i, WB_ARBRA_STATUS, "delivered") -
            split->before[i];
    return through[0] + through[1] >= FLOWS;
}

static bool splits(void *user) {
    struct split *split = user;
    struct wb_arbra *figure = &split->play->figure;
    const int64_t *through = split->play->through;
    const char *port = far_port(figure);

    wb_sleep_ms(100);
    for (int i = 0; i < 2; i++)
        split->before[i] = wb_arbra_counter(figure, WB_TAR2 + i, WB_ARBRA_STATUS, "delivered");
    for (int i = 0; i < FLOWS && wb_arbra_enter(figure, WB_SAR4); i++)
        send_datagram(NULL, port, wb_cursor_of_text("flow"));
    return wb_lab_wait(have_arrived, split, 1, "the flows", NULL) &&
           through[0] + through[1] == FLOWS && through[1] >= split->least &&
           through[1] <= split->most;
}

static bool expect_split(struct play *play, const char *when, int64_t least, int64_t most) {
    if (!wb_lab_wait(splits, &(struct split){play, least, most}, WB_LAB_PATIENCE_SECONDS,
                     "the flows to follow the weights", &play->figure.err))
        return false;
    printf("   %s: %" PRId64 " flows through TAR2, %" PRId64 " through TAR3\n", when,
           play->through[0], play->through[1]);
    return true;
}

static bool cross(struct play *play) {
    struct wb_arbra *figure = &play->figure;

    printf("1. ping crosses from %s in SAR4\n   to %s in SAR5.\n",
           WB_REALM_ADDRESS(wb_arbra_address(figure, WB_SAR4)), wb_arbra_far_host(figure));
    struct wb_child *ping = wb_lab_start(
        figure->lab,
        WB_ARGV("ping", "-n", "-c1", "-W30", "-Mdo", "-s1400", wb_arbra_far_host(figure)),
        &figure->err);
    if (ping == NULL || !wb_child_wait(ping, WB_LAB_PATIENCE_SECONDS, &figure->err))
        return false;
    if (strstr(wb_child_output(ping), "mtu=1412") == NULL)
        return wb_fail(&figure->err, NULL, "a packet that was too big was not reported");
    puts("   One that is too big for the tunnel is told the MTU, 1412.");
    if (!wb_arbra_transfer(figure, wb_arbra_far_host(figure), TRANSFER_MIB << 20))
        return false;
    printf("   %d MiB cross over TCP, unchanged.\n", TRANSFER_MIB);
    return true;
}

static bool shift_weights(struct play *play) {
    struct wb_arbra *figure = &play->figure;

    puts("2. SAR5 changes its weights, and BIRD carries the new mappings to TAR1.");
    return expect_split(play, "1 to 0", 0, 0) &&
           wb_arbra_map(figure, WB_SAR5, WB_TAR2, 1, &play->replaced) &&
           wb_arbra_map(figure, WB_SAR5, WB_TAR3, 1, NULL) &&
           expect_split(play, "1 to 1", FLOWS / 4, FLOWS * 3 / 4) &&
           wb_arbra_map(figure, WB_SAR5, WB_TAR2, 0, NULL) &&
           expect_split(play, "0 to 1", FLOWS, FLOWS);
}

static void ignore(void *user) {
    (void)user;
}

static void ignore_route(void *user, const struct wb_prefix *prefix,
                         const struct wb_cursor *value) {
    (void)user, (void)prefix, (void)value;
}

static bool is_established(void *user) {
    struct play *play = user;

    wb_realm_session_connect(&play->rogue);
    event_base_loop(play->loop, EVLOOP_NONBLOCK);
    return play->rogue.phase == WB_REALM_ESTABLISHED;
}

/* The rogue opens a BGP session with a port of TAR1. */
static bool open_rogue(struct play *play, unsigned port) {
    static const struct wb_realm_session_hooks hooks = {ignore, ignore_route, ignore};
    struct wb_arbra *figure = &play->figure;

    wb_realm_session_close(&play->rogue, WB_BGP_CEASE, NULL);
    play->rogue =
        (struct wb_realm_session){play->loop, &hooks, .asn = WB_ROGUE, .identifier = WB_ROGUE,
                                  .attribute_type = WB_REALM_PATH_ATTRIBUTE};
    return wb_address_parse(wb_arbra_endpoint(figure, WB_TAR1, WB_ROGUE, port), &play->rogue.peer,
                            &figure->err) &&
           wb_arbra_enter(figure, WB_ROGUE) &&
           wb_lab_wait(is_established, play, WB_LAB_PATIENCE_SECONDS, "a BGP session",
                       &figure->err);
}

static bool is_refused(struct rise refusal, struct wb_prefix prefix, struct wb_buffer *bytes,
                       const char *story) {
    struct wb_cursor value = wb_buffer_cursor(bytes);

    wb_realm_session_send(&refusal.play->rogue, &prefix, &value);
    wb_buffer_free(bytes);
    return await(refusal) && printf("   %s: %s\n", story, refusal.name) > 0;
}

static bool mapping_is_refused(struct play *play, const struct wb_realm_mapping *mapping,
                               const char *counter, const char *story) {
    struct wb_buffer bytes = {0};

    wb_realm_mapping_put(&bytes, mapping);
    return is_refused(note(play, WB_TAR1, WB_REALM_MAPPER_ADDRESS, counter),
                      wb_realm_mapping_route(mapping), &bytes, story);
}

static bool forge_mappings(struct play *play) {
    struct wb_arbra *figure = &play->figure;
    struct wb_realm_mapping hijack = {figure->keys[WB_SAR5].label,
                                      wb_arbra_address(figure, WB_ROGUE), wb_realm_now_ms(),
                                      UINT16_MAX, .expires_ms = UINT64_MAX};

    puts("3. A rogue realm next to TAR1 tries its luck. TAR1 counts each attempt.");
    return wb_realm_mapping_sign(&hijack, WB_REALM_STUB, &figure->keys[WB_ROGUE], &figure->err) &&
           wb_realm_mapping_sign(&hijack, WB_REALM_TRANSIT, &figure->keys[WB_ROGUE],
                                 &figure->err) &&
           open_rogue(play, BGP_PORT) &&
           mapping_is_refused(play, &hijack, "refused_forged", "hijacks SAR5's label") &&
           mapping_is_refused(play, &play->replaced, "refused_older", "replays an old mapping");
}

/* It takes a hop that TAR3 signed for TAR1, and claims to have had it from TAR3. */
static bool forge_path(struct play *play) {
    struct wb_arbra *figure = &play->figure;
    struct wb_realm_device victim = wb_realm_device_issue(&figure->keys[WB_TAR3], 1);
    struct wb_realm_device rogue = wb_realm_device_issue(&figure->keys[WB_ROGUE], 1);
    struct wb_realm_path path = {wb_realm_now_ms() + LIFETIME_SECONDS * 1000};
    struct wb_buffer bytes = {0};

    if (!wb_realm_path_extend(&path, &victim, figure->keys[WB_TAR1].label, &figure->err) ||
        !wb_realm_path_extend(&path, &rogue, figure->keys[WB_TAR1].label, &figure->err) ||
        !open_rogue(play, ROUTER_PORT))
        return false;
    wb_realm_path_put(&bytes, &path);
    return is_refused(note(play, WB_TAR1, WB_ARBRA_STATUS, "refused_forged"),
                      wb_realm_prefix_of(victim.address.label), &bytes, "forges a path to TAR3");
}

static bool spoof(struct play *play) {
    struct wb_arbra *figure = &play->figure;
    struct rise outer = note(play, WB_TAR1, WB_ARBRA_STATUS, "dropped_outer_source");
    struct rise inner = note(play, WB_TAR1, WB_ARBRA_STATUS, "dropped_inner_source");
    struct wb_realm_address stolen = wb_arbra_address(figure, WB_ROGUE);
    struct wb_buffer packet = {0};

    wb_realm_put_header(&packet, IPPROTO_IPV6, WB_REALM_HEADER_SIZE,
                        wb_arbra_address(figure, WB_TAR3), wb_arbra_address(figure, WB_TAR1));
    wb_realm_put_header(&packet, IPPROTO_NONE, 0, wb_arbra_address(figure, WB_SAR5),
                        wb_arbra_address(figure, WB_SAR4));
    if (wb_arbra_enter(figure, WB_ROGUE))
        send_datagram(NULL, wb_arbra_endpoint(figure, WB_TAR1, WB_ROGUE, ROUTER_PORT),
                      wb_buffer_cursor(&packet));
    wb_buffer_free(&packet);
    if (!await(outer) || !wb_arbra_enter(figure, WB_SAR4))
        return false;
    printf("   sends a packet as TAR3: %s\n", outer.name);
    send_datagram(&stolen, far_port(figure), wb_cursor_of_text("spoofed"));
    if (!await(inner))
        return false;
    printf("   has a host in SAR4 use its address: %s\n", inner.name);
    return expect_split(play, "after all that", FLOWS, FLOWS);
}

static bool roll_over(struct play *play) {
    struct wb_arbra *figure = &play->figure;
    struct wb_realm_key old = figure->keys[WB_SAR5];
    const char *old_host = wb_arbra_far_host(figure);
    bool done = wb_realm_key_generate(&figure->keys[WB_SAR5], &figure->err) &&
                wb_arbra_enter(figure, WB_TAR2) &&
                wb_realm_enrol(wb_arbra_endpoint(figure, WB_PSR, WB_TAR2, REGISTRY_PORT),
                               &figure->keys[WB_SAR5], &old, LIFETIME_SECONDS, &figure->err);

    wb_realm_key_free(&old);
    if (!done || !wb_arbra_map(figure, WB_SAR5, WB_TAR2, 0, NULL) ||
        !wb_arbra_map(figure, WB_SAR5, WB_TAR3, 1, NULL) ||
        !wb_arbra_ip(figure, WB_SAR5, "address del %s/128 dev lo\n", old_host) ||
        !wb_arbra_address_host(figure, WB_SAR5) ||
        !wb_arbra_ping(figure, wb_arbra_far_host(figure)))
        return false;
    printf("4. SAR5 rolls its key over. The routers follow with no new settings, and ping\n"
           "   reaches %s.\n",
           wb_arbra_far_host(figure));
    return expect_split(play, "0 to 1", FLOWS, FLOWS);
}

static bool cut_link(struct play *play) {
    struct rise detour = note(play, WB_TAR2, WB_ARBRA_STATUS, "forwarded");

    puts("5. The link from TAR1 to TAR3 fails. TAR2 carries the packets on to TAR3.");
    return wb_arbra_ip(&play->figure, WB_TAR1, "link set to3 down\n") &&
           wb_arbra_ping(&play->figure, wb_arbra_far_host(&play->figure)) &&
           expect_split(play, "delivered", FLOWS, FLOWS) && await(detour);
}

static int run(const struct wb_invocation *call) {
    struct play play = {.figure.err.object = call->command->name, .loop = event_base_new()};

    if (!wb_invocation_has(call, "log-level"))
        wb_log_configure(WB_LOG_WARNING, WB_LOG_STDERR);
    setvbuf(stdout, NULL, _IOLBF, 0);
    puts("                 TAR2             Each realm is a network namespace. A transit realm\n"
         "                / |  \\            (TAR) has a router, a mapping server and a real\n"
         "   SAR4 --- TAR1  |   SAR5        BIRD. A stub realm (SAR) has one ordinary host.\n"
         "                \\ |  /\n"
         "                 TAR3\n");
    bool done = play.loop != NULL && wb_arbra_open(&play.figure, HOLD_SECONDS) && cross(&play) &&
                shift_weights(&play) && forge_mappings(&play) && forge_path(&play) &&
                spoof(&play) && roll_over(&play) && cut_link(&play);
    wb_realm_session_close(&play.rogue, WB_BGP_CEASE, NULL);
    if (play.loop != NULL)
        event_base_free(play.loop);
    return wb_arbra_close(&play.figure, done);
}

const struct wb_command wb_demo_realm = {
    .name = "realm",
    .arguments = "",
    .summary = "send packets between self-certifying realms, in network namespaces",
    .details = "It needs BIRD, ip, ping, /dev/net/tun, and the right to make network namespaces.",
    .experimental = true,
    .run = run,
};
