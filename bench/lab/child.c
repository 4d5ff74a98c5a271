#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"
#include "bench/lab/inside.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    STOP_SECONDS = 10,
    STEP_MS = 100,
    MAX_OUTPUT_SIZE = 1 << 30,
    CANNOT_RUN = 127,
};

struct wb_child {
    const char *name, *output_path, *log_path;
    pid_t pid;
    int end_signal; /* Readable once it has ended; -1 before Linux 5.3. */
    bool ended;
    uint64_t started_ns;
    struct wb_child_result result;
    struct wb_buffer text;
    const char *awaited;
};

/* The caller frees the path. */
static char *find_program(const char *program) {
    const char *search = getenv("PATH");
    char *found = NULL;

    if (strcmp(program, "waybill") == 0)
        return realpath("/proc/self/exe", NULL);
    if (strchr(program, '/') != NULL)
        return access(program, X_OK) == 0 ? wb_copy_text(program) : NULL;
    char *folders = wb_format("%s:/usr/sbin:/sbin", search != NULL ? search : "/usr/bin:/bin");
    for (char *rest = folders; found == NULL && rest != NULL;) {
        found = wb_format("%s/%s", strsep(&rest, ":"), program);
        if (access(found, X_OK) != 0) {
            free(found);
            found = NULL;
        }
    }
    free(folders);
    return found;
}

bool wb_lab_has_program(const char *program) {
    char *path = find_program(program);
    bool found = path != NULL;

    free(path);
    return found;
}

static bool redirect(int target, const char *path, int flags) {
    int file = open(path, flags, 0600);
    return file >= 0 && dup2(file, target) >= 0;
}

/* posix_spawn() cannot tie the child's life to ours. Only async-signal-safe calls from here on. */
static _Noreturn void become(const struct wb_child *child, const char *path,
                             const char *const *argv, pid_t parent) {
    sigset_t none;

    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(SIGPIPE, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    if (setpgid(0, 0) == 0 && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent &&
        redirect(STDIN_FILENO, "/dev/null", O_RDONLY) &&
        redirect(STDOUT_FILENO, child->output_path, O_WRONLY | O_CREAT | O_APPEND) &&
        redirect(STDERR_FILENO, child->log_path, O_WRONLY | O_CREAT | O_APPEND)) {
        closefrom(STDERR_FILENO + 1);
        execv(path, (char *const *)argv);
    }
    _exit(CANNOT_RUN);
}

struct wb_child *wb_lab_start(struct wb_lab *lab, const char *const *argv, struct wb_error *err) {
    char *path = find_program(argv[0]);
    pid_t parent = getpid();

    if (path == NULL) {
        wb_error_set(err, NULL, "%s is not installed", argv[0]);
        return NULL;
    }
    struct wb_child *child = WB_NEW(struct wb_child);
    child->name = wb_lab_text(lab, "%s", argv[0]);
    child->output_path = wb_lab_text(lab, "%s/child-%zu.out", lab->folder, lab->children.count);
    child->log_path = wb_lab_text(lab, "%s/child-%zu.log", lab->folder, lab->children.count);
    child->started_ns = wb_monotonic_ns();
    child->pid = fork();
    if (child->pid == 0)
        become(child, path, argv, parent);
    free(path);
    if (child->pid < 0) {
        wb_error_set(err, NULL, "cannot start %s: %s", argv[0], strerror(errno));
        free(child);
        return NULL;
    }
    setpgid(child->pid, child->pid);
    child->end_signal = pidfd_open(child->pid, 0);
    *WB_PUSH(&lab->children) = child;
    return child;
}

const char *wb_child_last_message(struct wb_child *child) {
    struct wb_cursor log = wb_trim(wb_cursor_of_text(wb_child_log(child))), line = log;

    while (wb_take_until(&log, '\n', &line))
        continue;
    if (line.left == 0)
        return "";
    child->text.bytes[line.at + line.left - child->text.bytes] = '\0';
    return (const char *)line.at;
}

static bool fail_with_last_message(struct wb_child *child, struct wb_error *err) {
    return wb_fail(err, NULL, "%s ended with status %d: %s", child->name, child->result.status,
                   wb_child_last_message(child));
}

struct wb_child *wb_lab_run(struct wb_lab *lab, const char *const *argv, unsigned seconds,
                            struct wb_error *err) {
    struct wb_child *child = wb_lab_start(lab, argv, err);

    if (child != NULL && wb_child_wait(child, seconds, err) &&
        (child->result.status == 0 || fail_with_last_message(child, err)))
        return child;
    wb_child_stop(child);
    return NULL;
}

pid_t wb_child_pid(const struct wb_child *child) {
    return child->pid;
}

static double seconds_of(struct timeval time) {
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

/* Until the child is reaped its group's number cannot be reused, so the group is ended first. */
static void reap(struct wb_child *child) {
    struct rusage usage = {0};
    int status = 0;

    kill(-child->pid, SIGKILL);
    while (wait4(child->pid, &status, 0, &usage) < 0 && errno == EINTR)
        continue;
    child->ended = true;
    child->result = (struct wb_child_result){
        .status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
        .wall_seconds = (double)(wb_monotonic_ns() - child->started_ns) / WB_NS_PER_SECOND,
        .cpu_seconds = seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime),
        .peak_bytes = (uint64_t)usage.ru_maxrss * 1024,
    };
    if (child->end_signal >= 0)
        close(child->end_signal);
}

bool wb_child_running(struct wb_child *child) {
    siginfo_t state = {0};

    if (!child->ended &&
        waitid(P_PID, (id_t)child->pid, &state, WEXITED | WNOHANG | WNOWAIT) == 0 &&
        state.si_pid != 0)
        reap(child);
    return !child->ended;
}

/* Blocks on the child, so that its wall time is not rounded up to a pause. */
static bool ends_soon(void *user) {
    struct wb_child *child = user;

    if (!child->ended)
        poll(&(struct pollfd){child->end_signal, POLLIN}, 1, STEP_MS);
    return !wb_child_running(child);
}

bool wb_child_wait(struct wb_child *child, unsigned seconds, struct wb_error *err) {
    return wb_lab_wait(ends_soon, child, seconds, child->name, err);
}

static bool has_logged_or_ended(void *user) {
    struct wb_child *child = user;
    return !wb_child_running(child) || strstr(wb_child_log(child), child->awaited) != NULL;
}

bool wb_child_wait_for_log(struct wb_child *child, const char *text, unsigned seconds,
                           struct wb_error *err) {
    char what[WB_CAUSE_SIZE];

    snprintf(what, sizeof what, "%s to log \"%s\"", child->name, text);
    child->awaited = text;
    return wb_lab_wait(has_logged_or_ended, child, seconds, what, err) &&
           (strstr(wb_child_log(child), text) != NULL || fail_with_last_message(child, err));
}

void wb_child_stop(struct wb_child *child) {
    if (child == NULL || !wb_child_running(child))
        return;
    kill(child->pid, SIGTERM);
    for (unsigned waited = 0; waited < STOP_SECONDS * 1000; waited += STEP_MS)
        if (ends_soon(child))
            return;
    kill(child->pid, SIGKILL);
    reap(child);
}

const struct wb_child_result *wb_child_result(const struct wb_child *child) {
    return &child->result;
}

static const char *read_so_far(struct wb_child *child, const char *path) {
    wb_buffer_clear(&child->text);
    wb_file_read(path, MAX_OUTPUT_SIZE, &child->text, NULL);
    return wb_buffer_text(&child->text);
}

const char *wb_child_output(struct wb_child *child) {
    return read_so_far(child, child->output_path);
}

const char *wb_child_log(struct wb_child *child) {
    return read_so_far(child, child->log_path);
}

void wb_child_free(struct wb_child *child) {
    wb_child_stop(child);
    wb_buffer_free(&child->text);
    free(child);
}
