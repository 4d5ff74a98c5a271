/* The paper's table sizes, and the routers' throughput beside that of a forwarder that only copies
 * packets between a TUN device and UDP, over the same links. */
#include "base/clock.h"
#include "bench/lab/usage.h"
#include "bench/report/print.h"
#include "bench/report/stats.h"
#include "schemes/realm/lab/figure.h"
#include "schemes/realm/lab/tables.h"
#include "schemes/realm/net/daemon.h"
#include "schemes/realm/router/packet.h"
#include "schemes/realm/router/ports.h"

#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define BARE_HOST "fd01::5"

enum {
    HOLD_SECONDS = 90,
    BARE_PORT = 3344,
    MAX_ROUNDS = 99,
    MIB = 1 << 20,
};

struct settings {
    const char *mrt;
    uint64_t mebibytes, rounds;
    bool no_forwarding, json;
};

struct contender {
    const char *name, *host;
    pid_t pids[2];
    double rates[MAX_ROUNDS], costs[MAX_ROUNDS]; /* Bytes a second, and CPU seconds a GiB. */
};

static _Noreturn void copy_packets(int tun, int udp, const struct wb_address *peer) {
    static uint8_t packet[WB_REALM_MAX_PACKET];
    struct pollfd ends[] = {{tun, POLLIN}, {udp, POLLIN}};
    ssize_t size;

    for (;;) {
        poll(ends, WB_COUNT(ends), -1);
        for (int i = 0; ends[0].revents && i < WB_REALM_BATCH &&
                        (size = read(tun, packet, sizeof packet)) >= 0;
             i++)
            sendto(udp, packet, (size_t)size, 0, (const struct sockaddr *)&peer->storage,
                   peer->size);
        for (int i = 0; ends[1].revents && i < WB_REALM_BATCH &&
                        (size = recv(udp, packet, sizeof packet, 0)) >= 0;
             i++)
            if (write(tun, packet, (size_t)size) < 0)
                break;
    }
}

/* The host of stub N is fd01::N. Its packets are as large as those in the routers' tunnel. */
static bool start_bare(struct wb_arbra *figure, int place, pid_t *pid) {
    int other = WB_TAR1 + WB_TAR2 - place, stub = place == WB_TAR1 ? WB_SAR4 : WB_SAR5;
    struct wb_error *err = &figure->err;
    struct wb_address own, peer;
    pid_t parent = getpid();

    if (!wb_address_parse(wb_arbra_endpoint(figure, place, other, BARE_PORT), &own, err) ||
        !wb_address_parse(wb_arbra_endpoint(figure, other, place, BARE_PORT), &peer, err) ||
        !wb_arbra_enter(figure, place))
        return false;
    int tun = wb_realm_open_tun("bare0", err), udp = tun >= 0 ? wb_realm_open_udp(&own, err) : -1;
    *pid = udp >= 0 ? fork() : 0;
    if (udp >= 0 && *pid == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
            _exit(1);
        copy_packets(tun, udp, &peer);
    }
    close(tun);
    close(udp);
    return udp >= 0 && (*pid > 0 || wb_fail(err, NULL, "cannot start a process")) &&
           wb_arbra_ip(
               figure, place,
               "route add fd01::/64 dev bare0 table 100\nroute add fd01::%d via fd00:%d%d::%d\n",
               stub, place, stub, stub) &&
           wb_arbra_ip(
               figure, stub,
               "address add fd01::%d/128 dev lo nodad\nroute add fd01::/64 via fd00:%d%d::%d src "
               "fd01::%d mtu 1412\n",
               stub, place, stub, place, stub);
}

static double cpu_seconds(const struct contender *contender) {
    return wb_cpu_seconds_of(contender->pids[0]) + wb_cpu_seconds_of(contender->pids[1]);
}

static bool time_round(struct wb_arbra *figure, struct contender *contender, uint64_t size,
                       size_t round) {
    double cpu = cpu_seconds(contender);
    uint64_t start = wb_monotonic_ns();
    bool done = wb_arbra_transfer(figure, contender->host, size);

    contender->rates[round] = (double)size * WB_NS_PER_SECOND / (double)(wb_monotonic_ns() - start);
    contender->costs[round] = (cpu_seconds(contender) - cpu) * 1024 * MIB / (double)size;
    return done;
}

static void report(const struct contender contenders[2], size_t rounds, struct wb_sheet *sheet) {
    static const struct wb_sheet_column columns[] = {
        {"forwarder", "Forwarder", WB_UNIT_TEXT},
        {"bytes_per_second", "A second", WB_UNIT_BYTES},
        {"slowest", "Slowest", WB_UNIT_BYTES},
        {"fastest", "Fastest", WB_UNIT_BYTES},
        {"share", "Of bare", WB_UNIT_SHARE},
        {"cpu_seconds_per_gib", "CPU a GiB", WB_UNIT_SECONDS},
        {NULL}};
    double bare = wb_spread_of(contenders[0].rates, rounds).median;

    *sheet = (struct wb_sheet){"forwarding", "One TCP connection through two forwarders (medians)",
                               columns};
    for (size_t i = 0; i < 2; i++) {
        struct wb_spread rate = wb_spread_of(contenders[i].rates, rounds);
        WB_SHEET_ADD(sheet, {.text = contenders[i].name}, {rate.median}, {rate.least}, {rate.most},
                     {rate.median / bare}, {wb_spread_of(contenders[i].costs, rounds).median});
    }
}

static int measure_forwarding(const struct settings *settings, struct wb_sheet *sheet) {
    struct contender contenders[2] = {{"bare", BARE_HOST}, {"realm"}};
    struct wb_arbra figure = {0};
    bool done = wb_arbra_open(&figure, HOLD_SECONDS);

    contenders[1].host = done ? wb_arbra_far_host(&figure) : NULL;
    for (int i = 0; done && i < 2; i++) {
        contenders[1].pids[i] = wb_child_pid(figure.routers[WB_TAR1 + i]);
        done = start_bare(&figure, WB_TAR1 + i, &contenders[0].pids[i]);
    }
    for (size_t i = 0; done && i < 2; i++) /* Neighbour and MTU discovery are not to be timed. */
        done = wb_arbra_ping(&figure, contenders[i].host) &&
               wb_arbra_transfer(&figure, contenders[i].host, MIB);
    for (size_t turn = 0; done && turn < 2 * settings->rounds; turn++)
        done = time_round(&figure, &contenders[turn % 2], settings->mebibytes * MIB, turn / 2);
    if (done)
        report(contenders, settings->rounds, sheet);
    for (size_t i = 0; i < 2; i++)
        if (contenders[0].pids[i] > 0 && kill(contenders[0].pids[i], SIGKILL) == 0)
            waitpid(contenders[0].pids[i], NULL, 0);
    return wb_arbra_close(&figure, done);
}

static int run(const struct wb_invocation *call) {
    const struct settings *settings = call->settings;
    struct wb_sheet sheets[3] = {0};
    struct wb_error err = {0};
    size_t count = settings->mrt != NULL ? 2 : 0;

    if (settings->mrt == NULL && settings->no_forwarding)
        return wb_usage_error(call, "--no-forwarding leaves nothing to do without --mrt");
    if (settings->mrt != NULL && !wb_realm_measure_tables(settings->mrt, sheets, &err))
        return wb_realm_exit(false, WB_EXIT_USAGE, &err);
    int status =
        settings->no_forwarding ? WB_EXIT_DONE : measure_forwarding(settings, &sheets[count]);
    count += sheets[count].key != NULL;
    if (count != 0)
        wb_sheets_print(sheets, count, settings->json);
    return status;
}

#define AT(field) offsetof(struct settings, field)

static const struct wb_option options[] = {
    {"mrt", WB_OPTION_TEXT, AT(mrt), "FILE", "compute table sizes from this MRT table"},
    {"no-forwarding", WB_OPTION_FLAG, AT(no_forwarding), NULL, "do not measure forwarding"},
    {"mebibytes", WB_OPTION_NUMBER, AT(mebibytes), "N", "the size of a transfer", "256", 1, 16384},
    {"rounds", WB_OPTION_NUMBER, AT(rounds), "N", "transfers of each kind", "5", 1, MAX_ROUNDS},
    {"json", WB_OPTION_FLAG, AT(json), NULL, "print JSON"},
    {NULL},
};

const struct wb_command wb_bench_realm = {
    .name = "realm",
    .arguments = "[--mrt FILE] [OPTION]...",
    .summary = "size the routing tables of realms, and time their forwarding",
    .details = "Forwarding needs what `waybill demo realm` does.",
    .experimental = true,
    .groups = (const struct wb_option_group[]){{"Options", options, 0}, {NULL}},
    .settings_size = sizeof(struct settings),
    .run = run,
};
