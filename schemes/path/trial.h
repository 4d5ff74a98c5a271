/* A scheme at work in memory, on a route that goes from AS1 to AS2 and onwards. */
#pragma once

#include "schemes/path/specimen.h"

struct wb_trial {
    const struct wb_path_scheme *scheme;
    struct wb_specimen_keys keys;
    void *states[WB_SPECIMEN_ASES];
};

/* Close it whatever the result. */
bool wb_trial_open(struct wb_trial *trial, const struct wb_path_specimen *specimen,
                   struct wb_error *err);
void wb_trial_close(struct wb_trial *trial);

/* Replaces `out` with the evidence that the route's first AS makes, good until `expires`. */
bool wb_trial_sign(const struct wb_trial *trial, const struct wb_crossing *route,
                   struct wb_cursor received, int64_t expires, struct wb_buffer *out,
                   struct wb_error *err);
/* Does all that a receiver does, with the trial's router keys in place of an RP's. */
bool wb_trial_verify(const struct wb_trial *trial, const struct wb_crossing *route,
                     struct wb_cursor evidence, int64_t now, struct wb_error *err);
