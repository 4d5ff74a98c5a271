#include "rp/fetch/attempt.h"

#include "base/clock.h"
#include "rp/fetch/uri.h"

#include <inttypes.h>
#include <stdlib.h>

bool wb_copy_will_do(const struct wb_fetch_settings *settings, int64_t last_success) {
    return last_success != 0 && (uint64_t)llabs(wb_now() - last_success) < settings->rsync_fallback;
}

struct wb_update *wb_attempt_begin(struct wb_attempt *attempt,
                                   const struct wb_repository_info *base,
                                   enum wb_update_kind kind) {
    struct wb_update_limits limits = {attempt->settings->max_objects,
                                      attempt->settings->max_repository_size};

    attempt->left_out = 0;
    return wb_update_begin(attempt->store, attempt->uri, base, kind, limits);
}

bool wb_attempt_commit(struct wb_attempt *attempt, struct wb_update *update,
                       struct wb_cursor state) {
    enum wb_commit_result result = wb_update_commit(update, state, wb_now(), &attempt->error);

    attempt->store_failed = result == WB_COMMIT_FAILED;
    attempt->overtaken = result == WB_COMMIT_OVERTAKEN;
    return result == WB_COMMIT_DONE;
}

bool wb_attempt_admits(struct wb_attempt *attempt, struct wb_cursor uri, bool too_large) {
    int size = (int)WB_MIN(uri.left, (size_t)200);

    if (!too_large && wb_is_object_uri(uri))
        return true;
    if (attempt->left_out++ != 0)
        return false;
    if (too_large)
        return wb_fail(&attempt->first_left_out, "--max-object-size",
                       "%.*s is larger than %" PRIu64 " bytes", size, uri.at,
                       attempt->settings->max_object_size);
    return wb_fail(&attempt->first_left_out, "RFC 5781 section 2",
                   "\"%.*s\" is not the rsync URI of a file", size,
                   size == 0 ? "" : (const char *)uri.at);
}
