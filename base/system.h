/* What a daemon asks of the operating system. */
#pragma once

#include "base/error.h"

#include <stdint.h>
#include <sys/types.h>

/* Takes on the user's IDs, groups and home for good. Call it before any thread starts. */
bool wb_become_user(const char *name, struct wb_error *err);
/* Raises the limit on open files as far as is allowed. */
void wb_raise_descriptor_limit(void);

/* A process's resident memory, in bytes. */
struct wb_resident {
    uint64_t all, in_files;
};

/* 0 stands for this process. Both figures are 0 if they cannot be read. */
struct wb_resident wb_resident_memory(pid_t pid);

/* The service manager's socket, as in sd_notify(3), or -1 if there is no manager. */
int wb_manager_connect(void);
void wb_manager_notify(int manager, const char *format, ...) WB_PRINTF(2, 3);
