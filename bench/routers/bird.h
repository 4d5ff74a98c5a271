/* A real BIRD, run as a child of a lab. It needs no root, and touches no kernel table. */
#pragma once

#include "base/buffer.h"
#include "bench/lab/lab.h"

struct wb_bird {
    struct wb_child *child;
    const char *socket_path; /* The lab owns it. */
};

/* Returns once it answers. `name` names its files. */
bool wb_bird_start(struct wb_bird *bird, struct wb_lab *lab, const char *name,
                   const char *configuration, struct wb_error *err);
/* Replaces `answer` with BIRD's reply to a command of birdc, reply codes included. */
bool wb_bird_ask(const struct wb_bird *bird, const char *command, struct wb_buffer *answer);
