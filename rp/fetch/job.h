/* An anchor or a repository, as the fetcher knows it from run to run. */
#pragma once

#include "rp/fetch/attempt.h"
#include "rp/fetch/fetcher.h"

enum wb_job_kind {
    WB_JOB_ANCHOR,
    WB_JOB_RRDP,
    WB_JOB_RSYNC,
    WB_JOB_KINDS,
};

struct wb_job {
    enum wb_job_kind kind;
    char *uri;

    /* Kept between runs. */
    struct wb_web_session *session;
    struct wb_buffer certificate;
    struct wb_condition condition; /* Of the certificate. */
    int64_t last_success;

    /* The outcome of this run. */
    struct wb_fetched result;
    char *error;
    struct wb_rrdp_version version;
    double seconds;
    bool used_deltas;
    bool wants_fallback;
};

struct wb_job_context {
    const struct wb_fetch_settings *settings;
    struct wb_store *store;
    struct wb_web *web;
    struct wb_deadline run_deadline;
};

/* Blocks, unless it is --offline. Sets the whole outcome but `result.status`. */
void wb_job_run(struct wb_job *job, const struct wb_job_context *context);
/* Frees what the job holds. */
void wb_job_clear(struct wb_job *job);
