/* The AS at index N is 127.1.0.N+1 to its neighbours, whether they reach its BIRD or its relay.
 * Behind a relay, its BIRD sees the AS at index M as 127.2.N+1.M+1. Of two neighbours, the one with
 * the lower index connects. */
#include "bench/routers/network.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdio.h>

struct wb_network_as *wb_network_as(struct wb_network *network, uint32_t asn) {
    for (struct wb_network_as *as = network->ases; as->asn != 0; as++)
        if (as->asn == asn)
            return as;
    return NULL;
}

static int number_of(const struct wb_network *network, const struct wb_network_as *as) {
    return (int)(as - network->ases) + 1;
}

static unsigned outer_port(const struct wb_network *network, const struct wb_network_as *as) {
    return as->relay_settings != NULL ? network->relay_port : network->bird_port;
}

static void put_bird_session(struct wb_buffer *out, const struct wb_network *network,
                             const struct wb_network_as *as, const struct wb_network_as *other) {
    int own = number_of(network, as), far = number_of(network, other);

    wb_put_format(out,
                  "protocol bgp to_%" PRIu32 " {\n  local 127.1.0.%d port %u as %" PRIu32 ";\n",
                  other->asn, own, network->bird_port, as->asn);
    if (as->relay_settings != NULL)
        wb_put_format(out, "  neighbor 127.2.%d.%d port %u", own, far, network->relay_port);
    else
        wb_put_format(out, "  neighbor 127.1.0.%d port %u", far, outer_port(network, other));
    wb_put_format(out,
                  " as %" PRIu32 ";\n  multihop; strict bind; passive %s;\n"
                  "  connect delay time 1; connect retry time 1; error wait time 1, 1;\n"
                  "  ipv4 { import all; export filter { %s accept; }; };\n}\n",
                  other->asn, own < far ? "off" : "on",
                  as->export_filter != NULL ? as->export_filter : "");
}

static void put_relay_session(struct wb_buffer *out, const struct wb_network *network,
                              const struct wb_network_as *as, const struct wb_network_as *other,
                              const char *more) {
    int own = number_of(network, as), far = number_of(network, other);

    wb_put_format(out, "[session AS%" PRIu32 "]\n", other->asn);
    wb_put_format(out, "speaker = 127.1.0.%d:%u\nspeaker-listen = 127.2.%d.%d:%u\n", own,
                  network->bird_port, own, far, network->relay_port);
    wb_put_format(out, "neighbor = 127.1.0.%d:%u\nneighbor-listen = 127.1.0.%d:%u\n%s\n", far,
                  outer_port(network, other), own, network->relay_port, more != NULL ? more : "");
}

static bool configure(struct wb_network *network, const struct wb_network_as *as,
                      struct wb_buffer *bird, struct wb_buffer *relay, struct wb_error *err) {
    wb_put_format(bird, "router id 10.255.0.%d;\nprotocol device {}\n", number_of(network, as));
    struct wb_cursor prefixes = wb_cursor_of_text(as->prefix != NULL ? as->prefix : ""), prefix;
    wb_put_text(bird, "protocol static {\n  ipv4;\n");
    while (wb_take_until(&prefixes, ' ', &prefix))
        wb_put_format(bird, "  route %.*s blackhole;\n", WB_QUOTE(prefix));
    wb_put_text(bird, "}\n");
    wb_put_format(relay, "%s\n", as->relay_settings != NULL ? as->relay_settings : "");
    for (const struct wb_network_peering *link = network->peerings; link->asns[0] != 0; link++) {
        for (size_t end = 0; end < 2; end++) {
            const struct wb_network_as *other = wb_network_as(network, link->asns[1 - end]);
            if (other == NULL)
                return wb_fail(err, NULL, "a peering names an AS that is not in the network");
            if (link->asns[end] != as->asn)
                continue;
            put_bird_session(bird, network, as, other);
            put_relay_session(relay, network, as, other, link->session_settings[end]);
        }
    }
    return true;
}

static bool start_as(struct wb_network *network, struct wb_network_as *as, struct wb_error *err) {
    struct wb_lab *lab = network->lab;
    struct wb_buffer bird = {0}, relay = {0};
    bool started = configure(network, as, &bird, &relay, err);

    if (started && as->relay_settings != NULL) {
        as->relay = wb_lab_start_relay(lab, network->rp, wb_buffer_text(&relay), err);
        started = as->relay != NULL;
    }
    started = started && wb_bird_start(&as->bird, lab, wb_lab_text(lab, "as%" PRIu32, as->asn),
                                       wb_buffer_text(&bird), err);
    wb_buffer_free(&bird);
    wb_buffer_free(&relay);
    return started;
}

bool wb_network_start(struct wb_network *network, struct wb_error *err) {
    network->bird_port = wb_lab_port(network->lab);
    network->relay_port = wb_lab_port(network->lab);
    for (size_t i = WB_NETWORK_MAX_ASES; i-- != 0;)
        if (network->ases[i].asn != 0 && !start_as(network, &network->ases[i], err))
            return false;
    return true;
}

void wb_network_stop(struct wb_network *network) {
    for (struct wb_network_as *as = network->ases; as->asn != 0; as++) {
        wb_child_stop(as->bird.child);
        wb_child_stop(as->relay);
        as->bird.child = as->relay = NULL;
    }
}

/* BIRD lists a prefix's best route first. */
const char *wb_network_paths(struct wb_network *network, uint32_t asn, const char *prefix,
                             char text[WB_NETWORK_PATH_SIZE]) {
    struct wb_buffer answer = {0}, paths = {0};
    char command[WB_NETWORK_PATH_SIZE];
    struct wb_cursor line;

    snprintf(command, sizeof command, "show route %s all", prefix);
    wb_bird_ask(&wb_network_as(network, asn)->bird, command, &answer);
    for (struct wb_cursor rest = wb_buffer_cursor(&answer); wb_take_until(&rest, '\n', &line);) {
        line = wb_trim(line);
        if (wb_take_word(&line, "BGP.as_path: "))
            wb_put_format(&paths, "%s%.*s", paths.size != 0 ? ", " : "", WB_QUOTE(line));
    }
    snprintf(text, WB_NETWORK_PATH_SIZE, "%s", wb_buffer_text(&paths));
    wb_buffer_free(&answer);
    wb_buffer_free(&paths);
    return text;
}

struct expectation {
    struct wb_network *network;
    uint32_t asn;
    const char *prefix, *paths;
    char found[WB_NETWORK_PATH_SIZE];
};

static bool is_met(void *user) {
    struct expectation *want = user;
    return strcmp(wb_network_paths(want->network, want->asn, want->prefix, want->found),
                  want->paths) == 0;
}

bool wb_network_wait_for_paths(struct wb_network *network, uint32_t asn, const char *prefix,
                               const char *paths, struct wb_error *err) {
    struct expectation want = {network, asn, prefix, paths};
    return wb_lab_wait(is_met, &want, WB_LAB_PATIENCE_SECONDS, "the routes", err) ||
           wb_fail(err, NULL, "%s: AS%" PRIu32 "'s paths to %s are \"%s\", not \"%s\"", err->cause,
                   asn, prefix, want.found, paths);
}
