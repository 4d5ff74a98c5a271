#include "rp/daemon/daemon.h"

#include "base/log.h"
#include "base/scheme.h"
#include "base/system.h"
#include "base/transport/listen.h"
#include "rp/daemon/state.h"
#include "rp/http/api.h"

#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <malloc.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <unistd.h>

enum {
    RTR_PORT = 3323,
    QUERY_PORT = 3324,
    HTTP_PORT = 8323,
    /* A router that hears "no data" stays away for ten minutes. So routers wait in the listen
     * queue until there is a set, or a run has failed, or this long has passed. */
    STARTUP_GRACE_SECONDS = 5,
    GOODBYE_MS = 200,
    LARGE_BLOCK_SIZE = 1 << 20,
};

/* Routers may now connect. */
static void become_ready(struct wb_daemon *daemon) {
    if (daemon->is_ready || daemon->stopping)
        return;
    daemon->is_ready = true;
    wb_service_open(daemon->rtr);
    wb_manager_notify(daemon->manager, "READY=1");
}

static void announce(struct wb_daemon *daemon, const struct wb_edition *edition) {
    const struct wb_snapshot *snapshot = edition->snapshot;
    uint32_t serial = wb_rtr_feed_serial(edition->feed);
    size_t announced = 0, withdrawn = 0;
    if (daemon->changed == 0 || serial != daemon->serial) {
        wb_rtr_feed_step(edition->feed, &announced, &withdrawn);
        daemon->serial = serial;
        daemon->changed = wb_now();
    }
    char *text = wb_format("serving %zu VRPs, %zu router keys and %zu ASPAs at serial %" PRIu32,
                           snapshot->vrp_count, snapshot->key_count, snapshot->aspa_count, serial);
    wb_log(WB_LOG_INFO, "%s (+%zu -%zu)", text, announced, withdrawn);
    wb_manager_notify(daemon->manager, "STATUS=%s", text);
    free(text);
}

static void swap_in(struct wb_daemon *daemon, struct wb_edition *edition) {
    if (edition->feed == NULL)
        wb_manager_notify(daemon->manager, "STATUS=%s", wb_health_text(edition->health));
    else if (edition->feed != daemon->rtr_cache.feed)
        announce(daemon, edition);
    daemon->health = edition->health;
    wb_rtr_cache_set(&daemon->rtr_cache, edition->feed);
    wb_query_cache_set(&daemon->query_cache, edition->snapshot,
                       wb_buffer_cursor(&edition->changes));
    wb_rp_evidence_free(daemon->query_cache.data.evidence);
    daemon->query_cache.data.evidence = edition->evidence;
    edition->evidence = NULL;
    wb_service_wake(daemon->rtr);
    wb_service_wake(daemon->query);
}

static void on_doorbell(int doorbell, short events, void *user) {
    struct wb_daemon *daemon = user;
    (void)events;
    eventfd_read(doorbell, &(eventfd_t){0});
    wb_reload_collect(daemon);

    struct wb_edition edition;
    if (wb_publisher_take(daemon->publisher, &edition)) {
        swap_in(daemon, &edition);
        wb_edition_free(&edition);
        become_ready(daemon);
    }
    wb_findings_release(daemon->findings);
    daemon->findings = wb_refresher_findings(daemon->refresher);

    struct wb_refresh_status refresh;
    wb_refresher_status(daemon->refresher, &refresh);
    bool has_findings = daemon->findings != NULL && daemon->findings->issuers.count != 0;
    if (refresh.failures != 0 && !has_findings)
        become_ready(daemon);
}

static void on_grace_over(int unused, short events, void *user) {
    (void)unused, (void)events;
    become_ready(user);
}

static void on_watchdog(int unused, short events, void *user) {
    const struct wb_daemon *daemon = user;
    (void)unused, (void)events;
    wb_manager_notify(daemon->manager, "WATCHDOG=1");
}

static void begin_stopping(struct wb_daemon *daemon, int number) {
    if (daemon->stopping)
        return;
    daemon->stopping = true;
    wb_log(WB_LOG_INFO, "stopping on SIG%s", sigabbrev_np(number));
    wb_manager_notify(daemon->manager, "STOPPING=1");
    wb_service_stop(daemon->rtr);
    wb_service_stop(daemon->query);
    wb_service_stop(daemon->http);
    bool has_last_words = wb_service_totals(daemon->rtr).clients != 0;
    event_base_loopexit(daemon->loop, &(struct timeval){0, has_last_words ? GOODBYE_MS * 1000 : 0});
}

static void on_signal(int number, short events, void *user) {
    struct wb_daemon *daemon = user;
    (void)events;
    if (number == SIGUSR1)
        wb_refresher_request(daemon->refresher);
    else if (number == SIGHUP)
        wb_reload_request(daemon);
    else
        begin_stopping(daemon, number);
}

static void watch(struct wb_daemon *daemon, int source, short events, event_callback_fn callback,
                  const struct timeval *timeout) {
    struct event *event = event_new(daemon->loop, source, events, callback, daemon);
    if (event == NULL || event_add(event, timeout) != 0)
        wb_out_of_memory();
    *WB_PUSH(&daemon->events) = event;
}

static void log_for_libevent(int severity, const char *message) {
    wb_log(severity == EVENT_LOG_ERR ? WB_LOG_ERROR : WB_LOG_DEBUG, "libevent: %s", message);
}

static bool make_loop(struct wb_daemon *daemon, struct wb_error *err) {
    static const int signals[] = {SIGTERM, SIGINT, SIGHUP, SIGUSR1};
    event_set_log_callback(log_for_libevent);
    daemon->doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (daemon->doorbell < 0 || (daemon->loop = event_base_new()) == NULL)
        return wb_fail(err, NULL, "cannot make an event loop: %s", strerror(errno));
    for (size_t i = 0; i < WB_COUNT(signals); i++)
        watch(daemon, signals[i], EV_SIGNAL | EV_PERSIST, on_signal, NULL);
    watch(daemon, daemon->doorbell, EV_READ | EV_PERSIST, on_doorbell, NULL);
    watch(daemon, -1, 0, on_grace_over, &(struct timeval){STARTUP_GRACE_SECONDS, 0});
    if (getenv("WATCHDOG_USEC") != NULL)
        watch(daemon, -1, EV_PERSIST, on_watchdog, &(struct timeval){1, 0});
    daemon->rtr = wb_service_new(daemon->loop, &wb_rtr_protocol, &daemon->rtr_cache);
    daemon->query = wb_service_new(daemon->loop, &wb_query_protocol, &daemon->query_cache);
    daemon->site = wb_api_new(daemon);
    daemon->http = wb_service_new(daemon->loop, &wb_http_protocol, daemon->site);
    return true;
}

static bool bind_ports(struct wb_daemon *daemon, struct wb_error *err) {
    const struct wb_listen_settings *at = &daemon->config.settings->listen;
    const struct {
        struct wb_service *service;
        struct wb_listen_option option;
        struct wb_text_list texts;
    } rows[] = {
        {daemon->rtr, {"rtr", RTR_PORT}, at->rtr},
        {daemon->rtr, {"rtr-tls", .is_tls = true}, at->rtr_tls},
        {daemon->query, {"query", QUERY_PORT}, at->query},
        {daemon->query, {"query-tls", .is_tls = true}, at->query_tls},
        {daemon->http, {"http", HTTP_PORT}, at->http},
    };
    for (size_t i = 0; i < WB_COUNT(rows); i++)
        if (!wb_service_listen(rows[i].service, &rows[i].option, rows[i].texts, err))
            return false;
    return true;
}

static bool drop_root(struct wb_daemon *daemon, struct wb_error *err) {
    const char *user = daemon->config.settings->listen.user;
    if (user == NULL) {
        if (geteuid() == 0)
            wb_log(WB_LOG_WARNING,
                   "running as root; --user gives that up once the ports are bound");
        return true;
    }
    if (!wb_become_user(user, err))
        return false;
    daemon->config.tls_stamp = wb_config_tls_stamp(&daemon->config);
    return true;
}

void wb_daemon_configure_servers(struct wb_daemon *daemon) {
    const struct wb_daemon_settings *settings = daemon->config.settings;
    daemon->rtr_cache.settings = daemon->config.rtr;
    wb_service_configure(daemon->rtr, &settings->clients, daemon->config.tls);
    wb_service_configure(daemon->query, &settings->clients, daemon->config.tls);
    wb_service_configure(daemon->http, &settings->clients, NULL);
}

/* The first serial is random too, so that a router from before a restart is told to start over
 * even in the one case in 65,536 that the session ID comes up again. */
static bool start_threads(struct wb_daemon *daemon, struct wb_error *err) {
    const struct wb_daemon_settings *settings = daemon->config.settings;
    uint64_t random[2];
    if (getrandom(random, sizeof random, 0) != sizeof random)
        return wb_fail(err, NULL, "cannot get random numbers: %s", strerror(errno));
    daemon->query_cache.state.session = random[0];
    daemon->rtr_cache.session_id = (uint16_t)random[1];
    uint32_t first_serial = (uint32_t)(random[1] >> 40);

    daemon->publisher =
        wb_publisher_start(&daemon->config.policy, daemon->maker, first_serial, daemon->doorbell);
    daemon->refresher = wb_refresher_start(&settings->source, wb_daemon_refresh_interval(settings),
                                           daemon->publisher, daemon->doorbell, err);
    daemon->query_cache.data.read_object = wb_refresher_read_object;
    daemon->query_cache.data.user = daemon->refresher;
    return daemon->refresher != NULL;
}

/* Left to itself, glibc comes to put large arrays on its heaps, and then keeps the room that
 * replaced snapshots leave there. */
static void return_large_blocks(void) {
    mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK_SIZE);
    mallopt(M_TRIM_THRESHOLD, 2 * LARGE_BLOCK_SIZE);
    /* Under another allocator, the first trim sets glibc's up, which two threads must not race to
     * do. */
    malloc_trim(0);
}

/* An edition holds the evidence of one scheme: the first that is on. */
static bool open_scheme(struct wb_daemon *daemon, struct wb_error *err) {
    struct wb_scheme_use use = {0};
    while (daemon->maker.scheme == NULL &&
           wb_next_scheme(daemon->call, daemon->call->settings, &use)) {
        if (use.scheme->rp != NULL &&
            !use.scheme->rp->open(use.settings, &daemon->maker.state, err))
            return false;
        if (daemon->maker.state != NULL)
            daemon->maker.scheme = use.scheme->rp;
    }
    return true;
}

/* Root's rights serve only to read private keys and to bind the ports. */
static enum wb_exit start(struct wb_daemon *daemon, struct wb_error *err) {
    return_large_blocks();
    wb_raise_descriptor_limit();
    if (!wb_config_load_tls(&daemon->config, NULL, err) || !open_scheme(daemon, err))
        return WB_EXIT_USAGE;
    if (!make_loop(daemon, err) || !bind_ports(daemon, err) || !drop_root(daemon, err))
        return WB_EXIT_FAILED;
    if (!wb_config_load_policy(&daemon->config, err) || !start_threads(daemon, err))
        return WB_EXIT_USAGE;
    wb_daemon_configure_servers(daemon);
    wb_service_open(daemon->query);
    wb_service_open(daemon->http);
    wb_log(WB_LOG_INFO, "waybill " WB_VERSION " has started");
    wb_manager_notify(daemon->manager, "STATUS=%s", wb_health_text(daemon->health));
    return WB_EXIT_DONE;
}

static void finish(struct wb_daemon *daemon) {
    wb_service_free(daemon->rtr);
    wb_service_free(daemon->query);
    wb_service_free(daemon->http);
    wb_api_free(daemon->site);
    wb_worker_stop(&daemon->reload.worker);
    wb_worker_destroy(&daemon->reload.worker);
    wb_refresher_stop(daemon->refresher);
    wb_publisher_stop(daemon->publisher);
    if (daemon->maker.scheme != NULL)
        daemon->maker.scheme->close(daemon->maker.state);

    wb_rtr_cache_set(&daemon->rtr_cache, NULL);
    wb_query_cache_free(&daemon->query_cache);
    wb_findings_release(daemon->findings);
    wb_config_free(&daemon->reload.config);
    wb_config_free(&daemon->config);
    wb_invocation_free(daemon->source_settings);

    for (size_t i = 0; i < daemon->events.count; i++)
        event_free(daemon->events.items[i]);
    free(daemon->events.items);
    if (daemon->loop != NULL)
        event_base_free(daemon->loop);
    if (daemon->doorbell >= 0)
        close(daemon->doorbell);
    if (daemon->manager >= 0)
        close(daemon->manager);
}

int wb_daemon_run(const struct wb_invocation *call) {
    struct wb_error err = {0};
    char text[WB_ERROR_TEXT_SIZE];
    if (!wb_daemon_settings_check(call->settings, &err))
        return wb_usage_error(call, "%s", wb_error_text(&err, text));

    struct wb_daemon daemon = {
        .call = call,
        .config = wb_config_of(call),
        .doorbell = -1,
        .manager = wb_manager_connect(),
        .health = WB_HEALTH_NO_DATA,
        .started = wb_now(),
    };
    wb_worker_init(&daemon.reload.worker);
    enum wb_exit status = start(&daemon, &err);
    if (status == WB_EXIT_DONE && event_base_dispatch(daemon.loop) < 0) {
        wb_error_set(&err, NULL, "the event loop failed: %s", strerror(errno));
        status = WB_EXIT_FAILED;
    }
    if (status != WB_EXIT_DONE)
        wb_log_error(WB_LOG_ERROR, &err);
    finish(&daemon);
    return status;
}
