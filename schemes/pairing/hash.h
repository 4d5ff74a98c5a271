/* Hashing to G1 and to scalars (RFC 9380). `domain` is the separation tag, of under 256 bytes. */
#pragma once

#include "schemes/pairing/groups.h"

/* The suite BLS12381G1_XMD:SHA-256_SSWU_RO_. */
struct wb_g1 wb_hash_to_g1(const char *domain, struct wb_cursor message);
struct wb_scalar wb_hash_to_scalar(const char *domain, struct wb_cursor message);
