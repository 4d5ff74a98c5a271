#include "router-ext/relay/listeners.h"

#include "router-ext/relay/tcp.h"

#include <errno.h>
#include <unistd.h>

struct wb_listener {
    struct wb_listeners *owner;
    struct wb_address address;
    int socket;
    struct event *event;
    bool is_starved;
};

/* The ends of all sessions are numbered in a row. */
static size_t end_count(const struct wb_relay_settings *settings) {
    return settings != NULL ? settings->sessions.count * WB_SIDES : 0;
}

static const struct wb_side_settings *end_at(const struct wb_relay_settings *settings, size_t end) {
    return &settings->sessions.items[end / WB_SIDES].sides[end % WB_SIDES];
}

static bool uses(const struct wb_side_settings *side, const struct wb_listener *listener) {
    return wb_tcp_same_address(&side->listen, &listener->address);
}

static bool allows_any_of(const struct wb_side_settings *side, const struct wb_prefix *hosts) {
    for (size_t i = 0; i < side->allowed_count; i++)
        if (wb_prefix_covers(&side->allowed[i], hosts) ||
            wb_prefix_covers(hosts, &side->allowed[i]))
            return true;
    return false;
}

static void refuse(struct wb_listener *listener, int socket, const struct wb_address *peer,
                   const char *cause) {
    char local[WB_ADDRESS_TEXT_SIZE], remote[WB_ADDRESS_TEXT_SIZE];

    listener->owner->refused++;
    if (wb_log_limit_allows(&listener->owner->log, WB_LOG_WARNING))
        wb_log(WB_LOG_WARNING, "%s: refused a connection from %s: %s",
               wb_address_text(&listener->address, local), wb_address_text(peer, remote), cause);
    close(socket);
}

static void hand_over(struct wb_listener *listener, int socket, const struct wb_address *peer) {
    struct wb_listeners *owner = listener->owner;
    struct wb_prefix host = wb_tcp_host(peer);
    struct wb_error err = {.cause = "no session allows that address; see --speaker-allow and "
                                    "--neighbor-allow"};

    for (size_t end = 0; end < end_count(owner->settings); end++) {
        const struct wb_side_settings *side = end_at(owner->settings, end);
        if (uses(side, listener) && allows_any_of(side, &host) &&
            wb_tcp_limit_hops(socket, peer, side->most_hops, &err)) {
            wb_tune_connection(socket);
            owner->on_connection(owner->user, end / WB_SIDES, end % WB_SIDES, socket);
            return;
        }
    }
    refuse(listener, socket, peer, err.cause);
}

static void on_readable(evutil_socket_t socket, short what, void *user) {
    struct wb_listener *listener = user;
    struct wb_address peer = {.size = sizeof peer.storage};
    char text[WB_ADDRESS_TEXT_SIZE];
    int accepted =
        accept4(socket, (struct sockaddr *)&peer.storage, &peer.size, SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)what;
    if (accepted >= 0) {
        if (listener->is_starved)
            wb_log(WB_LOG_INFO, "%s: accepting connections again",
                   wb_address_text(&listener->address, text));
        listener->is_starved = false;
        hand_over(listener, accepted, &peer);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* Most likely out of descriptors. Rest until the next tick, rather than spin. */
        const char *cause = strerror(errno);
        wb_log(listener->is_starved ? WB_LOG_DEBUG : WB_LOG_WARNING,
               "%s: cannot accept a connection: %s", wb_address_text(&listener->address, text),
               cause);
        listener->is_starved = true;
        event_del(listener->event);
    }
}

static bool check_unambiguous(const struct wb_relay_settings *settings, size_t end,
                              struct wb_error *err) {
    const struct wb_side_settings *side = end_at(settings, end);
    char text[WB_ADDRESS_TEXT_SIZE];

    for (size_t earlier = 0; earlier < end; earlier++) {
        const struct wb_side_settings *other = end_at(settings, earlier);
        for (size_t i = 0; i < other->allowed_count; i++)
            if (wb_tcp_same_address(&side->listen, &other->listen) &&
                allows_any_of(side, &other->allowed[i]))
                return wb_fail(err, NULL,
                               "the %s of %s and the %s of %s would both connect to %s from the "
                               "same address",
                               wb_side_names[earlier % WB_SIDES],
                               settings->sessions.items[earlier / WB_SIDES].name,
                               wb_side_names[end % WB_SIDES],
                               settings->sessions.items[end / WB_SIDES].name,
                               wb_address_text(&side->listen, text));
    }
    return true;
}

bool wb_listeners_check(const struct wb_relay_settings *settings, struct wb_error *err) {
    for (size_t end = 0; end < end_count(settings); end++)
        if (end_at(settings, end)->listen.size != 0 && !check_unambiguous(settings, end, err))
            return false;
    return true;
}

/* Tries on a spare socket what wb_listeners_commit() will do to the live one. */
static bool check_protection(const struct wb_side_settings *side, struct wb_error *err) {
    if (side->md5_key_size == 0 && side->most_hops == 0)
        return true;
    int spare = socket(side->listen.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (spare < 0)
        return wb_fail(err, NULL, "cannot make a socket: %s", strerror(errno));
    bool works = wb_tcp_set_listener_key(spare, side, true, err) &&
                 wb_tcp_limit_hops(spare, &side->listen, side->most_hops, err);
    close(spare);
    return works;
}

/* It is bound at once, but listens only when its keys are in place. */
static bool open_listener(struct wb_listeners *listeners, const struct wb_side_settings *side,
                          struct wb_error *err) {
    for (size_t i = 0; i < listeners->all.count; i++)
        if (uses(side, listeners->all.items[i]))
            return true;
    int socket = wb_tcp_bind(&side->listen, err);
    if (socket < 0)
        return false;

    struct wb_listener *listener = WB_NEW(struct wb_listener);
    *listener = (struct wb_listener){listeners, side->listen, socket};
    listener->event =
        event_new(listeners->events, socket, EV_READ | EV_PERSIST, on_readable, listener);
    if (listener->event == NULL)
        wb_out_of_memory();
    *WB_PUSH(&listeners->all) = listener;
    return true;
}

bool wb_listeners_prepare(struct wb_listeners *listeners, const struct wb_relay_settings *settings,
                          struct wb_error *err) {
    for (size_t end = 0; end < end_count(settings); end++) {
        const struct wb_side_settings *side = end_at(settings, end);
        if (side->listen.size != 0 &&
            (!check_protection(side, err) || !open_listener(listeners, side, err)))
            return false;
    }
    return true;
}

static bool has_same_keys(const struct wb_relay_settings *settings,
                          const struct wb_side_settings *old) {
    for (size_t end = 0; end < end_count(settings); end++) {
        const struct wb_side_settings *side = end_at(settings, end);
        if (side->md5_key_size != 0 && wb_tcp_same_address(&side->listen, &old->listen) &&
            memcmp(side->allowed, old->allowed, sizeof old->allowed) == 0)
            return true;
    }
    return false;
}

/* False if no session uses the listener. It takes the laxest hop limit of those that do. */
static bool configure(struct wb_listener *listener, const struct wb_relay_settings *settings) {
    const struct wb_relay_settings *old = listener->owner->settings;
    unsigned most_hops = 0;
    bool used = false, limited = true, done = true;
    struct wb_error err = {0};
    char text[WB_ADDRESS_TEXT_SIZE];

    for (size_t end = 0; end < end_count(old); end++)
        if (uses(end_at(old, end), listener) && !has_same_keys(settings, end_at(old, end)))
            wb_tcp_set_listener_key(listener->socket, end_at(old, end), false, NULL);
    for (size_t end = 0; end < end_count(settings); end++) {
        const struct wb_side_settings *side = end_at(settings, end);
        if (!uses(side, listener))
            continue;
        used = true;
        limited = limited && side->most_hops != 0;
        most_hops = WB_MAX(most_hops, side->most_hops);
        done = done && wb_tcp_set_listener_key(listener->socket, side, true, &err);
    }
    if (!used)
        return false;
    if (done &&
        wb_tcp_limit_hops(listener->socket, &listener->address, limited ? most_hops : 0, &err) &&
        (listen(listener->socket, SOMAXCONN) == 0 || wb_fail(&err, NULL, "%s", strerror(errno))))
        return event_add(listener->event, NULL) == 0;
    wb_log(WB_LOG_ERROR, "cannot listen on %s: %s", wb_address_text(&listener->address, text),
           err.cause);
    return false;
}

void wb_listeners_commit(struct wb_listeners *listeners, const struct wb_relay_settings *settings) {
    size_t kept = 0;

    for (size_t i = 0; i < listeners->all.count; i++) {
        struct wb_listener *listener = listeners->all.items[i];
        if (configure(listener, settings)) {
            listeners->all.items[kept++] = listener;
        } else {
            event_free(listener->event);
            close(listener->socket);
            free(listener);
        }
    }
    listeners->all.count = kept;
    listeners->settings = settings;
    if (settings == NULL) {
        free(listeners->all.items);
        memset(&listeners->all, 0, sizeof listeners->all);
    }
}

void wb_listeners_tick(struct wb_listeners *listeners) {
    wb_log_limit_tick(&listeners->log, "listeners");
    for (size_t i = 0; i < listeners->all.count; i++)
        event_add(listeners->all.items[i]->event, NULL);
}
