#include "schemes/realm/lab/figure.h"

#include "base/text.h"
#include "bench/routers/bird.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/owner/client.h"

#include <stdio.h>
#include <unistd.h>

enum {
    REGISTRY_PORT = 3340,
    ROUTER_PORT = 3342,
    LIFETIME_SECONDS = 86400,
};

/* The paper's f4, f5, f6, f12 and f13. */
static const uint32_t hosts[WB_PLACE_COUNT] = {0, 4, 5, 6, 0x12, 0x13, 1};

struct wb_realm_address wb_arbra_address(const struct wb_arbra *figure, int place) {
    return wb_realm_address_of(figure->keys[place].label, hosts[place]);
}

static const char *link_address(struct wb_arbra *figure, int place, int other) {
    return wb_lab_text(figure->lab, "fd00:%d%d::%d", WB_MIN(place, other), WB_MAX(place, other),
                       place);
}

const char *wb_arbra_endpoint(struct wb_arbra *figure, int place, int other, unsigned port) {
    return wb_lab_text(figure->lab, "[%s]:%u", link_address(figure, place, other), port);
}

static bool is_neighbor(int place, int other) {
    return other != place && (other <= WB_TAR3 || (place == WB_TAR1 && other == WB_ROGUE));
}

static int stub_of(int transit) {
    return transit == WB_TAR1 ? WB_SAR4 : WB_SAR5;
}

static struct wb_child *start(struct wb_arbra *figure, int place, const char *command,
                              const char *settings) {
    struct wb_lab *lab = figure->lab;
    const char *path =
        wb_lab_write(lab, wb_lab_text(lab, "%s%d.conf", command, place), settings, &figure->err);
    struct wb_child *child =
        path != NULL && wb_arbra_enter(figure, place)
            ? wb_lab_start(lab, WB_ARGV("waybill", "realm", command, "--config", path),
                           &figure->err)
            : NULL;

    return child != NULL &&
                   wb_child_wait_for_log(child, "is ready", WB_LAB_PATIENCE_SECONDS, &figure->err)
               ? child
               : NULL;
}

static bool start_registry(struct wb_arbra *figure) {
    const char *settings = wb_lab_text(figure->lab, "store = %s\nlisten = [::]:%d\n",
                                       wb_lab_path(figure->lab, "registry"), REGISTRY_PORT);
    bool done = start(figure, WB_PSR, "registry", settings) != NULL;

    for (int place = WB_TAR1; done && place < WB_PSR; place++)
        done = wb_realm_key_generate(&figure->keys[place], &figure->err) &&
               wb_realm_enrol(wb_arbra_endpoint(figure, WB_PSR, WB_TAR1, REGISTRY_PORT),
                              &figure->keys[place], NULL, LIFETIME_SECONDS, &figure->err);
    return done;
}

/* BIRD knows nothing of realms. It passes the mappings on as it would any unknown attribute. */
static bool start_bird(struct wb_arbra *figure, int place) {
    struct wb_buffer text = {0};
    struct wb_bird bird;

    wb_put_format(&text,
                  "router id 192.0.2.%d;\nprotocol device {}\n"
                  "template bgp any { local as %d; multihop;\n"
                  "  connect delay time 1; connect retry time 1; error wait time 1, 1;\n"
                  "  ipv6 { import all; export all; next hop address 100::1; }; }\n"
                  "protocol bgp from any { neighbor 127.0.0.1 as %d; passive; }\n",
                  place, place, place);
    for (int other = WB_TAR1; other < WB_PSR; other++)
        if (is_neighbor(place, other))
            wb_put_format(&text, "protocol bgp from any { neighbor %s as %d; passive %s; }\n",
                          link_address(figure, other, place), other, other > place ? "on" : "off");
    bool done = wb_arbra_enter(figure, place) &&
                wb_bird_start(&bird, figure->lab, wb_lab_text(figure->lab, "bird%d", place),
                              wb_buffer_text(&text), &figure->err);
    wb_buffer_free(&text);
    return done;
}

static bool start_router(struct wb_arbra *figure, int place, const char *registry,
                         unsigned hold_seconds) {
    struct wb_realm_device device = wb_realm_device_issue(&figure->keys[place], hosts[place]);
    const char *key = wb_lab_path(figure->lab, wb_lab_text(figure->lab, "router%d.key", place));
    struct wb_buffer text = {0};
    int stub = stub_of(place);

    wb_put_format(&text,
                  "key = %s\nlisten = [::]:%d\nregistry = %s\nstatus = " WB_ARBRA_STATUS "\n"
                  "stub = %s@realm0\ncache-ttl = 1\nhold-time = %u\n",
                  key, ROUTER_PORT, registry, WB_REALM_LABEL(figure->keys[stub].label),
                  hold_seconds);
    for (int other = WB_TAR1; other < WB_PSR; other++)
        if (is_neighbor(place, other))
            wb_put_format(&text, "neighbor = %s@%s\n", WB_REALM_LABEL(figure->keys[other].label),
                          wb_arbra_endpoint(figure, other, place, ROUTER_PORT));
    if (wb_realm_device_save(key, &device, &figure->err))
        figure->routers[place] = start(figure, place, "router", wb_buffer_text(&text));
    wb_buffer_free(&text);
    return figure->routers[place] != NULL &&
           wb_arbra_ip(figure, place,
                       "rule add iif to%d table 100\nroute add fc00::/8 dev realm0 table 100\n"
                       "route add fc00::/8 via %s\n",
                       stub, link_address(figure, stub, place));
}

static bool start_transit(struct wb_arbra *figure, int place, unsigned hold_seconds) {
    const char *registry = wb_arbra_endpoint(figure, WB_PSR, place, REGISTRY_PORT);
    const char *mapper =
        wb_lab_text(figure->lab, "store = %s%d\nregistry = %s\nbgp = 127.0.0.2:179\nasn = %d\n",
                    wb_lab_path(figure->lab, "mappings"), place, registry, place);

    return start_bird(figure, place) && start(figure, place, "mapper", mapper) != NULL &&
           start_router(figure, place, registry, hold_seconds);
}

bool wb_arbra_address_host(struct wb_arbra *figure, int stub) {
    const char *address = WB_REALM_ADDRESS(wb_arbra_address(figure, stub));

    return wb_arbra_ip(
        figure, stub, "address add %s/128 dev lo nodad\nroute replace fc00::/8 via %s src %s\n",
        address, link_address(figure, stub == WB_SAR4 ? WB_TAR1 : WB_TAR2, stub), address);
}

struct submission {
    struct wb_realm_mapping mapping;
    struct wb_error refusal;
};

/* A mapping server refuses a mapping until it has heard of both realms. */
static bool is_accepted(void *user) {
    struct submission *submission = user;
    return wb_realm_submit(WB_REALM_MAPPER_ADDRESS, &submission->mapping, &submission->refusal);
}

bool wb_arbra_map(struct wb_arbra *figure, int stub, int transit, uint16_t weight,
                  struct wb_realm_mapping *out) {
    struct submission submission = {{figure->keys[stub].label, wb_arbra_address(figure, transit),
                                     wb_realm_now_ms(), weight, .expires_ms = UINT64_MAX}};
    struct wb_realm_mapping *mapping = &submission.mapping;
    struct wb_error *err = &figure->err;

    if (!wb_realm_mapping_sign(mapping, WB_REALM_STUB, &figure->keys[stub], err) ||
        !wb_realm_mapping_sign(mapping, WB_REALM_TRANSIT, &figure->keys[transit], err) ||
        !wb_arbra_enter(figure, transit))
        return false;
    if (out != NULL)
        *out = *mapping;
    return wb_lab_wait(is_accepted, &submission, WB_LAB_PATIENCE_SECONDS, "the mapping server",
                       err) ||
           wb_fail(err, NULL, "%s: %s", err->cause, submission.refusal.cause);
}

struct ping {
    struct wb_lab *lab;
    const char *host;
};

static bool answers(void *user) {
    const struct ping *ping = user;

    if (wb_lab_run(ping->lab, WB_ARGV("ping", "-n", "-c1", "-W1", ping->host),
                   WB_LAB_PATIENCE_SECONDS, NULL))
        return true;
    usleep(200000); /* An error comes back at once, and routers send only so many. */
    return false;
}

const char *wb_arbra_far_host(struct wb_arbra *figure) {
    return wb_lab_text(figure->lab, "%s", WB_REALM_ADDRESS(wb_arbra_address(figure, WB_SAR5)));
}

bool wb_arbra_ping(struct wb_arbra *figure, const char *host) {
    return wb_arbra_enter(figure, WB_SAR4) &&
           wb_lab_wait(answers, &(struct ping){figure->lab, host}, WB_LAB_PATIENCE_SECONDS,
                       "an answer to ping", &figure->err);
}

int64_t wb_arbra_counter(struct wb_arbra *figure, int place, const char *server, const char *name) {
    struct wb_buffer records = {0};
    struct wb_cursor line, word;
    int64_t found = -1;
    uint64_t value;

    if (wb_arbra_enter(figure, place))
        wb_realm_ask(server, WB_REALM_STATUS, wb_cursor_of(NULL, 0), &records, NULL);
    for (struct wb_cursor rest = wb_buffer_cursor(&records); wb_take_sized16(&rest, &line);)
        if (wb_take_until(&line, ' ', &word) && wb_text_is(word, name) &&
            wb_decimal_parse(line, INT64_MAX, &value))
            found = (int64_t)value;
    wb_buffer_free(&records);
    return found;
}

static bool has_programs(struct wb_error *err) {
    static const char *const needs[][2] = {
        {"ip", "iproute2"}, {"ping", "iputils-ping"}, {"bird", "bird2"}};

    for (size_t i = 0; i < WB_COUNT(needs); i++)
        if (!wb_lab_has_program(needs[i][0]))
            return wb_fail(err, NULL, "%s is not installed; Debian's package is %s", needs[i][0],
                           needs[i][1]);
    return true;
}

bool wb_arbra_open(struct wb_arbra *figure, unsigned hold_seconds) {
    figure->lab = has_programs(&figure->err) ? wb_lab_open(&figure->err) : NULL;
    bool done = figure->lab != NULL && wb_arbra_make_spaces(figure) && start_registry(figure);

    for (int place = WB_TAR1; done && place <= WB_TAR3; place++)
        done = start_transit(figure, place, hold_seconds);
    for (int place = WB_TAR1; done && place <= WB_TAR3; place++)
        done = wb_arbra_map(figure, stub_of(place), place, place != WB_TAR3, NULL);
    return done && wb_arbra_address_host(figure, WB_SAR4) &&
           wb_arbra_address_host(figure, WB_SAR5) &&
           wb_arbra_ping(figure, wb_arbra_far_host(figure));
}

int wb_arbra_close(struct wb_arbra *figure, bool done) {
    fflush(stdout);
    int status = wb_realm_exit(done, WB_EXIT_FAILED, &figure->err);
    wb_lab_close(figure->lab);
    for (int place = WB_TAR1; place < WB_PLACE_COUNT; place++) {
        wb_realm_key_free(&figure->keys[place]);
        if (figure->spaces[place] > 0)
            close(figure->spaces[place]);
    }
    return status;
}
