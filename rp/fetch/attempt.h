/* One try at bringing an anchor or a repository up to date, on one thread. */
#pragma once

#include "rp/fetch/rrdp_xml.h"
#include "rp/fetch/web.h"
#include "rp/store/update.h"

struct wb_attempt {
    const struct wb_fetch_settings *settings;
    struct wb_store *store;
    struct wb_web_session *session; /* For https alone. */
    const char *uri;
    struct wb_deadline deadline;

    struct wb_error error;
    bool store_failed; /* So another way of fetching would not help. */
    bool overtaken;    /* By another process, so it is worth trying again. */
    bool used_deltas;

    /* Objects that are too large or badly named cost only themselves. */
    uint64_t left_out;
    struct wb_error first_left_out;
};

/* Each returns false with `attempt->error` set. */
bool wb_rrdp_update(struct wb_attempt *attempt);
bool wb_rsync_update(struct wb_attempt *attempt);
bool wb_rsync_anchor(struct wb_attempt *attempt, struct wb_buffer *out);
/* Makes the files under `folder` the content of the rsync module `attempt->uri`. */
bool wb_tree_import(struct wb_attempt *attempt, const char *folder);
/* Reads a regular file of at most --max-object-size. */
bool wb_tree_read_anchor(struct wb_attempt *attempt, const char *path, struct wb_buffer *out);

/* Removes the folders of rsync modules that no run has asked for in a day. */
void wb_rsync_prune(struct wb_store *store);

/* Whether a stored copy is recent enough to serve while RRDP fails. */
bool wb_copy_will_do(const struct wb_fetch_settings *settings, int64_t last_success);

/* What the ways of fetching share. */
struct wb_update *wb_attempt_begin(struct wb_attempt *attempt,
                                   const struct wb_repository_info *base, enum wb_update_kind kind);
bool wb_attempt_commit(struct wb_attempt *attempt, struct wb_update *update,
                       struct wb_cursor state);
/* Notes the object, and returns false, if it cannot be stored. */
bool wb_attempt_admits(struct wb_attempt *attempt, struct wb_cursor uri, bool too_large);
