/* The optimal ate pairing on BLS12-381, cubed as the quick final exponentiation leaves it. */
#pragma once

#include "schemes/pairing/fp12.h"
#include "schemes/pairing/groups.h"

struct wb_pair {
    struct wb_g1 p;
    struct wb_g2 q;
};

/* The product of the pairings, with one final exponentiation for them all. */
struct wb_fp12 wb_pairing(const struct wb_pair *pairs, size_t count);
/* Whether e(a.p, a.q) = e(b.p, b.q). */
bool wb_pairings_equal(struct wb_pair a, struct wb_pair b);
