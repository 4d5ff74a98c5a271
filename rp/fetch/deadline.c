#include "rp/fetch/deadline.h"

#include "base/clock.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/eventfd.h>
#include <unistd.h>

bool wb_cancel_init(struct wb_cancel *cancel, struct wb_error *err) {
    cancel->requested = false;
    cancel->descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return cancel->descriptor >= 0 || wb_fail(err, NULL, "cannot fetch: %s", strerror(errno));
}

void wb_cancel_request(struct wb_cancel *cancel) {
    cancel->requested = true;
    eventfd_write(cancel->descriptor, 1);
}

void wb_cancel_withdraw(struct wb_cancel *cancel) {
    eventfd_read(cancel->descriptor, &(eventfd_t){0});
    cancel->requested = false;
}

void wb_cancel_destroy(struct wb_cancel *cancel) {
    if (cancel->descriptor >= 0)
        close(cancel->descriptor);
}

struct wb_deadline wb_deadline_in(struct wb_cancel *cancel, const char *setting, uint64_t seconds) {
    return (struct wb_deadline){cancel, wb_monotonic_ns() + seconds * WB_NS_PER_SECOND, setting,
                                seconds};
}

bool wb_deadline_check(const struct wb_deadline *deadline, struct wb_error *err) {
    if (deadline->cancel->requested)
        return wb_fail(err, NULL, "cancelled");
    return wb_monotonic_ns() < deadline->end_ns ||
           wb_fail(err, deadline->setting, "timed out: not done within %" PRIu64 " s",
                   deadline->seconds);
}

int wb_deadline_wait_ms(const struct wb_deadline *deadline, int most) {
    uint64_t now = wb_monotonic_ns();
    uint64_t left = now < deadline->end_ns ? (deadline->end_ns - now) / WB_NS_PER_MS + 1 : 0;
    return (int)WB_MIN(left, (uint64_t)most);
}

bool wb_fail_idle(uint64_t seconds, struct wb_error *err) {
    return wb_fail(err, "--idle-timeout", "timed out: the server was silent for %" PRIu64 " s",
                   seconds);
}
