/* TCP endpoints. Every descriptor made here is non-blocking and closed on exec. */
#pragma once

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

enum {
    WB_HOST_SIZE = 256,
    WB_ADDRESS_TEXT_SIZE = 72,
    WB_MAX_RESOLVED = 8,
};

/* "host:port" or "[v6]:port", as the user wrote it. */
struct wb_endpoint {
    char host[WB_HOST_SIZE];
    uint16_t port;
};

struct wb_address {
    struct sockaddr_storage storage;
    socklen_t size;
};

bool wb_endpoint_parse(const char *text, struct wb_endpoint *out, struct wb_error *err);
/* Returns how many addresses there are; 0 is an error. A name that is not numeric may block. */
size_t wb_endpoint_resolve(const struct wb_endpoint *endpoint,
                           struct wb_address out[WB_MAX_RESOLVED], struct wb_error *err);
/* Parses and resolves `text`, and keeps the first address. */
bool wb_address_parse(const char *text, struct wb_address *out, struct wb_error *err);
const char *wb_address_text(const struct wb_address *address, char text[WB_ADDRESS_TEXT_SIZE]);
uint16_t wb_address_port(const struct wb_address *address);
bool wb_address_is_loopback(const struct wb_address *address);
/* The address that a socket is bound to, which tells the port chosen for port 0. */
bool wb_local_address(int socket, struct wb_address *out);

/* These return a descriptor, or -1. An IPv6 listener takes IPv6 alone, so that both wildcard
 * addresses can be bound. A connection may still be in progress. */
int wb_listen(const struct wb_address *address, struct wb_error *err);
int wb_connect(const struct wb_address *address, struct wb_error *err);

/* Turns on TCP keepalive, since middleboxes drop quiet connections, and turns off Nagle's delay. */
void wb_tune_connection(int socket);
