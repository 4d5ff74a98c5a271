/* Timed waits that a change of the system's clock does not disturb. */
#pragma once

#include "base/clock.h"

#include <pthread.h>
#include <time.h>

/* `deadline` is on the clock of wb_monotonic_ns(). False once it has passed. */
static inline bool wb_wait_until(pthread_cond_t *signal, pthread_mutex_t *lock, uint64_t deadline) {
    struct timespec until = {(time_t)(deadline / WB_NS_PER_SECOND),
                             (long)(deadline % WB_NS_PER_SECOND)};
    return pthread_cond_clockwait(signal, lock, CLOCK_MONOTONIC, &until) == 0;
}
