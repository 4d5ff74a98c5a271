/* A seeded generator (SplitMix64) for workloads, jitter and tests. Never for keys. */
#pragma once

#include <stdint.h>

struct wb_random {
    uint64_t state;
};

static inline uint64_t wb_random_next(struct wb_random *random) {
    uint64_t mixed = random->state += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebU;
    return mixed ^ mixed >> 31;
}

static inline uint64_t wb_random_below(struct wb_random *random, uint64_t bound) {
    return wb_random_next(random) % bound;
}

/* In [0, 1). */
static inline double wb_random_unit(struct wb_random *random) {
    return (double)(wb_random_next(random) >> 11) * 0x1p-53;
}
