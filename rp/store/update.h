/* Changes to one repository, applied whole or not at all. Bytes are staged as they come, in short
 * transactions, where no reader finds them; the commit then only writes names. So a slow download
 * never holds the write lock. An update belongs to one thread. */
#pragma once

#include "base/buffer.h"
#include "rp/store/store.h"

/* Memory for the names and hashes of one update. The largest repository needs about 30 MiB. */
enum {
    WB_MAX_UPDATE_MEMORY = 128 << 20
};

/* What the fetcher knows of a stored repository. */
struct wb_repository_info {
    struct wb_stored_repository stored;
    uint64_t revision;
    int64_t last_success;
    struct wb_cursor state; /* As given to the last commit. */
    uint64_t bytes, listed;
};

bool wb_reader_repository_info(struct wb_reader *reader, const char *name,
                               struct wb_repository_info *out);

enum wb_update_kind {
    WB_UPDATE_CHANGES, /* To what is stored, in the order given. */
    WB_UPDATE_WHOLE,   /* Whatever is not published or kept is withdrawn. */
};

/* For the repository, and for all that one update brings. */
struct wb_update_limits {
    uint64_t objects, bytes;
};

struct wb_update;

/* `base` is what the caller has read; its state is not used. */
struct wb_update *wb_update_begin(struct wb_store *store, const char *name,
                                  const struct wb_repository_info *base, enum wb_update_kind kind,
                                  struct wb_update_limits limits);

/* `replaces` is the hash of the file that must be there, or NULL if there must be none. `stamp` is
 * any number by which to know an unchanged local file again, or 0. */
bool wb_update_publish(struct wb_update *update, struct wb_cursor uri, struct wb_cursor bytes,
                       const uint8_t *replaces, uint64_t stamp, struct wb_error *err);
bool wb_update_withdraw(struct wb_update *update, struct wb_cursor uri,
                        const uint8_t hash[WB_SHA256_SIZE], struct wb_error *err);
/* In a whole update: keeps the stored file if it has this stamp, and says whether it did. */
bool wb_update_keep(struct wb_update *update, struct wb_cursor uri, uint64_t stamp);

/* Whether a call failed because the store cannot be written. */
bool wb_update_failed(const struct wb_update *update);

enum wb_commit_result {
    WB_COMMIT_DONE,
    WB_COMMIT_REFUSED,   /* The changes do not fit what is stored, or pass a limit. */
    WB_COMMIT_OVERTAKEN, /* Another process has changed the repository since `base`. */
    WB_COMMIT_FAILED,    /* The store cannot be written. */
};

/* At most once. `now` becomes the repository's last success. */
enum wb_commit_result wb_update_commit(struct wb_update *update, struct wb_cursor state,
                                       int64_t now, struct wb_error *err);
/* Removes whatever was staged and not committed. Accepts NULL. */
void wb_update_free(struct wb_update *update);
