#include "bench/lab/usage.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/system.h"
#include "base/text.h"

#include <dirent.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

enum {
    SAMPLE_MS = 25,
};

struct wb_memory_watch {
    pid_t group;
    pthread_t thread;
    atomic_bool stopping;
    uint64_t peak;
};

double wb_cpu_seconds_of(pid_t pid) {
    clockid_t clock;
    struct timespec used = {0};

    if (clock_getcpuclockid(pid, &clock) == 0)
        clock_gettime(clock, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / WB_NS_PER_SECOND;
}

static uint64_t own_memory(pid_t pid) {
    struct wb_resident resident = wb_resident_memory(pid);
    return resident.all - resident.in_files;
}

uint64_t wb_group_memory(pid_t group) {
    DIR *processes = opendir("/proc");
    uint64_t total = 0, pid;

    if (processes == NULL)
        return 0;
    for (const struct dirent *entry; (entry = readdir(processes)) != NULL;)
        if (wb_decimal_parse(wb_cursor_of_text(entry->d_name), INT32_MAX, &pid) &&
            getpgid((pid_t)pid) == group)
            total += own_memory((pid_t)pid);
    closedir(processes);
    return total;
}

/* The first pause lets a new child leave its copy of the parent's memory behind. */
static void *sample(void *user) {
    struct wb_memory_watch *watch = user;

    for (wb_sleep_ms(4 * SAMPLE_MS); !watch->stopping; wb_sleep_ms(SAMPLE_MS)) {
        uint64_t now = wb_group_memory(watch->group);
        watch->peak = WB_MAX(watch->peak, now);
    }
    return NULL;
}

struct wb_memory_watch *wb_memory_watch_start(pid_t group) {
    struct wb_memory_watch *watch = WB_NEW(struct wb_memory_watch);

    watch->group = group;
    if (pthread_create(&watch->thread, NULL, sample, watch) != 0)
        wb_out_of_memory();
    return watch;
}

uint64_t wb_memory_watch_stop(struct wb_memory_watch *watch) {
    watch->stopping = true;
    pthread_join(watch->thread, NULL);
    uint64_t peak = watch->peak;
    free(watch);
    return peak;
}
