/* When a fetch must stop: at a time, or when it is cancelled. */
#pragma once

#include "base/error.h"

#include <stdatomic.h>
#include <stdint.h>

struct wb_cancel {
    atomic_bool requested;
    int descriptor; /* Readable from then on. */
};

bool wb_cancel_init(struct wb_cancel *cancel, struct wb_error *err);
void wb_cancel_request(struct wb_cancel *cancel); /* Safe in a signal handler. */
void wb_cancel_withdraw(struct wb_cancel *cancel);
void wb_cancel_destroy(struct wb_cancel *cancel); /* Also after a failed init. */

struct wb_deadline {
    struct wb_cancel *cancel;
    uint64_t end_ns; /* On the monotonic clock. */
    const char *setting;
    uint64_t seconds;
};

struct wb_deadline wb_deadline_in(struct wb_cancel *cancel, const char *setting, uint64_t seconds);
/* False once it is time to stop, with the reason. */
bool wb_deadline_check(const struct wb_deadline *deadline, struct wb_error *err);
/* How long a poll() may wait. */
int wb_deadline_wait_ms(const struct wb_deadline *deadline, int most);
/* Says that a server was silent for too long. Returns false. */
bool wb_fail_idle(uint64_t seconds, struct wb_error *err);
