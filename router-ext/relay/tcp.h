/* What BGP asks of TCP: a fixed source address, MD5 signatures (RFC 2385) and TTL security
 * (RFC 5082). */
#pragma once

#include "router-ext/relay/settings.h"

/* An address without its port as a prefix of full length, and back with port 0. */
struct wb_prefix wb_tcp_host(const struct wb_address *address);
struct wb_address wb_tcp_address(const struct wb_prefix *host);
void wb_tcp_clear_port(struct wb_address *address);
bool wb_tcp_same_address(const struct wb_address *a, const struct wb_address *b);

/* Starts to connect to that end. Returns a non-blocking descriptor, or -1. */
int wb_tcp_connect(const struct wb_side_settings *side, struct wb_error *err);
/* A non-blocking socket that is bound to the address but does not listen yet, or -1. */
int wb_tcp_bind(const struct wb_address *address, struct wb_error *err);
/* Sets or removes, on a listener, the key for each host that may connect as that end. */
bool wb_tcp_set_listener_key(int socket, const struct wb_side_settings *side, bool present,
                             struct wb_error *err);
/* Sends with the highest TTL, and refuses packets from more hops away, unless `most_hops` is 0. */
bool wb_tcp_limit_hops(int socket, const struct wb_address *address, unsigned most_hops,
                       struct wb_error *err);
