#include "rp/fetch/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_CHILD_MEMORY ((rlim_t)1 << 30)

enum {
    MAX_LINE_SIZE = 8192,
    CANNOT_RUN = 127,
};

struct watch {
    const struct wb_child *child;
    int output; /* -1 after its end. */
    char line[MAX_LINE_SIZE];
    size_t line_size;
};

/* Between fork() and exec: only calls that are safe in a signal handler. posix_spawn() can neither
 * limit memory nor tie the child's life to ours. */
static _Noreturn void become(const struct wb_child *child, int output, pid_t parent) {
    sigset_t none;

    setsid();
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    setrlimit(RLIMIT_DATA, &(struct rlimit){MAX_CHILD_MEMORY, MAX_CHILD_MEMORY});
    for (int number = 1; number < SIGSYS; number++)
        signal(number, SIG_DFL);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (getppid() == parent && dup2(output, STDOUT_FILENO) >= 0 &&
        dup2(output, STDERR_FILENO) >= 0) {
        closefrom(STDERR_FILENO + 1);
        close(STDIN_FILENO);
        if (open("/dev/null", O_RDONLY) == STDIN_FILENO)
            execvpe(child->arguments[0], (char *const *)child->arguments,
                    (char *const *)child->environment);
    }
    _exit(CANNOT_RUN);
}

/* Reads what is there. `*more` says whether there was any. */
static bool take_output(struct watch *watch, bool *more, struct wb_error *err) {
    char piece[4096];
    ssize_t size = watch->output < 0 ? -1 : read(watch->output, piece, sizeof piece);

    *more = size > 0;
    if (size == 0)
        watch->output = -1;
    for (ssize_t i = 0; i < size; i++) {
        if (piece[i] != '\n') {
            if (watch->line_size < sizeof watch->line)
                watch->line[watch->line_size++] = piece[i];
            continue;
        }
        struct wb_cursor line = wb_cursor_of(watch->line, watch->line_size);
        watch->line_size = 0;
        if (!watch->child->take_line(line, watch->child->user, err))
            return false;
    }
    return true;
}

/* Leaves it unreaped, so that its process group cannot become another's before it is ended. */
static bool has_exited(pid_t process) {
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)process, &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
           info.si_pid != 0;
}

static bool supervise(struct watch *watch, pid_t process, const struct wb_deadline *deadline,
                      struct wb_error *err) {
    for (bool more; wb_deadline_check(deadline, err);) {
        bool exited = has_exited(process);
        if (!take_output(watch, &more, err))
            return false;
        if (more)
            continue;
        if (exited)
            return true;
        struct pollfd events[] = {{watch->output, POLLIN}, {deadline->cancel->descriptor, POLLIN}};
        poll(events, WB_COUNT(events), wb_deadline_wait_ms(deadline, watch->output < 0 ? 5 : 200));
    }
    return false;
}

bool wb_child_run(const struct wb_child *child, const struct wb_deadline *deadline, int *status,
                  struct wb_error *err) {
    pid_t parent = getpid();
    int ends[2], outcome = -1;

    if (pipe2(ends, O_CLOEXEC) != 0)
        return wb_fail(err, NULL, "cannot run %s: %s", child->arguments[0], strerror(errno));
    pid_t process = fork();
    if (process == 0)
        become(child, ends[1], parent);
    bool ended = process > 0 ||
                 wb_fail(err, NULL, "cannot run %s: %s", child->arguments[0], strerror(errno));
    close(ends[1]);
    if (ended) {
        fcntl(ends[0], F_SETFL, O_NONBLOCK);
        ended = supervise(&(struct watch){child, ends[0]}, process, deadline, err);
        kill(process, SIGKILL); /* It may not have made its group yet. */
        kill(-process, SIGKILL);
        while (waitpid(process, &outcome, 0) < 0 && errno == EINTR) {
        }
    }
    close(ends[0]);
    *status = WIFEXITED(outcome) ? WEXITSTATUS(outcome) : 128 + WTERMSIG(outcome);
    return ended;
}
