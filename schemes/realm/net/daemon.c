#include "schemes/realm/net/daemon.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/system.h"
#include "base/transport/listen.h"

#include <event2/event.h>
#include <inttypes.h>
#include <signal.h>

enum {
    MAX_WARNINGS_A_SECOND = 10,
    MAX_REQUESTS_A_TURN = 16,
    SETTLE_MICROSECONDS = 20000,
};

const struct wb_option wb_realm_client_options[] = {
    {"max-clients", WB_OPTION_NUMBER, offsetof(struct wb_client_limits, max_clients), "N",
     "serve at most this many clients at once", "1000", 1, 1000000},
    {"client-timeout", WB_OPTION_NUMBER, offsetof(struct wb_client_limits, timeout), "SECONDS",
     "cut off a client that is silent or stuck for this long", "30", 1, 86400},
    {NULL},
};

void wb_realm_warn(struct wb_realm_daemon *daemon, const char *what, const struct wb_error *err) {
    uint64_t second = wb_monotonic_ns() / WB_NS_PER_SECOND;
    char text[WB_ERROR_TEXT_SIZE];

    daemon->warnings = second == daemon->last_second ? daemon->warnings + 1 : 1;
    daemon->last_second = second;
    wb_log(daemon->warnings <= MAX_WARNINGS_A_SECOND ? WB_LOG_WARNING : WB_LOG_DEBUG,
           "refused %s: %s", what, wb_error_text(err, text));
}

void wb_realm_put_counter(struct wb_buffer *out, const char *name, uint64_t value) {
    wb_realm_put_line(out, "%s %" PRIu64, name, value);
}

int wb_realm_exit(bool done, enum wb_exit failure, const struct wb_error *err) {
    if (!done)
        wb_log_error(WB_LOG_ERROR, err);
    return done ? WB_EXIT_DONE : (int)failure;
}

static void answer(struct wb_realm_daemon *daemon, struct wb_realm_client *client,
                   const struct wb_realm_frame *request, struct wb_buffer *out) {
    const struct wb_realm_role *role = daemon->role;
    struct wb_error err = {0};
    bool done = true;

    if (request->type == WB_REALM_WATCH && role->feed != NULL) {
        client->is_watching = true;
        return;
    }
    if (request->type == WB_REALM_STATUS) {
        wb_realm_put_counter(out, "realms", daemon->directory.entries.count);
        wb_realm_put_counter(out, "refused_entries", daemon->refused_entries);
        wb_realm_put_counter(out, "malformed_requests", daemon->malformed_requests);
        role->status(daemon->user, out);
    } else if (role->answer != NULL &&
               (request->type == WB_REALM_PUBLISH ||
                (request->type == WB_REALM_GET && request->body.left == WB_REALM_LABEL_SIZE))) {
        done = role->answer(daemon->user, request, out, &err);
    } else {
        daemon->malformed_requests++;
        done = wb_fail(&err, NULL, "a %s does not take this request", role->name);
    }
    wb_realm_put_outcome(out, done, &err);
}

static enum wb_turn_end take_turn(void *session, void *shared, struct wb_turn *turn) {
    struct wb_realm_daemon *daemon = shared;
    struct wb_realm_client *client = session;
    struct wb_realm_frame request;

    for (size_t count = 0; !turn->stopping; count++) {
        if (turn->out->size >= WB_BURST_SIZE || (count >= MAX_REQUESTS_A_TURN && turn->out->size))
            return WB_TURN_MORE;
        enum wb_realm_framing framing = wb_realm_take_frame(&turn->in, &request, &turn->err);
        if (framing == WB_REALM_INCOMPLETE)
            return client->is_watching ? daemon->role->feed(daemon->user, client, turn)
                                       : WB_TURN_LISTEN;
        if (framing == WB_REALM_BROKEN) {
            daemon->malformed_requests++;
            wb_realm_put_outcome(turn->out, false, &turn->err);
            break;
        }
        answer(daemon, client, &request, turn->out);
    }
    return WB_TURN_CLOSE;
}

static void on_tick(evutil_socket_t unused, short what, void *user) {
    struct wb_realm_daemon *daemon = user;

    (void)unused, (void)what;
    evtimer_add(daemon->timer, &(struct timeval){.tv_sec = 1});
    if (daemon->registry.loop != NULL)
        wb_realm_uplink_tick(&daemon->registry);
    if (daemon->role->tick != NULL)
        daemon->role->tick(daemon->user);
}

static void on_stop(evutil_socket_t number, short what, void *user) {
    (void)number, (void)what;
    event_base_loopbreak(user);
}

static void watch(void *user) {
    struct wb_realm_daemon *daemon = user;
    wb_realm_uplink_send(&daemon->registry, WB_REALM_WATCH, wb_cursor_of(NULL, 0));
}

/* The first full list brings the next tick forward. Later changes wait for it, so that a busy
 * registry cannot keep the daemon judging. */
static void on_registry_frame(void *user, const struct wb_realm_frame *frame) {
    struct wb_realm_daemon *daemon = user;
    struct wb_error err = {0};

    if (frame->type == WB_REALM_DONE && !daemon->has_directory) {
        daemon->has_directory = true;
        evtimer_add(daemon->timer, &(struct timeval){.tv_usec = SETTLE_MICROSECONDS});
    } else if (frame->type == WB_REALM_RECORD &&
               !wb_realm_directory_learn(&daemon->directory, frame->body, &err)) {
        daemon->refused_entries++;
        wb_realm_warn(daemon, "an entry from the registry", &err);
    }
}

bool wb_realm_daemon_open(struct wb_realm_daemon *daemon, const char *listen_name,
                          struct wb_text_list listen, uint16_t default_port,
                          const struct wb_client_limits *limits, const char *registry,
                          struct wb_error *err) {
    wb_raise_descriptor_limit();
    if ((daemon->loop = event_base_new()) == NULL)
        return wb_fail(err, NULL, "cannot make an event loop");
    daemon->timer = evtimer_new(daemon->loop, on_tick, daemon);
    daemon->stops[0] = evsignal_new(daemon->loop, SIGINT, on_stop, daemon->loop);
    daemon->stops[1] = evsignal_new(daemon->loop, SIGTERM, on_stop, daemon->loop);
    if (daemon->timer == NULL || daemon->stops[0] == NULL || daemon->stops[1] == NULL)
        wb_out_of_memory();
    daemon->protocol = (struct wb_protocol){.name = daemon->role->name,
                                            .session_size = sizeof(struct wb_realm_client),
                                            .take_turn = take_turn};
    daemon->service = wb_service_new(daemon->loop, &daemon->protocol, daemon);
    wb_service_configure(daemon->service, limits, NULL);
    if (registry != NULL) {
        daemon->registry = (struct wb_realm_uplink){"registry", daemon->loop, .on_connect = watch,
                                                    .on_frame = on_registry_frame, .user = daemon};
        if (!wb_address_parse(registry, &daemon->registry.server, err))
            return wb_fail(err, NULL, "--registry: %s", err->cause);
    }
    return wb_service_listen(daemon->service, &(struct wb_listen_option){listen_name, default_port},
                             listen, err);
}

void wb_realm_daemon_run(struct wb_realm_daemon *daemon) {
    for (size_t i = 0; i < WB_COUNT(daemon->stops); i++)
        evsignal_add(daemon->stops[i], NULL);
    wb_service_open(daemon->service);
    on_tick(-1, 0, daemon);
    wb_log(WB_LOG_INFO, "the %s is ready", daemon->role->name);
    event_base_dispatch(daemon->loop);
}

void wb_realm_daemon_close(struct wb_realm_daemon *daemon) {
    wb_realm_directory_free(&daemon->directory);
    if (daemon->loop == NULL)
        return;
    wb_realm_uplink_close(&daemon->registry);
    wb_service_free(daemon->service);
    event_free(daemon->timer);
    for (size_t i = 0; i < WB_COUNT(daemon->stops); i++)
        event_free(daemon->stops[i]);
    event_base_free(daemon->loop);
}
