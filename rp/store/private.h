/* What the store's files share. */
#pragma once

#include "base/alloc.h"
#include "base/map.h"
#include "rp/store/layout.h"
#include "rp/store/update.h"

#include <pthread.h>
#include <stdatomic.h>

struct wb_store {
    char *folder;
    bool is_private;
    unsigned references; /* This and `next` are under the lock of the list of open stores. */
    struct wb_store *next;
    pthread_mutex_t database_lock;
    struct wb_database *database;
    atomic_uint openings;
    atomic_bool read_failed; /* For a reason other than damage. */
    /* Bytes. Updates under way have `drawn` on the budget. */
    atomic_uint_fast64_t budget, stored_surplus, drawn;

    pthread_mutex_t queue_lock;
    struct wb_buffer queue;     /* Sized records. */
    pthread_mutex_t flush_lock; /* Keeps writes in order, and guards the two fields below. */
    bool flush_failed;
    struct wb_error flush_error;
};

struct wb_reader {
    struct wb_store *store;
    struct wb_txn txn;
};

/* The caller releases it. */
struct wb_database *wb_store_database(struct wb_store *store);
/* Takes the flock() that updates share while they have staged objects. Gives a descriptor to close,
 * or -1. */
int wb_store_lock_staging(struct wb_store *store, int operation);

/* Reads every table but the objects, and marks the database if it is damaged. */
void wb_verify(struct wb_database *database);
/* The same for the layout of the objects' pages, before deletions rearrange them. */
void wb_verify_objects(struct wb_database *database);
/* Removes what interrupted updates have staged, if no update is under way. */
void wb_sweep_staged(struct wb_store *store);
/* Removes one batch of staged objects. */
bool wb_drop_staged(struct wb_database *database, uint64_t first);

enum wb_change_kind {
    WB_CHANGE_ADD,
    WB_CHANGE_REPLACE,
    WB_CHANGE_WITHDRAW,
    WB_CHANGE_KEEP, /* An addition of the very file that is stored. */
};

struct wb_change {
    uint8_t hash[WB_SHA256_SIZE];
    uint64_t object, stamp;
    uint32_t size;
    uint32_t directory; /* Indexes `directories`. */
    uint32_t name;      /* In `texts`. The hash that is replaced or withdrawn follows the name. */
    uint16_t name_size;
    uint8_t kind;
};

struct wb_changed_directory {
    uint32_t uri, uri_size; /* In `texts`. */
};

struct wb_update {
    struct wb_store *store;
    struct wb_database *database;
    char *name;
    enum wb_update_kind kind;
    struct wb_update_limits limits;
    uint64_t base_id, base_revision;
    uint64_t room, drawn; /* Bytes that it may still bring freely, and that it has beyond those. */

    WB_ARRAY(struct wb_change) changes;
    WB_ARRAY(struct wb_changed_directory) directories;
    struct wb_map directory_numbers; /* From a directory's key, for repository 0, to index + 1. */
    uint32_t last_directory;
    struct wb_buffer texts;
    uint64_t bytes;

    struct wb_buffer pending; /* The bytes of the changes from `staged_changes` on. */
    size_t staged_changes;
    WB_ARRAY(uint64_t) batches; /* The first object of each. */
    int staging_lock;
    bool failed;
};

uint64_t wb_budget_room(const struct wb_repository_info *base);
bool wb_budget_draw(struct wb_update *update, uint64_t bytes, struct wb_error *err);
void wb_budget_settle(struct wb_update *update, bool is_committed);

/* Writes the pending bytes as objects that nothing refers to yet. */
bool wb_update_stage(struct wb_update *update, struct wb_error *err);

static inline struct wb_cursor wb_update_text(const struct wb_update *update, size_t offset,
                                              size_t size) {
    return wb_cursor_of(update->texts.bytes + offset, size);
}
