/* Schedules jobs on a pool of threads that grows as needed. Each thread blocks on one job, so a
 * slow server delays no other, and decrypting, parsing and hashing spread over all cores. */
#include "rp/fetch/fetcher.h"

#include "base/map.h"
#include "rp/fetch/job.h"
#include "rp/fetch/uri.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/stat.h>

enum {
    MAX_KEPT_CONNECTIONS = 128
};

struct request {
    struct task *task;
    char *module; /* To fall back on. May be NULL. */
    wb_fetch_done *done;
    void *user;
};

/* Of a task's last fetch, to be read while the next is under way. */
struct outcome {
    char *error;
    struct wb_rrdp_version version;
    int64_t last_success;
    double seconds;
    bool used_deltas;
};

struct task {
    struct wb_job job;
    enum {
        UNASKED,
        PENDING,
        FINISHED
    } state; /* In this run. */
    WB_ARRAY(struct request) waiting;
    struct outcome last;
    bool carries_over; /* Only within wb_fetcher_begin(). */
};

struct wb_fetcher {
    struct wb_fetch_settings settings;
    struct wb_cancel cancel;
    struct wb_job_context context;

    pthread_mutex_t lock;
    pthread_cond_t has_work, is_quiet;
    struct wb_map tasks[WB_JOB_KINDS]; /* By URI. */
    WB_ARRAY(struct task *) asked;     /* In this run, and so the queue and the report too. */
    size_t started, finished;          /* Counts of `asked`. */
    size_t finishing;                  /* Tasks whose callbacks are being made. */
    size_t kept_connections;
    WB_ARRAY(pthread_t) threads;
    bool closing;
};

static void *work(void *argument);

static bool add_thread(struct wb_fetcher *fetcher) {
    sigset_t all, before;
    pthread_t thread;

    sigfillset(&all);
    sigdelset(&all, SIGSEGV);
    sigdelset(&all, SIGBUS);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool added = pthread_create(&thread, NULL, work, fetcher) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (added)
        *WB_PUSH(&fetcher->threads) = thread;
    return added;
}

/* Finds the task, and queues it if this run has not. */
static struct task *ask(struct wb_fetcher *fetcher, enum wb_job_kind kind, const char *uri) {
    struct task *task = wb_map_get(&fetcher->tasks[kind], wb_cursor_of_text(uri));

    if (task == NULL) {
        task = WB_NEW(struct task);
        task->job = (struct wb_job){kind, wb_copy_text(uri)};
        task->last.error = wb_copy_text("its first fetch is still under way");
        if (!wb_map_put(&fetcher->tasks[kind], wb_cursor_of_text(uri), task))
            wb_out_of_memory();
    }
    if (task->state != UNASKED)
        return task;
    task->state = PENDING;
    task->job.result.status = (uint32_t)fetcher->asked.count;
    *WB_PUSH(&fetcher->asked) = task;
    if (fetcher->threads.count <
        WB_MIN(fetcher->asked.count - fetcher->finished, fetcher->settings.max_fetches))
        add_thread(fetcher);
    pthread_cond_signal(&fetcher->has_work);
    return task;
}

static const struct wb_fetched *better_of(const struct wb_job *rrdp, const struct wb_job *rsync) {
    bool is_newer = rsync->last_success > rrdp->last_success;
    return rsync->error == NULL || is_newer ? &rsync->result : &rrdp->result;
}

/* Gives the request's result, or leaves the request with the task that it must wait for. */
static const struct wb_fetched *resolve(struct wb_fetcher *fetcher, struct request request) {
    struct task *last = request.task;

    if (last->state == FINISHED && last->job.wants_fallback && request.module != NULL)
        last = ask(fetcher, WB_JOB_RSYNC, request.module);
    if (last->state != FINISHED) {
        *WB_PUSH(&last->waiting) = request;
        return NULL;
    }
    free(request.module);
    return last == request.task ? &last->job.result : better_of(&request.task->job, &last->job);
}

/* Under the lock, which it leaves for each callback. */
static void finish(struct wb_fetcher *fetcher, struct task *task) {
    const struct wb_job *job = &task->job;
    free(task->last.error);
    task->last = (struct outcome){job->error != NULL ? wb_copy_text(job->error) : NULL,
                                  job->version, job->last_success, job->seconds, job->used_deltas};
    task->state = FINISHED;
    fetcher->finishing++;
    for (size_t i = 0; i < task->waiting.count; i++) {
        struct request request = task->waiting.items[i];
        const struct wb_fetched *result = resolve(fetcher, request);
        if (result == NULL)
            continue;
        pthread_mutex_unlock(&fetcher->lock);
        request.done(result, request.user);
        pthread_mutex_lock(&fetcher->lock);
    }
    task->waiting.count = 0;
    fetcher->finished++;
    if (--fetcher->finishing == 0)
        pthread_cond_broadcast(&fetcher->is_quiet);
}

static void *work(void *argument) {
    struct wb_fetcher *fetcher = argument;

    pthread_mutex_lock(&fetcher->lock);
    while (!fetcher->closing) {
        if (fetcher->started == fetcher->asked.count) {
            pthread_cond_wait(&fetcher->has_work, &fetcher->lock);
            continue;
        }
        struct task *task = fetcher->asked.items[fetcher->started++];
        bool keeps_connection =
            task->job.kind != WB_JOB_RSYNC && fetcher->kept_connections++ < MAX_KEPT_CONNECTIONS;
        struct wb_job_context context = fetcher->context; /* The next run sets another deadline. */
        pthread_mutex_unlock(&fetcher->lock);
        wb_job_run(&task->job, &context);
        if (!keeps_connection) {
            wb_web_session_free(task->job.session);
            task->job.session = NULL;
        }
        pthread_mutex_lock(&fetcher->lock);
        finish(fetcher, task);
    }
    pthread_mutex_unlock(&fetcher->lock);
    return NULL;
}

static const struct wb_fetched *submit(struct wb_fetcher *fetcher, enum wb_job_kind kind,
                                       const char *uri, struct request request) {
    pthread_mutex_lock(&fetcher->lock);
    request.task = ask(fetcher, kind, uri);
    const struct wb_fetched *result = resolve(fetcher, request);
    pthread_mutex_unlock(&fetcher->lock);
    return result;
}

const struct wb_fetched *wb_fetcher_anchor(struct wb_fetcher *fetcher, const char *uri,
                                           wb_fetch_done *done, void *user) {
    return submit(fetcher, WB_JOB_ANCHOR, uri, (struct request){.done = done, .user = user});
}

/* A URI with a NUL in it must not pass for its first part. */
static char *text_of(struct wb_cursor uri) {
    size_t size = WB_MIN(uri.left, (size_t)WB_MAX_FETCH_URI_SIZE + 1);
    char *text = wb_alloc(size + 1, 1);

    for (size_t i = 0; i < size; i++)
        text[i] = uri.at[i] == '\0' ? ' ' : (char)uri.at[i];
    return text;
}

static bool uses_rrdp(struct wb_fetcher *fetcher, const char *notification, const char *module) {
    const struct wb_fetch_settings *settings = &fetcher->settings;
    struct wb_repository_info rrdp, rsync;

    if (notification[0] == '\0' || settings->no_rrdp || settings->from != NULL)
        return false;
    if (!settings->offline || module == NULL)
        return true;
    struct wb_reader *reader = wb_reader_begin(fetcher->context.store);
    wb_reader_repository_info(reader, notification, &rrdp);
    wb_reader_repository_info(reader, module, &rsync);
    wb_reader_end(reader);
    return rrdp.last_success >= rsync.last_success;
}

const struct wb_fetched *wb_fetcher_repository(struct wb_fetcher *fetcher,
                                               struct wb_cursor notification,
                                               struct wb_cursor directory, wb_fetch_done *done,
                                               void *user) {
    char *uri = text_of(notification), *module = wb_rsync_module(directory, NULL);
    struct request request = {.done = done, .user = user};
    enum wb_job_kind kind = WB_JOB_RRDP;

    if (uses_rrdp(fetcher, uri, module)) {
        request.module = module;
    } else {
        free(uri);
        uri = module != NULL ? module : text_of(directory); /* The job says what is wrong. */
        kind = WB_JOB_RSYNC;
    }
    const struct wb_fetched *result = submit(fetcher, kind, uri, request);
    free(uri);
    return result;
}

static void free_task(void *argument) {
    struct task *task = argument;
    wb_job_clear(&task->job);
    free(task->waiting.items);
    free(task->last.error);
    free(task);
}

static bool keep_if_asked(struct wb_cursor uri, void *value, void *user) {
    struct task *task = value;
    (void)uri, (void)user;

    if (task->state == UNASKED) {
        free_task(task);
        return false;
    }
    if (!task->carries_over)
        task->state = UNASKED;
    task->carries_over = false;
    return true;
}

/* Leaves in `asked` the unfinished tasks, and the failed ones whose fallback is among those. */
static void carry_over(struct wb_fetcher *fetcher) {
    size_t count = fetcher->asked.count, started = fetcher->started;

    for (size_t i = 0; i < count; i++) {
        struct task *task = fetcher->asked.items[i];
        task->carries_over |= task->state == PENDING;
        for (size_t j = 0; j < task->waiting.count; j++)
            task->waiting.items[j].task->carries_over = true;
    }
    fetcher->asked.count = fetcher->started = fetcher->finished = 0;
    for (size_t i = 0; i < count; i++) {
        struct task *task = fetcher->asked.items[i];
        if (!task->carries_over)
            continue;
        task->job.result.status = (uint32_t)fetcher->asked.count;
        fetcher->asked.items[fetcher->asked.count++] = task;
        fetcher->started += i < started;
        fetcher->finished += task->state == FINISHED;
    }
}

void wb_fetcher_begin(struct wb_fetcher *fetcher) {
    pthread_mutex_lock(&fetcher->lock);
    while (fetcher->finishing != 0)
        pthread_cond_wait(&fetcher->is_quiet, &fetcher->lock);
    carry_over(fetcher);
    for (size_t kind = 0; kind < WB_JOB_KINDS; kind++)
        wb_map_filter(&fetcher->tasks[kind], keep_if_asked, NULL);
    fetcher->kept_connections = 0;
    fetcher->context.run_deadline =
        wb_deadline_in(&fetcher->cancel, "--run-timeout", fetcher->settings.run_timeout);
    pthread_mutex_unlock(&fetcher->lock);
}

void wb_fetcher_end(struct wb_fetcher *fetcher) {
    pthread_mutex_lock(&fetcher->lock);
    while (fetcher->finished != fetcher->asked.count)
        pthread_cond_wait(&fetcher->is_quiet, &fetcher->lock);
    pthread_mutex_unlock(&fetcher->lock);
    if (!fetcher->settings.offline && !fetcher->cancel.requested)
        wb_rsync_prune(fetcher->context.store);
}

void wb_fetcher_report(struct wb_fetcher *fetcher, struct wb_findings *findings) {
    pthread_mutex_lock(&fetcher->lock);
    for (size_t i = 0; i < fetcher->asked.count; i++) {
        const struct wb_job *job = &fetcher->asked.items[i]->job;
        const struct outcome *last = &fetcher->asked.items[i]->last;
        const char *session = last->version.session[0] != '\0' ? last->version.session : NULL;
        *WB_PUSH(&findings->repositories) = (struct wb_repository_status){
            .uri = wb_findings_keep_text(findings, job->uri),
            .is_rrdp = job->kind == WB_JOB_RRDP,
            .error = wb_findings_keep_text(findings, last->error),
            .last_success = last->last_success,
            .seconds = last->seconds,
            .session = wb_findings_keep_text(findings, session),
            .serial = last->version.serial,
            .used_deltas = last->used_deltas,
        };
    }
    pthread_mutex_unlock(&fetcher->lock);
}

bool wb_fetcher_used(struct wb_fetcher *fetcher, const char *name) {
    for (size_t kind = WB_JOB_RRDP; kind <= WB_JOB_RSYNC; kind++) {
        const struct task *task = wb_map_get(&fetcher->tasks[kind], wb_cursor_of_text(name));
        if (task != NULL && task->state != UNASKED)
            return true;
    }
    return false;
}

void wb_fetcher_cancel(struct wb_fetcher *fetcher) {
    wb_cancel_request(&fetcher->cancel);
}

void wb_fetcher_resume(struct wb_fetcher *fetcher) {
    wb_cancel_withdraw(&fetcher->cancel);
}

static bool check_settings(const struct wb_fetch_settings *settings, struct wb_error *err) {
    struct stat folder;

    if (settings->no_rrdp && settings->no_rsync)
        return wb_fail(err, NULL, "--no-rrdp and --no-rsync leave no way to fetch; use --offline");
    if (settings->from == NULL)
        return true;
    if (settings->offline)
        return wb_fail(err, NULL, "give --offline or --from, not both");
    if (stat(settings->from, &folder) != 0)
        return wb_fail(err, "--from", "%s: %s", settings->from, strerror(errno));
    return S_ISDIR(folder.st_mode) || wb_fail(err, "--from", "%s: not a folder", settings->from);
}

struct wb_fetcher *wb_fetcher_new(const struct wb_fetch_settings *settings, struct wb_store *store,
                                  struct wb_error *err) {
    struct wb_fetcher *fetcher = WB_NEW(struct wb_fetcher);

    fetcher->settings = wb_fetch_settings_copy(settings);
    fetcher->context = (struct wb_job_context){&fetcher->settings, store};
    pthread_mutex_init(&fetcher->lock, NULL);
    pthread_cond_init(&fetcher->has_work, NULL);
    pthread_cond_init(&fetcher->is_quiet, NULL);
    if (wb_cancel_init(&fetcher->cancel, err) && check_settings(settings, err))
        fetcher->context.web = wb_web_new(&fetcher->settings, err);
    /* With one thread for certain, a later lack of threads only slows a run. */
    if (fetcher->context.web != NULL &&
        (add_thread(fetcher) || wb_fail(err, NULL, "cannot start a thread")))
        return fetcher;
    wb_fetcher_free(fetcher);
    return NULL;
}

void wb_fetcher_free(struct wb_fetcher *fetcher) {
    if (fetcher == NULL)
        return;
    pthread_mutex_lock(&fetcher->lock);
    fetcher->closing = true;
    pthread_cond_broadcast(&fetcher->has_work);
    pthread_mutex_unlock(&fetcher->lock);
    for (size_t i = 0; i < fetcher->threads.count; i++)
        pthread_join(fetcher->threads.items[i], NULL);
    for (size_t kind = 0; kind < WB_JOB_KINDS; kind++)
        wb_map_free(&fetcher->tasks[kind], free_task);
    wb_web_free(fetcher->context.web);
    wb_cancel_destroy(&fetcher->cancel);
    wb_fetch_settings_free(&fetcher->settings);
    pthread_mutex_destroy(&fetcher->lock);
    pthread_cond_destroy(&fetcher->has_work);
    pthread_cond_destroy(&fetcher->is_quiet);
    free(fetcher->threads.items);
    free(fetcher->asked.items);
    free(fetcher);
}
