#include "router-ext/relay/tcp.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <unistd.h>

enum {
    HIGHEST_TTL = 255
};

static bool is_ipv6(const struct wb_address *address) {
    return address->storage.ss_family == AF_INET6;
}

struct wb_prefix wb_tcp_host(const struct wb_address *address) {
    struct wb_prefix host = {.family = is_ipv6(address) ? WB_IPV6 : WB_IPV4};

    host.length = (uint8_t)wb_family_bits(host.family);
    if (is_ipv6(address))
        memcpy(host.address, &((const struct sockaddr_in6 *)&address->storage)->sin6_addr, 16);
    else
        memcpy(host.address, &((const struct sockaddr_in *)&address->storage)->sin_addr, 4);
    return host;
}

struct wb_address wb_tcp_address(const struct wb_prefix *host) {
    struct wb_address address = {0};

    if (host->family == WB_IPV6) {
        struct sockaddr_in6 ip = {.sin6_family = AF_INET6};
        memcpy(&ip.sin6_addr, host->address, sizeof ip.sin6_addr);
        memcpy(&address.storage, &ip, address.size = sizeof ip);
    } else {
        struct sockaddr_in ip = {.sin_family = AF_INET};
        memcpy(&ip.sin_addr, host->address, sizeof ip.sin_addr);
        memcpy(&address.storage, &ip, address.size = sizeof ip);
    }
    return address;
}

void wb_tcp_clear_port(struct wb_address *address) {
    if (is_ipv6(address))
        ((struct sockaddr_in6 *)&address->storage)->sin6_port = 0;
    else
        ((struct sockaddr_in *)&address->storage)->sin_port = 0;
}

bool wb_tcp_same_address(const struct wb_address *a, const struct wb_address *b) {
    return wb_cursor_equal(wb_cursor_of(&a->storage, a->size), wb_cursor_of(&b->storage, b->size));
}

static bool set_key(int socket, const struct wb_prefix *hosts, struct wb_cursor key,
                    struct wb_error *err) {
    struct tcp_md5sig signature = {
        .tcpm_addr = wb_tcp_address(hosts).storage,
        .tcpm_flags = TCP_MD5SIG_FLAG_PREFIX,
        .tcpm_prefixlen = hosts->length,
        .tcpm_keylen = (uint16_t)key.left,
    };
    return (wb_take_copy(&key, signature.tcpm_key, key.left) &&
            setsockopt(socket, IPPROTO_TCP, TCP_MD5SIG_EXT, &signature, sizeof signature) == 0) ||
           wb_fail(err, NULL, "cannot set the TCP-MD5 key: %s", strerror(errno));
}

bool wb_tcp_set_listener_key(int socket, const struct wb_side_settings *side, bool present,
                             struct wb_error *err) {
    struct wb_cursor key = wb_cursor_of(side->md5_key, present ? side->md5_key_size : 0);

    for (size_t i = 0; side->md5_key_size != 0 && i < side->allowed_count; i++)
        if (side->allowed[i].family == wb_tcp_host(&side->listen).family &&
            !set_key(socket, &side->allowed[i], key, err) && present)
            return false;
    return true;
}

static bool set_number(int socket, int level, int name, int value) {
    return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

bool wb_tcp_limit_hops(int socket, const struct wb_address *address, unsigned most_hops,
                       struct wb_error *err) {
    int lowest = most_hops == 0 ? 0 : HIGHEST_TTL + 1 - (int)most_hops;
    int level = is_ipv6(address) ? IPPROTO_IPV6 : IPPROTO_IP;

    return (set_number(socket, level, is_ipv6(address) ? IPV6_UNICAST_HOPS : IP_TTL, HIGHEST_TTL) &&
            set_number(socket, level, is_ipv6(address) ? IPV6_MINHOPCOUNT : IP_MINTTL, lowest)) ||
           most_hops == 0 || wb_fail(err, NULL, "cannot set TTL security: %s", strerror(errno));
}

static bool start_connection(int socket, const struct wb_side_settings *side,
                             struct wb_error *err) {
    const struct wb_address *source = &side->source, *address = &side->address;
    struct wb_prefix host = wb_tcp_host(address);
    struct wb_cursor key = wb_cursor_of(side->md5_key, side->md5_key_size);

    wb_tune_connection(socket);
    if (!wb_tcp_limit_hops(socket, address, side->most_hops, err) ||
        (key.left != 0 && !set_key(socket, &host, key, err)))
        return false;
    if (source->size != 0 &&
        bind(socket, (const struct sockaddr *)&source->storage, source->size) != 0)
        return wb_fail(err, NULL, "cannot use the source address: %s", strerror(errno));
    return connect(socket, (const struct sockaddr *)&address->storage, address->size) == 0 ||
           errno == EINPROGRESS || wb_fail(err, NULL, "%s", strerror(errno));
}

static int new_socket(const struct wb_address *address) {
    return socket(address->storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

int wb_tcp_connect(const struct wb_side_settings *side, struct wb_error *err) {
    int socket = new_socket(&side->address);

    if (socket < 0) {
        wb_error_set(err, NULL, "%s", strerror(errno));
    } else if (!start_connection(socket, side, err)) {
        close(socket);
        socket = -1;
    }
    return socket;
}

int wb_tcp_bind(const struct wb_address *address, struct wb_error *err) {
    char text[WB_ADDRESS_TEXT_SIZE];
    int socket = new_socket(address);

    if (socket >= 0 && set_number(socket, SOL_SOCKET, SO_REUSEADDR, 1) &&
        (!is_ipv6(address) || set_number(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
        bind(socket, (const struct sockaddr *)&address->storage, address->size) == 0)
        return socket;
    const char *cause = strerror(errno);
    wb_error_set(err, NULL, "cannot listen on %s: %s", wb_address_text(address, text), cause);
    if (socket >= 0)
        close(socket);
    return -1;
}
