/* Integers modulo r, the order of the groups. Not constant-time. */
#pragma once

#include "base/buffer.h"

enum {
    WB_SCALAR_SIZE = 32
};

/* Big-endian, and below r unless it is wb_group_order itself. */
struct wb_scalar {
    uint8_t bytes[WB_SCALAR_SIZE];
};

extern const struct wb_scalar wb_group_order;

struct wb_scalar wb_scalar_of(uint64_t value);
/* A big-endian number of at most 64 bytes, reduced. */
struct wb_scalar wb_scalar_from_bytes(struct wb_cursor bytes);
/* Uniform and secret. False if the system has no randomness to give. */
bool wb_scalar_random(struct wb_scalar *out);

struct wb_scalar wb_scalar_add(struct wb_scalar a, struct wb_scalar b);
struct wb_scalar wb_scalar_sub(struct wb_scalar a, struct wb_scalar b);
struct wb_scalar wb_scalar_mul(struct wb_scalar a, struct wb_scalar b);
/* Zero gives zero. */
struct wb_scalar wb_scalar_inv(struct wb_scalar a);

/* False unless the number is below r. */
bool wb_take_scalar(struct wb_cursor *in, struct wb_scalar *out);
