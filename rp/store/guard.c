#include "rp/store/guard.h"

#include "base/util.h"

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

static const int fault_signals[] = {SIGBUS, SIGSEGV, SIGFPE};
static struct sigaction earlier_actions[WB_COUNT(fault_signals)];
static pthread_once_t installed = PTHREAD_ONCE_INIT;
static uintptr_t page_size;
static struct wb_guarded_map maps[WB_MAX_GUARDED_MAPS];
static _Thread_local sigjmp_buf *volatile escape;

static bool cover_missing_page(uintptr_t address) {
    for (struct wb_guarded_map *map = maps; map < maps + WB_COUNT(maps); map++) {
        if (address < (map->low & ~(page_size - 1)) || address >= map->high)
            continue;
        map->faulted = true;
        return mmap((void *)(address & ~(page_size - 1)), page_size, PROT_READ,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED;
    }
    return false;
}

static void on_fault(int number, siginfo_t *info, void *context) {
    bool was_sent = info->si_code <= 0;

    if (!was_sent) {
        /* A handler that wraps this one may have blocked signals, and a jump would keep them so. */
        pthread_sigmask(SIG_SETMASK, &((const ucontext_t *)context)->uc_sigmask, NULL);
        wb_guard_trip();
        if (number == SIGBUS && cover_missing_page((uintptr_t)info->si_addr))
            return;
    }
    /* Not ours. On return the instruction faults again, into the earlier handler. */
    for (size_t i = 0; i < WB_COUNT(fault_signals); i++)
        if (fault_signals[i] == number)
            sigaction(number, &earlier_actions[i], NULL);
    if (was_sent)
        raise(number);
}

static void install(void) {
    /* SA_NODEFER spares each guarded call the system call that saves the signal mask. */
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_NODEFER};

    page_size = (uintptr_t)sysconf(_SC_PAGESIZE);
    for (size_t i = 0; i < WB_COUNT(fault_signals); i++)
        sigaction(fault_signals[i], &action, &earlier_actions[i]);
}

/* A fault whose signal is blocked ends the process, and threads often start with all blocked. */
static void ready_thread(void) {
    static _Thread_local bool ready;
    sigset_t faults;

    if (ready)
        return;
    ready = true;
    pthread_once(&installed, install);
    sigemptyset(&faults);
    for (size_t i = 0; i < WB_COUNT(fault_signals); i++)
        sigaddset(&faults, fault_signals[i]);
    pthread_sigmask(SIG_UNBLOCK, &faults, NULL);
}

int wb_guard_call(int (*call)(void *argument), void *argument) {
    sigjmp_buf here;

    ready_thread();
    if (sigsetjmp(here, 0) != 0) {
        escape = NULL;
        return WB_GUARD_FAULT;
    }
    escape = &here;
    int status = call(argument);
    escape = NULL;
    return status;
}

void wb_guard_trip(void) {
    if (escape != NULL)
        siglongjmp(*escape, 1);
}

struct wb_guarded_map *wb_guard_map_take(void) {
    for (struct wb_guarded_map *map = maps; map < maps + WB_COUNT(maps); map++) {
        if (!atomic_exchange(&map->taken, true)) {
            map->low = UINTPTR_MAX;
            map->faulted = false;
            return map;
        }
    }
    return NULL;
}

void wb_guard_map_lend(struct wb_guarded_map *map, struct wb_cursor bytes) {
    uintptr_t start = (uintptr_t)bytes.at, end = start + bytes.left;
    uintptr_t low = map->low, high = map->high;

    while (start < low && !atomic_compare_exchange_weak(&map->low, &low, start)) {
    }
    while (end > high && !atomic_compare_exchange_weak(&map->high, &high, end)) {
    }
}

void wb_guard_map_release(struct wb_guarded_map *map) {
    if (map == NULL)
        return;
    map->high = 0;
    map->taken = false;
}
