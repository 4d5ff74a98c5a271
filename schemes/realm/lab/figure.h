/* Figure 8 of the paper, in network namespaces. They have no names, so they end with this process
 * however it ends, and the process never returns to the network that it started in. */
#pragma once

#include "bench/lab/lab.h"
#include "schemes/realm/mapping/mapping.h"

/* The link between places A < B is fd00:AB::/64. Its end in A is fd00:AB::A, on the device "toB".
 */
enum wb_realm_place {
    WB_TAR1 = 1,
    WB_TAR2,
    WB_TAR3,
    WB_SAR4,  /* A customer of TAR1. */
    WB_SAR5,  /* A customer of TAR2 and TAR3. */
    WB_ROGUE, /* A registered neighbour of TAR1, where nothing runs. */
    WB_PSR,   /* The registry. */
    WB_PLACE_COUNT,
};

/* In each transit realm. */
#define WB_ARBRA_STATUS "127.0.0.1:3343"

/* Zero it to start. A call may leave the thread in any of its namespaces. */
struct wb_arbra {
    struct wb_lab *lab;
    struct wb_error err;
    int spaces[WB_PLACE_COUNT];
    struct wb_realm_key keys[WB_PLACE_COUNT];
    struct wb_child *routers[WB_PLACE_COUNT];
};

/* Starts everything, with all of SAR5's weight on TAR2, and waits until a ping crosses. */
bool wb_arbra_open(struct wb_arbra *figure, unsigned hold_seconds);
/* Logs the error unless `done`, and gives the exit status. */
int wb_arbra_close(struct wb_arbra *figure, bool done);

/* A transit realm's router, or a stub realm's host. */
struct wb_realm_address wb_arbra_address(const struct wb_arbra *figure, int place);
/* "[fd00:AB::A]:PORT", where A is `place`. */
const char *wb_arbra_endpoint(struct wb_arbra *figure, int place, int other, unsigned port);
/* Gives a stub's host the address of its present key. */
bool wb_arbra_address_host(struct wb_arbra *figure, int stub);
/* Signs and publishes a mapping. `out` may be NULL. */
bool wb_arbra_map(struct wb_arbra *figure, int stub, int transit, uint16_t weight,
                  struct wb_realm_mapping *out);
/* The present address of SAR5's host. The lab owns the text. */
const char *wb_arbra_far_host(struct wb_arbra *figure);
/* Pings a host from SAR4's until it answers. Do so before any other use of a new address: Linux
 * rejects its packets as unreachable for a moment after `ip` has added it. */
bool wb_arbra_ping(struct wb_arbra *figure, const char *host);
/* A counter of a server in that place, or -1. */
int64_t wb_arbra_counter(struct wb_arbra *figure, int place, const char *server, const char *name);

/* spaces.c */
bool wb_arbra_make_spaces(struct wb_arbra *figure);
/* Moves this thread, and the children and sockets that it makes from now on. */
bool wb_arbra_enter(struct wb_arbra *figure, int place);
/* Runs lines of `ip -6` there. */
bool wb_arbra_ip(struct wb_arbra *figure, int place, const char *format, ...) WB_PRINTF(3, 4);

/* transfer.c. Sends `size` bytes over TCP from SAR4 to `address` in SAR5, and checks each one. */
bool wb_arbra_transfer(struct wb_arbra *figure, const char *address, uint64_t size);
