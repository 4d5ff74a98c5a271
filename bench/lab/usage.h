/* What a running process uses, read from outside it. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

double wb_cpu_seconds_of(pid_t pid);
/* The resident memory of a process group, without the pages of mapped files. */
uint64_t wb_group_memory(pid_t group);

/* Samples wb_group_memory() on a thread. wait4()'s peak would count the parent's memory at the
 * fork, and mapped files, and only one process of a program that has several. */
struct wb_memory_watch *wb_memory_watch_start(pid_t group);
/* Returns the peak, and frees the watch. */
uint64_t wb_memory_watch_stop(struct wb_memory_watch *watch);
