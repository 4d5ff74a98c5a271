/* A TCP proxy on loopback that holds all bytes for half a round trip in each direction. It does
 * not delay the handshake or limit the bandwidth. It runs on a thread of its own. */
#pragma once

#include "base/error.h"

struct wb_delay;

struct wb_delay *wb_delay_start(const char *target, double round_trip_seconds,
                                struct wb_error *err);
/* Where to connect instead of the target. Borrowed. */
const char *wb_delay_address(const struct wb_delay *delay);
void wb_delay_stop(struct wb_delay *delay); /* Accepts NULL. */
