#include "schemes/path/trial.h"

#include <inttypes.h>

bool wb_trial_open(struct wb_trial *trial, const struct wb_path_specimen *specimen,
                   struct wb_error *err) {
    *trial = (struct wb_trial){specimen->scheme};
    if (!specimen->make_keys(&trial->keys, err))
        return false;
    for (size_t i = 0; i < WB_SPECIMEN_ASES; i++) {
        trial->states[i] = trial->scheme->open(wb_buffer_cursor(&trial->keys.files[i]),
                                               wb_buffer_cursor(&trial->keys.parameters), err);
        if (trial->states[i] == NULL)
            return false;
    }
    return true;
}

void wb_trial_close(struct wb_trial *trial) {
    for (size_t i = 0; i < WB_SPECIMEN_ASES; i++) {
        if (trial->states[i] != NULL)
            trial->scheme->close(trial->states[i]);
        wb_buffer_free(&trial->keys.files[i]);
    }
    wb_buffer_free(&trial->keys.parameters);
}

bool wb_trial_sign(const struct wb_trial *trial, const struct wb_crossing *route,
                   struct wb_cursor received, int64_t expires, struct wb_buffer *out,
                   struct wb_error *err) {
    wb_buffer_clear(out);
    return trial->scheme->sign(trial->states[route->path[0] - 1], route, received, 0, &expires, out,
                               err);
}

bool wb_trial_verify(const struct wb_trial *trial, const struct wb_crossing *route,
                     struct wb_cursor evidence, int64_t now, struct wb_error *err) {
    struct wb_path_outline outline;

    if (!trial->scheme->examine(route, evidence, now, &outline, err))
        return false;
    for (struct wb_router_key *key = outline.keys; key < outline.keys + outline.key_count; key++) {
        if (key->asn - 1 >= WB_SPECIMEN_ASES ||
            memcmp(key->ski, trial->keys.routers[key->asn - 1].ski, sizeof key->ski) != 0)
            return wb_fail(err, NULL, "it is altered: AS%" PRIu32 " has no such key", key->asn);
        *key = trial->keys.routers[key->asn - 1];
    }
    return trial->scheme->verify(trial->states[0], route, evidence, outline.keys, err);
}
