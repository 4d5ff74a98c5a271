#include "bench/relay/transfer.h"

#include "base/clock.h"
#include "base/file.h"
#include "base/net.h"
#include "bench/routers/bird.h"
#include "router-ext/bgp/open.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define SENDER_AS 4200000001U
#define RECEIVER_AS 4200000002U

enum {
    POLL_MS = 2,
    SETTLE_MS = 200,
    MAX_STATUS_SIZE = 64 << 10,
};

struct receiver {
    struct wb_bird bird;
    struct wb_buffer answer;
};

static bool start_bird(struct wb_lab *lab, struct receiver *receiver, uint16_t port,
                       struct wb_error *err) {
    const char *configuration = wb_lab_text(
        lab,
        "router id 10.255.0.2;\nprotocol device {}\n"
        "protocol bgp feed {\n  local 127.0.0.1 port %u as %u; neighbor 127.0.0.1 as %u;\n"
        "  multihop; passive; strict bind;\n"
        "  ipv4 { import all; export none; add paths rx; };\n"
        "  ipv6 { import all; export none; add paths rx; };\n}\n",
        port, RECEIVER_AS, SENDER_AS);
    return wb_bird_start(&receiver->bird, lab, "receiver", configuration, err);
}

static const char *describe(struct receiver *receiver) {
    bool answered = wb_bird_ask(&receiver->bird, "show protocols all feed", &receiver->answer);
    return answered ? wb_buffer_text(&receiver->answer) : "";
}

static bool is_waiting(void *user) {
    return strstr(describe(user), "Passive") != NULL;
}

static bool is_established(void *user) {
    return strstr(describe(user), "Established") != NULL;
}

/* Each family has a line "Routes: N imported, ...". */
static size_t count_routes(struct receiver *receiver) {
    size_t count = 0;
    for (const char *at = describe(receiver); (at = strstr(at, "Routes:")) != NULL;) {
        at += strlen("Routes:");
        count += strtoul(at, NULL, 10);
    }
    return count;
}

static bool send_all(int socket, struct wb_cursor bytes, struct wb_error *err) {
    while (bytes.left != 0) {
        ssize_t size = send(socket, bytes.at, bytes.left, MSG_NOSIGNAL);
        if (size < 0 || !wb_skip(&bytes, (size_t)size))
            return wb_fail(err, NULL, "cannot send the table: %s", strerror(errno));
    }
    return true;
}

/* With a hold time of 0, there are no keepalives to send or to read. */
static bool open_session(int socket, struct receiver *receiver, struct wb_error *err) {
    struct timeval patience = {.tv_sec = WB_LAB_PATIENCE_SECONDS};
    struct wb_buffer greeting = {0};

    if (fcntl(socket, F_SETFL, 0) != 0 ||
        setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) != 0)
        return wb_fail(err, NULL, "cannot set up the sender's socket: %s", strerror(errno));
    wb_bgp_put_open(&greeting, SENDER_AS, 0, 1);
    wb_bgp_put_keepalive(&greeting);
    bool sent = send_all(socket, wb_buffer_cursor(&greeting), err);
    wb_buffer_free(&greeting);
    return sent &&
           wb_lab_wait(is_established, receiver, WB_LAB_PATIENCE_SECONDS, "the session", err);
}

static bool time_transfer(int socket, struct receiver *receiver, const struct wb_transfer *transfer,
                          double *seconds, struct wb_error *err) {
    uint64_t start = wb_monotonic_ns();

    if (!send_all(socket, transfer->updates, err))
        return false;
    uint64_t deadline = wb_monotonic_ns() + WB_LAB_PATIENCE_SECONDS * WB_NS_PER_SECOND;
    while (count_routes(receiver) < transfer->expected && wb_monotonic_ns() < deadline &&
           strstr(wb_buffer_text(&receiver->answer), "Established") != NULL)
        wb_sleep_ms(POLL_MS);
    *seconds = (double)(wb_monotonic_ns() - start) / WB_NS_PER_SECOND;

    wb_sleep_ms(SETTLE_MS);
    size_t count = count_routes(receiver);
    return count == transfer->expected ||
           wb_fail(err, NULL, "BIRD has %zu routes, not %zu", count, transfer->expected);
}

static bool feed(const char *target, struct receiver *receiver, const struct wb_transfer *transfer,
                 double *seconds, struct wb_error *err) {
    struct wb_address address;
    int socket = wb_address_parse(target, &address, err) ? wb_connect(&address, err) : -1;

    if (socket < 0)
        return false;
    bool done = open_session(socket, receiver, err) &&
                time_transfer(socket, receiver, transfer, seconds, err);
    close(socket);
    return done;
}

/* The figure that wait() gives would include our own memory from before the child's exec. */
static uint64_t peak_bytes_of(struct wb_lab *lab, const struct wb_child *child) {
    static const char field[] = "VmHWM:";
    const char *path = wb_lab_text(lab, "/proc/%d/status", wb_child_pid(child)), *found = NULL;
    struct wb_buffer status = {0};

    if (wb_file_read(path, MAX_STATUS_SIZE, &status, NULL))
        found = strstr(wb_buffer_text(&status), field);
    uint64_t peak = found != NULL ? 1024 * strtoull(found + strlen(field), NULL, 10) : 0;
    wb_buffer_free(&status);
    return peak;
}

/* Puts a relay in front of `*target`, and makes that its own address. */
static struct wb_child *put_relay(struct wb_lab *lab, const struct wb_lab_rp *rp, const char *mode,
                                  bool sends, const char **target, struct wb_error *err) {
    const char *onward = *target;

    *target = wb_lab_address(lab);
    return wb_lab_start_relay(
        lab, rp,
        wb_lab_text(lab,
                    sends ? "mode = %s\nspeaker-listen = %s\nneighbor = %s\nattach = yes\n"
                          : "mode = %s\nneighbor-listen = %s\nspeaker = %s\n",
                    mode, *target, onward),
        err);
}

bool wb_transfer_run(struct wb_lab *lab, const struct wb_transfer *transfer,
                     struct wb_transfer_result *out, struct wb_error *err) {
    uint16_t port = wb_lab_port(lab);
    const char *target = wb_lab_text(lab, "127.0.0.1:%u", port), *mode = transfer->mode;
    struct receiver receiver = {0};
    struct wb_child *inward = NULL, *outward = NULL;

    *out = (struct wb_transfer_result){0};
    bool done = start_bird(lab, &receiver, port, err) &&
                wb_lab_wait(is_waiting, &receiver, WB_LAB_PATIENCE_SECONDS, "BIRD", err);
    if (done && mode != NULL)
        done = (inward = put_relay(lab, transfer->rp, mode, false, &target, err)) != NULL;
    if (done && mode != NULL && strcmp(mode, "attach") == 0)
        done = (outward = put_relay(lab, transfer->rp, mode, true, &target, err)) != NULL;
    done = done && feed(target, &receiver, transfer, &out->seconds, err);
    if (done && inward != NULL) {
        out->relay_peak_bytes = peak_bytes_of(lab, inward);
        done = out->relay_peak_bytes != 0 || wb_fail(err, NULL, "cannot read the relay's memory");
    }

    wb_child_stop(outward);
    wb_child_stop(inward);
    wb_child_stop(receiver.bird.child);
    if (inward != NULL)
        out->relay_cpu_seconds = wb_child_result(inward)->cpu_seconds;
    wb_buffer_free(&receiver.answer);
    return done;
}
