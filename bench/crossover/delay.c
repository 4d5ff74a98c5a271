#include "bench/crossover/delay.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/net.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <unistd.h>

enum {
    MAX_SIDES = 64,
    MAX_HELD_BYTES = 64 << 20, /* For each direction. Past it, the sender waits. */
    READ_SIZE = 256 << 10,
};

struct chunk {
    struct chunk *next;
    uint64_t due;
    size_t size, sent;
    uint8_t bytes[];
};

/* One socket, and what is on its way out through it. Sides 2i and 2i + 1 are a connection. */
struct side {
    int socket;
    struct chunk *first, *last;
    size_t held;
};

struct wb_delay {
    struct wb_address target;
    char address[WB_ADDRESS_TEXT_SIZE];
    uint64_t one_way;
    int listener;
    pthread_t thread;
    struct side sides[MAX_SIDES];
    uint8_t scratch[READ_SIZE];
};

static void drop_first(struct side *side) {
    struct chunk *chunk = side->first;

    side->first = chunk->next;
    side->held -= chunk->size;
    free(chunk);
}

static void close_side(struct side *side) {
    while (side->first != NULL)
        drop_first(side);
    if (side->socket >= 0)
        close(side->socket);
    side->socket = -1;
}

/* False once the listener has been shut down. */
static bool admit(struct wb_delay *delay) {
    struct side client = {accept4(delay->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    size_t i = 0;

    if (client.socket < 0)
        return errno != EINVAL;
    while (i < MAX_SIDES && delay->sides[i].socket >= 0)
        i += 2;
    struct side server = {i < MAX_SIDES ? wb_connect(&delay->target, NULL) : -1};
    if (server.socket < 0) {
        close_side(&client);
        return true;
    }
    wb_tune_connection(client.socket);
    wb_tune_connection(server.socket);
    delay->sides[i] = client;
    delay->sides[i + 1] = server;
    return true;
}

static bool receive(struct wb_delay *delay, const struct side *from, struct side *to) {
    ssize_t size = recv(from->socket, delay->scratch, READ_SIZE, 0);

    if (size <= 0)
        return size < 0 && errno == EAGAIN;
    struct chunk *chunk = wb_resize(NULL, 1, sizeof *chunk + (size_t)size);
    *chunk = (struct chunk){.due = wb_monotonic_ns() + delay->one_way, .size = (size_t)size};
    memcpy(chunk->bytes, delay->scratch, chunk->size);
    *(to->first == NULL ? &to->first : &to->last->next) = chunk;
    to->last = chunk;
    to->held += chunk->size;
    return true;
}

static bool send_due(struct side *side) {
    while (side->first != NULL && side->first->due <= wb_monotonic_ns()) {
        struct chunk *chunk = side->first;
        ssize_t size =
            send(side->socket, chunk->bytes + chunk->sent, chunk->size - chunk->sent, MSG_NOSIGNAL);
        if (size < 0)
            return errno == EAGAIN;
        chunk->sent += (size_t)size;
        if (chunk->sent == chunk->size)
            drop_first(side);
    }
    return true;
}

static void await(struct wb_delay *delay, struct pollfd polled[MAX_SIDES + 1]) {
    uint64_t now = wb_monotonic_ns(), pause = WB_NS_PER_SECOND - 1;

    for (size_t i = 0; i < MAX_SIDES; i++) {
        const struct side *side = &delay->sides[i];
        polled[i] =
            (struct pollfd){side->socket, delay->sides[i ^ 1].held < MAX_HELD_BYTES ? POLLIN : 0};
        if (side->first != NULL && side->first->due <= now)
            polled[i].events |= POLLOUT;
        else if (side->first != NULL)
            pause = WB_MIN(pause, side->first->due - now);
    }
    polled[MAX_SIDES] = (struct pollfd){delay->listener, POLLIN};
    ppoll(polled, MAX_SIDES + 1, &(struct timespec){0, (long)pause}, NULL);
}

static void *run(void *user) {
    struct wb_delay *delay = user;
    struct pollfd polled[MAX_SIDES + 1];

    prctl(PR_SET_TIMERSLACK, 1);
    do {
        await(delay, polled);
        for (size_t i = 0; i < MAX_SIDES; i++) {
            struct side *side = &delay->sides[i], *other = &delay->sides[i ^ 1];
            bool readable = side->socket >= 0 && (polled[i].revents & ~POLLOUT) != 0;
            if ((readable && !receive(delay, side, other)) || !send_due(side)) {
                close_side(side);
                close_side(other);
            }
        }
    } while (polled[MAX_SIDES].revents == 0 || admit(delay));
    for (size_t i = 0; i < MAX_SIDES; i++)
        close_side(&delay->sides[i]);
    return NULL;
}

struct wb_delay *wb_delay_start(const char *target, double round_trip_seconds,
                                struct wb_error *err) {
    struct wb_delay *delay = WB_NEW(struct wb_delay);
    struct wb_address own[WB_MAX_RESOLVED];

    delay->one_way = (uint64_t)(round_trip_seconds / 2 * 1e9);
    delay->listener = -1;
    for (size_t i = 0; i < MAX_SIDES; i++)
        delay->sides[i].socket = -1;
    if (wb_address_parse(target, &delay->target, err) &&
        wb_endpoint_resolve(&(struct wb_endpoint){"127.0.0.1", 0}, own, err) != 0)
        delay->listener = wb_listen(own, err);
    if (delay->listener >= 0) {
        if (wb_local_address(delay->listener, own) &&
            pthread_create(&delay->thread, NULL, run, delay) == 0) {
            wb_address_text(own, delay->address);
            return delay;
        }
        wb_error_set(err, NULL, "cannot start the delaying proxy");
        close(delay->listener);
    }
    free(delay);
    return NULL;
}

const char *wb_delay_address(const struct wb_delay *delay) {
    return delay->address;
}

void wb_delay_stop(struct wb_delay *delay) {
    if (delay == NULL)
        return;
    shutdown(delay->listener, SHUT_RDWR);
    pthread_join(delay->thread, NULL);
    close(delay->listener);
    free(delay);
}
