/* The daemon on the twin: a cold start, idle refreshes, new ROAs and restarts. */
#include "bench/lab/usage.h"
#include "bench/peers/peers.h"
#include "bench/report/stats.h"
#include "bench/servers/load.h"
#include "router-ext/waybill.h"

#include <poll.h>
#include <signal.h>

#define REFRESHED "the refresh took"
#define FIRST_PRIVATE_ASN 4200000000U

enum {
    TRIES = 5,
    SETTLE_MS = 300, /* For work that a refresh hands to other threads. */
    POLL_MS = 5,
};

struct trial {
    const struct wb_arena *arena;
    const char *rtr;
    struct wb_child *daemon;
    size_t refreshes;
    struct wb_router *router;
    struct wb_route route;
};

static double seconds_since(uint64_t start_ns) {
    return (double)(wb_monotonic_ns() - start_ns) / WB_NS_PER_SECOND;
}

static bool start(struct trial *trial, struct wb_error *err) {
    const struct wb_arena *arena = trial->arena;

    trial->refreshes = 0;
    trial->daemon = wb_lab_start(arena->lab,
                                 WB_ARGV("waybill", "serve", "--tal", wb_forge_tals(arena->forge),
                                         "--cache", wb_lab_path(arena->lab, "daemon"), "--ca-file",
                                         wb_https_ca_file(arena->https), "--rtr", trial->rtr,
                                         "--query", "off", "--http", "off", "--refresh", "3600",
                                         "--rtr-notify-interval", "0", "--log-level", "debug"),
                                 err);
    return trial->daemon != NULL;
}

static bool has_refreshed(void *user) {
    struct trial *trial = user;
    size_t count = 0;

    for (const char *at = wb_child_log(trial->daemon); (at = strstr(at, REFRESHED)) != NULL; at++)
        count++;
    return count > trial->refreshes || !wb_child_running(trial->daemon);
}

static bool finish_refresh(struct trial *trial, struct wb_error *err) {
    if (!wb_lab_wait(has_refreshed, trial, WB_PEER_SECONDS, "a refresh", err))
        return false;
    trial->refreshes++;
    wb_sleep_ms(SETTLE_MS);
    return (wb_child_running(trial->daemon) && !strstr(wb_child_log(trial->daemon), "error: ")) ||
           wb_fail(err, NULL, "the daemon failed: %.200s", wb_child_log(trial->daemon));
}

static bool time_idle_refresh(struct trial *trial, double *cpu_seconds, struct wb_error *err) {
    pid_t pid = wb_child_pid(trial->daemon);
    double before = wb_cpu_seconds_of(pid);

    kill(pid, SIGUSR1);
    bool done = finish_refresh(trial, err);
    *cpu_seconds = wb_cpu_seconds_of(pid) - before;
    return done;
}

static bool route_is_valid(void *user) {
    struct trial *trial = user;

    poll(&(struct pollfd){wb_router_fd(trial->router), POLLIN}, 1, POLL_MS);
    wb_router_process(trial->router);
    return wb_router_judge(trial->router, &trial->route)->origin == WB_ORIGIN_VALID;
}

static bool wait_for_router(struct trial *trial, const struct wb_vrp *vrp, struct wb_error *err) {
    trial->route = (struct wb_route){sizeof trial->route, {vrp->prefix.family}, vrp->asn};
    trial->route.prefix.length = vrp->prefix.length;
    memcpy(trial->route.prefix.address, vrp->prefix.address, sizeof vrp->prefix.address);
    return wb_lab_wait(route_is_valid, trial, WB_LAB_PATIENCE_SECONDS, "the router", err);
}

/* From the signal that starts a poll, until the route is valid in the router's own table. */
static bool time_new_roa(struct trial *trial, uint32_t asn, double *seconds, struct wb_error *err) {
    struct wb_vrp vrp = trial->arena->twin.sample_vrp;

    vrp.asn = asn;
    wb_forge_add_roa(trial->arena->twin.sample_ca, NULL, &vrp, 1);
    if (!wb_forge_publish(trial->arena->forge, err))
        return false;
    uint64_t start_ns = wb_monotonic_ns();
    kill(wb_child_pid(trial->daemon), SIGUSR1);
    bool done = wait_for_router(trial, &vrp, err);
    *seconds = seconds_since(start_ns);
    return done && finish_refresh(trial, err);
}

static bool has_table(void *router) {
    wb_router_process(router);
    return wb_router_stats(router)->ready;
}

static bool connect_router(struct trial *trial, struct wb_error *err) {
    struct wb_router_config config = {sizeof config, WB_MODE_RTR, &trial->rtr, 1};
    char cause[WB_MESSAGE_SIZE];

    trial->router = wb_router_new(&config, cause);
    if (trial->router == NULL)
        return wb_fail(err, NULL, "%s", cause);
    return wb_lab_wait(has_table, trial->router, WB_LAB_PATIENCE_SECONDS, "the router", err);
}

/* From the start of the process, until a router has read the whole set. */
static bool time_restart(struct trial *trial, double *seconds, struct wb_error *err) {
    struct wb_load_result sync;
    struct wb_target target;

    wb_child_stop(trial->daemon);
    uint64_t start_ns = wb_monotonic_ns();
    if (!start(trial, err) || !wb_address_parse(trial->rtr, &target.address, err) ||
        !wb_child_wait_for_log(trial->daemon, "serving ", WB_PEER_SECONDS, err))
        return false;
    target.pid = wb_child_pid(trial->daemon);
    bool done = wb_load_sync(&target, 1, trial->arena->twin.vrps.count + TRIES, &sync, err);
    *seconds = seconds_since(start_ns);
    return done;
}

bool wb_daemon_measure(const struct wb_arena *arena, struct wb_daemon_cost *out,
                       struct wb_error *err) {
    struct trial trial = {arena, wb_lab_address(arena->lab)};
    double refreshes[TRIES], changes[TRIES], restarts[TRIES];

    err->object = "waybill serve";
    if (!start(&trial, err))
        return false;
    struct wb_memory_watch *watch = wb_memory_watch_start(wb_child_pid(trial.daemon));
    bool done = finish_refresh(&trial, err) && connect_router(&trial, err);
    for (uint32_t i = 0; done && i < TRIES; i++)
        done = time_idle_refresh(&trial, &refreshes[i], err) &&
               time_new_roa(&trial, FIRST_PRIVATE_ASN + i, &changes[i], err);
    out->memory_bytes = (double)wb_memory_watch_stop(watch);
    wb_router_free(trial.router);
    for (size_t i = 0; done && i < TRIES; i++)
        done = time_restart(&trial, &restarts[i], err);
    wb_child_stop(trial.daemon);
    if (done) {
        out->refresh_cpu_seconds = wb_spread_of(refreshes, TRIES).median;
        out->change_seconds = wb_spread_of(changes, TRIES).median;
        out->restart_seconds = wb_spread_of(restarts, TRIES).median;
    }
    return done;
}
