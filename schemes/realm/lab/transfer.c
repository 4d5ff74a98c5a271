#include "base/clock.h"
#include "base/net.h"
#include "schemes/realm/lab/figure.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

enum {
    PIECE_SIZE = 1 << 16,
    PERIOD = 251, /* Of the bytes sent. No packet's size is a multiple of it. */
    STEP_MS = 100,
    MOST_SECONDS = 600,
};

struct transfer {
    int listener, sender, receiver;
    uint64_t size, sent, received;
    const char *fault;
    uint8_t pattern[PIECE_SIZE + PERIOD], piece[PIECE_SIZE];
};

static void move_bytes(struct transfer *run) {
    struct pollfd ends[] = {{run->sent < run->size ? run->sender : -1, POLLOUT},
                            {run->receiver >= 0 ? run->receiver : run->listener, POLLIN}};

    if (poll(ends, WB_COUNT(ends), STEP_MS) <= 0)
        return;
    if (ends[0].revents != 0) {
        ssize_t size = send(run->sender, run->pattern + run->sent % PERIOD,
                            WB_MIN(run->size - run->sent, (uint64_t)PIECE_SIZE), MSG_NOSIGNAL);
        if (size < 0 && errno != EAGAIN)
            run->fault = strerror(errno);
        run->sent += (uint64_t)WB_MAX(size, 0);
    }
    if (ends[1].revents != 0 && run->receiver < 0) {
        run->receiver = accept4(run->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    } else if (ends[1].revents != 0) {
        ssize_t size = recv(run->receiver, run->piece, sizeof run->piece, 0);
        if (size <= 0 ||
            memcmp(run->piece, run->pattern + run->received % PERIOD, (size_t)size) != 0)
            run->fault = "the bytes did not arrive as they were sent";
        run->received += (uint64_t)WB_MAX(size, 0);
    }
}

/* It returns once a second, so that an interruption is noticed. */
static bool has_ended(void *user) {
    struct transfer *run = user;
    uint64_t pause_ns = wb_monotonic_ns() + WB_NS_PER_SECOND;

    while (run->fault == NULL && run->received < run->size) {
        if (wb_monotonic_ns() > pause_ns)
            return false;
        move_bytes(run);
    }
    return true;
}

bool wb_arbra_transfer(struct wb_arbra *figure, const char *address, uint64_t size) {
    struct transfer run = {-1, -1, -1, size};
    struct wb_error *err = &figure->err;
    struct wb_address server;

    for (size_t i = 0; i < sizeof run.pattern; i++)
        run.pattern[i] = (uint8_t)(i % PERIOD);
    if (wb_address_parse(wb_lab_text(figure->lab, "[%s]:5001", address), &server, err) &&
        wb_arbra_enter(figure, WB_SAR5))
        run.listener = wb_listen(&server, err);
    if (run.listener >= 0 && wb_arbra_enter(figure, WB_SAR4))
        run.sender = wb_connect(&server, err);
    bool done = run.sender >= 0 &&
                wb_lab_wait(has_ended, &run, MOST_SECONDS, "the transfer", err) &&
                (run.fault == NULL ||
                 wb_fail(err, NULL, "the transfer to %s failed: %s", address, run.fault));
    close(run.sender);
    close(run.receiver);
    close(run.listener);
    return done;
}
