#include "router-ext/relay/relay.h"

#include "base/clock.h"
#include "base/system.h"
#include "base/transport/service.h"
#include "router-ext/relay/monitor.h"
#include "router-ext/relay/outbound.h"

#include <signal.h>
#include <unistd.h>

enum {
    TICKS_PER_SECOND = 4
};

static size_t session_count(const struct wb_relay *relay) {
    return relay->settings != NULL ? relay->settings->sessions.count : 0;
}

struct wb_link *wb_relay_link(const struct wb_relay *relay, const struct wb_session *session) {
    for (size_t i = relay->links.count; i-- != 0;)
        if (relay->links.items[i]->session == session &&
            relay->links.items[i]->state == WB_LINK_ESTABLISHED)
            return relay->links.items[i];
    return NULL;
}

/* Connections */

static void free_link_at(struct wb_relay *relay, size_t index) {
    struct wb_link **links = relay->links.items;
    wb_link_free(links[index]);
    memmove(links + index, links + index + 1, (--relay->links.count - index) * sizeof *links);
}

/* Frees the links that have closed, and the oldest of those that are slow to. */
static void sweep_links(struct wb_relay *relay) {
    size_t closing = 0, most_closing = WB_MAX_LINKS_PER_SESSION * (session_count(relay) + 16);

    for (size_t i = relay->links.count; i-- != 0;) {
        enum wb_link_state state = relay->links.items[i]->state;
        if (state == WB_LINK_CLOSED || (state == WB_LINK_CLOSING && ++closing > most_closing))
            free_link_at(relay, i);
    }
}

/* A newcomer displaces the oldest connection that has not become a session. */
static bool make_room(struct wb_relay *relay, const struct wb_session *session) {
    size_t count = 0, oldest = SIZE_MAX;

    sweep_links(relay);
    for (size_t i = relay->links.count; i-- != 0;) {
        const struct wb_link *link = relay->links.items[i];
        count += link->session == session;
        if (link->session == session && link->state != WB_LINK_ESTABLISHED)
            oldest = i;
    }
    if (count >= WB_MAX_LINKS_PER_SESSION && oldest != SIZE_MAX)
        free_link_at(relay, oldest);
    return count < WB_MAX_LINKS_PER_SESSION || oldest != SIZE_MAX;
}

static void on_connection(void *user, size_t index, enum wb_side side, int socket) {
    struct wb_relay *relay = user;
    struct wb_session *session = relay->sessions[index];

    if (!make_room(relay, session)) {
        wb_session_log_failure(session, "refused a connection from the %s: %d are established",
                               wb_side_names[side], WB_MAX_LINKS_PER_SESSION);
        close(socket);
        return;
    }
    struct wb_link *link = wb_link_new(&relay->context, session, side, socket);
    if (link != NULL)
        *WB_PUSH(&relay->links) = link;
}

/* The router */

static void on_change(void *user, const struct wb_change *change) {
    struct wb_relay *relay = user;
    for (size_t i = 0; i < relay->links.count; i++) {
        struct wb_link *link = relay->links.items[i];
        if (link->has_lanes) {
            wb_inbound_change(&link->inbound, change);
            wb_outbound_change(&link->outbound, change);
        }
    }
}

static void on_router_event(void *user, const struct wb_event *event) {
    struct wb_relay *relay = user;

    relay->log_event(NULL, event);
    for (size_t i = 0; event->kind == WB_EVENT_EXPIRED && i < relay->links.count; i++)
        if (relay->links.items[i]->has_lanes)
            wb_inbound_lapse(&relay->links.items[i]->inbound);
}

/* They take turns at being first, so that a busy one cannot keep the RP to itself. */
static void work_waiting_links(struct wb_relay *relay) {
    relay->turn++;
    for (size_t i = 0; i < relay->links.count; i++) {
        struct wb_link *link = relay->links.items[(relay->turn + i) % relay->links.count];
        if (link->has_lanes &&
            (link->inbound.lane.first != NULL || link->outbound.first != NULL ||
             link->inbound.rib.due_count != 0 || link->outbound.signed_routes.due_count != 0))
            wb_link_work(link);
    }
}

static void announce_readiness(struct wb_relay *relay) {
    if (!relay->has_been_ready && wb_router_stats(relay->context.router)->ready) {
        relay->has_been_ready = true;
        wb_log(WB_LOG_INFO, "ready to judge routes");
    }
}

static void on_router_readable(evutil_socket_t socket, short what, void *user) {
    struct wb_relay *relay = user;
    (void)socket, (void)what;
    wb_router_process(relay->context.router);
    announce_readiness(relay);
    work_waiting_links(relay);
}

static void on_chores_done(evutil_socket_t socket, short what, void *user) {
    struct wb_relay *relay = user;
    (void)socket, (void)what;
    wb_paths_collect(&relay->paths);
    work_waiting_links(relay);
}

static void tick_second(struct wb_relay *relay) {
    bool ready = wb_router_stats(relay->context.router)->ready;

    wb_manager_notify(relay->manager, "WATCHDOG=1");
    wb_listeners_tick(&relay->listeners);
    for (size_t i = 0; i < session_count(relay); i++)
        wb_log_limit_tick(&relay->sessions[i]->route_log, relay->sessions[i]->settings.name);
    for (size_t i = 0; i < relay->links.count; i++) {
        struct wb_link *link = relay->links.items[i];
        if (!link->has_lanes)
            continue;
        wb_inbound_tick(&link->inbound, ready);
        wb_paths_review(&link->inbound.lane, &link->inbound.rib);
        wb_paths_review(&link->outbound, &link->outbound.signed_routes);
    }
    work_waiting_links(relay);
}

static void on_tick(evutil_socket_t socket, short what, void *user) {
    struct wb_relay *relay = user;
    (void)socket, (void)what;
    for (size_t i = 0; i < relay->links.count; i++)
        wb_link_tick(relay->links.items[i]);
    sweep_links(relay);
    if (++relay->ticks % TICKS_PER_SECOND == 0)
        tick_second(relay);
}

/* Settings */

static const struct wb_session_settings *find_settings(const struct wb_relay_settings *settings,
                                                       const char *name) {
    for (size_t i = 0; i < settings->sessions.count; i++)
        if (strcmp(settings->sessions.items[i].name, name) == 0)
            return &settings->sessions.items[i];
    return NULL;
}

/* Brings a session in line with its new settings, or ends it if there are none. */
static void update_session(struct wb_relay *relay, struct wb_session *session,
                           const struct wb_session_settings *settings) {
    bool goes_on = settings != NULL && wb_session_settings_agree(&session->settings, settings);
    bool sign_again =
        goes_on && !wb_path_settings_sign_alike(&session->settings.paths, &settings->paths);
    bool judge_again = settings != NULL && wb_session_adopt(session, settings);

    if (!goes_on)
        wb_session_log(session, WB_LOG_INFO, "%s",
                       settings != NULL ? "restarted under new settings" : "removed");
    for (size_t i = 0; i < relay->links.count; i++) {
        struct wb_link *link = relay->links.items[i];
        if (link->session != session)
            continue;
        link->inbound.hold_time = relay->context.verdict_hold_time;
        if (!goes_on)
            wb_link_cease(link, settings != NULL ? WB_BGP_RECONFIGURED : WB_BGP_DECONFIGURED);
        else if (judge_again && link->has_lanes)
            wb_inbound_change(&link->inbound, &(struct wb_change){.all = true});
        if (sign_again && link->has_lanes)
            wb_outbound_sign_afresh(&link->outbound);
    }
}

static void replace_sessions(struct wb_relay *relay, const struct wb_relay_settings *settings) {
    struct wb_session **sessions = wb_alloc(settings->sessions.count, sizeof *sessions);

    for (size_t i = 0; i < session_count(relay); i++) {
        struct wb_session *session = relay->sessions[i];
        const struct wb_session_settings *new = find_settings(settings, session->settings.name);
        update_session(relay, session, new);
        if (new != NULL)
            sessions[new - settings->sessions.items] = session;
        else
            wb_session_free(session);
    }
    for (size_t i = 0; i < settings->sessions.count; i++)
        if (sessions[i] == NULL)
            sessions[i] = wb_session_new(&settings->sessions.items[i]);
    free(relay->sessions);
    relay->sessions = sessions;
}

static bool configure_router(struct wb_relay *relay, struct wb_router_config config,
                             struct wb_error *err) {
    char cause[WB_MESSAGE_SIZE];

    relay->log_event = config.on_event;
    config.on_event = on_router_event;
    config.on_change = on_change;
    config.user = relay;
    bool done = relay->context.router == NULL
                    ? (relay->context.router = wb_router_new(&config, cause)) != NULL
                    : wb_router_configure(relay->context.router, &config, cause);
    if (done)
        relay->context.verdict_hold_time = config.hold_time;
    return done || wb_fail(err, NULL, "%s", cause);
}

static void free_settings(struct wb_relay_settings *settings) {
    if (settings != NULL)
        wb_relay_settings_free(settings);
    free(settings);
}

/* Runs once, with the BGP ports bound and before the router can start a thread. */
static bool set_up_process(struct wb_relay *relay, const struct wb_relay_options *options,
                           struct wb_error *err) {
    return wb_relay_serve_http(relay, options->http, err) &&
           (options->user == NULL || wb_become_user(options->user, err));
}

/* Changes everything or nothing. Returns the exit status that a failure calls for at the start. */
static enum wb_exit configure(struct wb_relay *relay, const struct wb_invocation *call,
                              struct wb_error *err) {
    struct wb_relay_settings *settings = WB_NEW(struct wb_relay_settings);
    enum wb_exit status = WB_EXIT_USAGE;

    if (wb_relay_settings_read(call, settings, err) && wb_listeners_check(settings, err)) {
        if (!wb_listeners_prepare(&relay->listeners, settings, err) ||
            (relay->settings == NULL && !set_up_process(relay, call->settings, err)))
            status = WB_EXIT_FAILED;
        else if (configure_router(relay, settings->router, err))
            status = WB_EXIT_DONE;
    }
    if (status != WB_EXIT_DONE) {
        wb_listeners_commit(&relay->listeners, relay->settings);
        free_settings(settings);
        return status;
    }
    replace_sessions(relay, settings);
    wb_listeners_commit(&relay->listeners, settings);
    free_settings(relay->settings);
    relay->settings = settings;
    return WB_EXIT_DONE;
}

static void log_state(const struct wb_relay *relay, const char *lead) {
    wb_log(WB_LOG_INFO, "%s %zu session%s in mode %s", lead, session_count(relay),
           session_count(relay) == 1 ? "" : "s", wb_mode_names[relay->settings->router.mode]);
}

static void on_reload(evutil_socket_t signal, short what, void *user) {
    struct wb_relay *relay = user;
    struct wb_error err = {0};
    struct wb_invocation *call = wb_invocation_reread(relay->call, &err);
    char text[WB_ERROR_TEXT_SIZE];

    (void)signal, (void)what;
    relay->last_reload_failed = call == NULL || configure(relay, call, &err) != WB_EXIT_DONE;
    if (relay->last_reload_failed) {
        err.object = relay->call->config_path;
        wb_log(WB_LOG_ERROR, "%s; the settings stay as they were", wb_error_text(&err, text));
    } else {
        wb_invocation_apply_logging(call);
        log_state(relay, "reloaded:");
        work_waiting_links(relay);
    }
    wb_invocation_free(call);
}

/* Running */

static void on_stop(evutil_socket_t signal, short what, void *user) {
    struct wb_relay *relay = user;
    (void)signal, (void)what;
    event_base_loopbreak(relay->context.events);
}

static void add_event(struct wb_relay *relay, int source, short what, event_callback_fn callback,
                      const struct timeval *period) {
    struct event *event =
        event_new(relay->context.events, source, (short)(what | EV_PERSIST), callback, relay);
    if (event == NULL || event_add(event, period) != 0)
        wb_out_of_memory();
    *WB_PUSH(&relay->events) = event;
}

static enum wb_exit start(struct wb_relay *relay, struct wb_error *err) {
    signal(SIGPIPE, SIG_IGN);
    wb_raise_descriptor_limit();
    relay->manager = wb_manager_connect();
    wb_paths_start(&relay->paths);
    relay->context.paths = &relay->paths;
    add_event(relay, relay->paths.crew.bell, EV_READ, on_chores_done, NULL);
    add_event(relay, SIGHUP, EV_SIGNAL, on_reload, NULL);
    add_event(relay, SIGTERM, EV_SIGNAL, on_stop, NULL);
    add_event(relay, SIGINT, EV_SIGNAL, on_stop, NULL);
    add_event(relay, -1, 0, on_tick, &(struct timeval){.tv_usec = 1000000 / TICKS_PER_SECOND});

    enum wb_exit status = configure(relay, relay->call, err);
    if (status != WB_EXIT_DONE)
        return status;
    add_event(relay, wb_router_fd(relay->context.router), EV_READ, on_router_readable, NULL);
    log_state(relay, "relaying");
    wb_manager_notify(relay->manager, "READY=1");
    return WB_EXIT_DONE;
}

/* No NOTIFICATION is sent, so that graceful restart can bridge a restart of the relay. */
static void stop(struct wb_relay *relay) {
    wb_manager_notify(relay->manager, "STOPPING=1");
    if (relay->manager >= 0)
        close(relay->manager);
    wb_service_free(relay->http);
    while (relay->links.count != 0)
        free_link_at(relay, relay->links.count - 1);
    free(relay->links.items);
    wb_listeners_commit(&relay->listeners, NULL);
    for (size_t i = 0; i < session_count(relay); i++)
        wb_session_free(relay->sessions[i]);
    free(relay->sessions);
    free_settings(relay->settings);
    for (size_t i = 0; i < relay->events.count; i++)
        event_free(relay->events.items[i]);
    free(relay->events.items);
    wb_paths_stop(&relay->paths);
    wb_router_free(relay->context.router);
    event_base_free(relay->context.events);
}

int wb_relay_run(const struct wb_invocation *call) {
    struct wb_relay relay = {.call = call, .context.events = event_base_new(), .started = wb_now()};
    struct wb_error err = {0};
    char text[WB_ERROR_TEXT_SIZE];

    if (relay.context.events == NULL)
        wb_out_of_memory();
    relay.listeners = (struct wb_listeners){relay.context.events, on_connection, &relay};
    enum wb_exit status = start(&relay, &err);
    if (status == WB_EXIT_USAGE)
        wb_usage_error(call, "%s", wb_error_text(&err, text));
    else if (status == WB_EXIT_FAILED)
        wb_log_error(WB_LOG_ERROR, &err);
    else if (event_base_dispatch(relay.context.events) != 0)
        status = WB_EXIT_FAILED;
    stop(&relay);
    return status;
}
