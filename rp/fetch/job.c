#include "rp/fetch/job.h"

#include "base/log.h"
#include "rp/fetch/notification.h"
#include "rp/fetch/uri.h"

#include <inttypes.h>
#include <unistd.h>

enum {
    MAX_TRIES = 3
}; /* When other processes keep updating the same repository. */

/* DIR/HOST:PORT/PATH if there is such a host, and otherwise DIR/HOST/PATH. */
static char *local_path(const char *folder, const struct wb_fetch_uri *uri) {
    char *with_port = wb_format("%s/%.*s", folder, (int)uri->authority.left, uri->authority.at);
    struct wb_cursor host = access(with_port, F_OK) == 0 ? uri->authority : uri->host;

    free(with_port);
    return wb_format("%s/%.*s/%.*s", folder, (int)host.left, host.at, (int)uri->path.left,
                     uri->path.at);
}

static bool read_locally(struct wb_job *job, struct wb_attempt *attempt,
                         const struct wb_fetch_uri *uri) {
    char *path = local_path(attempt->settings->from, uri);
    bool done = job->kind == WB_JOB_ANCHOR ? wb_tree_read_anchor(attempt, path, &job->certificate)
                                           : wb_tree_import(attempt, path);
    free(path);
    return done;
}

static bool download_anchor(struct wb_job *job, struct wb_attempt *attempt) {
    struct wb_buffer body = {0};
    struct wb_get get = {
        .url = job->uri,
        .redirects = WB_REDIRECT_ANY_ORIGIN, /* The TAL's key vouches for it, not the host. */
        .most_bytes = attempt->settings->max_object_size,
        .limit_setting = "--max-object-size",
        .condition = &job->condition,
        .take = wb_take_into_buffer,
        .user = &body,
    };
    enum wb_get_result result = wb_web_get(job->session, &get, &attempt->deadline, &attempt->error);

    if (result == WB_GET_DONE) {
        wb_buffer_free(&job->certificate);
        job->certificate = body;
    } else {
        wb_buffer_free(&body);
    }
    return result != WB_GET_FAILED;
}

static bool fetch(struct wb_job *job, struct wb_attempt *attempt, struct wb_web *web) {
    struct wb_error *err = &attempt->error;
    struct wb_fetch_uri uri;

    if (!wb_deadline_check(&attempt->deadline, err) ||
        !wb_fetch_uri_parse(wb_cursor_of_text(job->uri), &uri, err))
        return false;
    bool is_rsync = uri.scheme == WB_FETCH_RSYNC;
    if (job->kind == WB_JOB_RRDP && is_rsync)
        return wb_fail(err, "RFC 8182 section 3.2", "the notification's URI is not https");
    if ((job->kind == WB_JOB_RSYNC && !is_rsync) || (is_rsync && uri.path.left == 0))
        return wb_fail(err, "RFC 5781 section 2", "the URI names no rsync module");

    if (attempt->settings->from != NULL || is_rsync)
        wb_buffer_clear(&job->certificate);
    if (attempt->settings->from != NULL)
        return read_locally(job, attempt, &uri);
    if (is_rsync)
        return job->kind == WB_JOB_ANCHOR ? wb_rsync_anchor(attempt, &job->certificate)
                                          : wb_rsync_update(attempt);
    if (job->session == NULL)
        job->session = wb_web_session_new(web);
    attempt->session = job->session;
    return job->kind == WB_JOB_ANCHOR ? download_anchor(job, attempt) : wb_rrdp_update(attempt);
}

static void read_stored(struct wb_job *job, struct wb_store *store) {
    struct wb_reader *reader = wb_reader_begin(store);
    struct wb_repository_info info;
    struct wb_notification last;

    wb_reader_repository_info(reader, job->uri, &info);
    wb_notification_recall(info.state, &last);
    wb_reader_end(reader);
    job->result.repository = info.stored;
    job->last_success = info.last_success;
    job->version = last.version;
    wb_notification_free(&last);
}

static bool try_fetching(struct wb_job *job, const struct wb_job_context *context,
                         struct wb_attempt *attempt) {
    struct wb_deadline deadline = wb_deadline_in(context->run_deadline.cancel, "--fetch-timeout",
                                                 context->settings->fetch_timeout);
    bool done = false;

    if (context->run_deadline.end_ns < deadline.end_ns)
        deadline = context->run_deadline;
    for (int tries = 0; tries == 0 || (attempt->overtaken && tries < MAX_TRIES); tries++) {
        *attempt = (struct wb_attempt){context->settings, context->store, NULL, job->uri, deadline};
        done = fetch(job, attempt, context->web);
    }
    return done;
}

void wb_job_run(struct wb_job *job, const struct wb_job_context *context) {
    const struct wb_fetch_settings *settings = context->settings;
    uint64_t started = wb_monotonic_ns(), generation_before = job->result.repository.generation;
    struct wb_attempt attempt = {0};
    char text[WB_ERROR_TEXT_SIZE];
    bool done = !settings->offline && try_fetching(job, context, &attempt);

    job->result.certificate = (struct wb_cursor){0};
    if (job->kind != WB_JOB_ANCHOR) {
        read_stored(job, context->store);
    } else if (done) {
        job->result.certificate = wb_buffer_cursor(&job->certificate);
        job->last_success = wb_now();
    }
    if (settings->offline)
        done = job->result.repository.id != 0 ||
               wb_fail(&attempt.error, "--offline",
                       job->kind == WB_JOB_ANCHOR ? "not fetched" : "not in the cache");
    if (done && attempt.left_out != 0 && job->result.repository.generation != generation_before)
        wb_log(WB_LOG_WARNING, "%s: objects left out: %" PRIu64 "; the first: %s", job->uri,
               attempt.left_out, wb_error_text(&attempt.first_left_out, text));

    free(job->error);
    job->result.error = job->error =
        done ? NULL : wb_copy_text(wb_error_text(&attempt.error, text));
    job->used_deltas = attempt.used_deltas;
    job->seconds = (double)(wb_monotonic_ns() - started) / (double)WB_NS_PER_SECOND;
    job->wants_fallback = !done && !attempt.store_failed && !attempt.overtaken &&
                          !settings->offline && !settings->no_rsync &&
                          !wb_copy_will_do(settings, job->last_success);
    wb_log(WB_LOG_DEBUG, "%s: %s in %.3f s", job->uri, done ? "fetched" : "failed", job->seconds);
}

void wb_job_clear(struct wb_job *job) {
    wb_web_session_free(job->session);
    wb_buffer_free(&job->certificate);
    free(job->error);
    free(job->uri);
}
