#include "base/net.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <unistd.h>

enum {
    LISTEN_BACKLOG = 1024,
    KEEPALIVE_IDLE_SECONDS = 60,
    KEEPALIVE_INTERVAL_SECONDS = 15,
    KEEPALIVE_PROBES = 4,
};

bool wb_endpoint_parse(const char *text, struct wb_endpoint *out, struct wb_error *err) {
    struct wb_cursor rest = wb_cursor_of_text(text), host = {0};
    uint64_t port;

    bool has_host = wb_take_word(&rest, "[")
                        ? wb_take_until(&rest, ']', &host) && wb_take_word(&rest, ":")
                        : wb_take_until(&rest, ':', &host);
    if (!has_host || host.left == 0 || host.left >= sizeof out->host ||
        !wb_decimal_parse(rest, UINT16_MAX, &port))
        return wb_fail(err, NULL,
                       "\"%.120s\" is not an address such as 192.0.2.1:3323 or [::1]:3323", text);
    *out = (struct wb_endpoint){.port = (uint16_t)port};
    return wb_take_copy(&host, out->host, host.left);
}

size_t wb_endpoint_resolve(const struct wb_endpoint *endpoint,
                           struct wb_address out[WB_MAX_RESOLVED], struct wb_error *err) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found;
    char port[8];
    size_t count = 0;

    snprintf(port, sizeof port, "%u", endpoint->port);
    int status = getaddrinfo(endpoint->host, port, &hints, &found);
    if (status != 0) {
        wb_error_set(err, NULL, "cannot resolve %.120s: %s", endpoint->host, gai_strerror(status));
        return 0;
    }
    for (struct addrinfo *one = found; one != NULL && count < WB_MAX_RESOLVED; one = one->ai_next) {
        out[count] = (struct wb_address){.size = one->ai_addrlen};
        memcpy(&out[count++].storage, one->ai_addr, one->ai_addrlen);
    }
    freeaddrinfo(found);
    return count;
}

bool wb_address_parse(const char *text, struct wb_address *out, struct wb_error *err) {
    struct wb_endpoint endpoint;
    struct wb_address all[WB_MAX_RESOLVED];

    if (!wb_endpoint_parse(text, &endpoint, err) || wb_endpoint_resolve(&endpoint, all, err) == 0)
        return false;
    *out = all[0];
    return true;
}

static const struct sockaddr_in *as_ipv4(const struct wb_address *address) {
    return (const struct sockaddr_in *)&address->storage;
}

static const struct sockaddr_in6 *as_ipv6(const struct wb_address *address) {
    return (const struct sockaddr_in6 *)&address->storage;
}

static bool is_ipv6(const struct wb_address *address) {
    return address->storage.ss_family == AF_INET6;
}

uint16_t wb_address_port(const struct wb_address *address) {
    return ntohs(is_ipv6(address) ? as_ipv6(address)->sin6_port : as_ipv4(address)->sin_port);
}

const char *wb_address_text(const struct wb_address *address, char text[WB_ADDRESS_TEXT_SIZE]) {
    char host[INET6_ADDRSTRLEN];

    if (is_ipv6(address))
        inet_ntop(AF_INET6, &as_ipv6(address)->sin6_addr, host, sizeof host);
    else
        inet_ntop(AF_INET, &as_ipv4(address)->sin_addr, host, sizeof host);
    snprintf(text, WB_ADDRESS_TEXT_SIZE, is_ipv6(address) ? "[%s]:%u" : "%s:%u", host,
             wb_address_port(address));
    return text;
}

bool wb_address_is_loopback(const struct wb_address *address) {
    if (!is_ipv6(address))
        return ntohl(as_ipv4(address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    const struct in6_addr *ip = &as_ipv6(address)->sin6_addr;
    return IN6_IS_ADDR_LOOPBACK(ip) ||
           (IN6_IS_ADDR_V4MAPPED(ip) && ip->s6_addr[12] == IN_LOOPBACKNET);
}

bool wb_local_address(int socket, struct wb_address *out) {
    *out = (struct wb_address){.size = sizeof out->storage};
    return getsockname(socket, (struct sockaddr *)&out->storage, &out->size) == 0;
}

static void set_option(int socket, int level, int name, int value) {
    setsockopt(socket, level, name, &value, sizeof value);
}

static int open_socket(const struct wb_address *address) {
    return socket(address->storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static int give_up(int socket, const char *action, const struct wb_address *address,
                   struct wb_error *err) {
    char text[WB_ADDRESS_TEXT_SIZE];
    int cause = errno;

    wb_error_set(err, NULL, "cannot %s %s: %s", action, wb_address_text(address, text),
                 strerror(cause));
    if (socket >= 0)
        close(socket);
    errno = cause;
    return -1;
}

int wb_listen(const struct wb_address *address, struct wb_error *err) {
    int socket = open_socket(address);
    if (socket < 0)
        return give_up(socket, "listen on", address, err);
    set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
    if (is_ipv6(address))
        set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (bind(socket, (const struct sockaddr *)&address->storage, address->size) != 0 ||
        listen(socket, LISTEN_BACKLOG) != 0)
        return give_up(socket, "listen on", address, err);
    return socket;
}

int wb_connect(const struct wb_address *address, struct wb_error *err) {
    int socket = open_socket(address);
    if (socket < 0 ||
        (connect(socket, (const struct sockaddr *)&address->storage, address->size) != 0 &&
         errno != EINPROGRESS))
        return give_up(socket, "connect to", address, err);
    wb_tune_connection(socket);
    return socket;
}

void wb_tune_connection(int socket) {
    set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_IDLE_SECONDS);
    set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_SECONDS);
    set_option(socket, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
}
