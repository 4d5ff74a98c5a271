/* What the lab's two files share. */
#pragma once

#include "base/alloc.h"
#include "bench/lab/lab.h"

#include <signal.h>

struct wb_lab {
    char *folder;
    WB_ARRAY(char *) texts;
    WB_ARRAY(int) port_holders;
    WB_ARRAY(struct wb_child *) children;
    struct sigaction on_interrupt, on_terminate; /* As they were before. */
};

/* Stops the child first. */
void wb_child_free(struct wb_child *child);
