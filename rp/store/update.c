/* Gathering an update's changes, and staging their bytes. */
#include "rp/store/private.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    BATCH_SIZE = 512 << 10,
    BATCH_CHANGES = 4096,
    DIRECTORY_OVERHEAD = 96, /* Of its entry in the map. */
};

struct wb_update *wb_update_begin(struct wb_store *store, const char *name,
                                  const struct wb_repository_info *base, enum wb_update_kind kind,
                                  struct wb_update_limits limits) {
    struct wb_update *update = WB_NEW(struct wb_update);

    *update = (struct wb_update){
        .store = store,
        .database = wb_store_database(store),
        .name = wb_copy_text(name),
        .kind = kind,
        .limits = limits,
        .base_id = base->stored.id,
        .base_revision = base->revision,
        .room = wb_budget_room(base),
        .staging_lock = -1,
    };
    return update;
}

static uint32_t keep_text(struct wb_update *update, struct wb_cursor text) {
    uint32_t offset = (uint32_t)update->texts.size;

    wb_put_cursor(&update->texts, text);
    if (update->texts.failed)
        wb_out_of_memory();
    return offset;
}

static uint32_t directory_number(struct wb_update *update, struct wb_cursor uri) {
    if (update->directories.count != 0) {
        struct wb_changed_directory last = update->directories.items[update->last_directory];
        if (wb_cursor_equal(uri, wb_update_text(update, last.uri, last.uri_size)))
            return update->last_directory;
    }
    struct wb_key key = wb_directory_key(0, uri);
    uintptr_t number = (uintptr_t)wb_map_get(&update->directory_numbers, wb_key_cursor(&key));
    if (number == 0) {
        struct wb_changed_directory added = {keep_text(update, uri), (uint32_t)uri.left};
        *WB_PUSH(&update->directories) = added;
        number = update->directories.count;
        if (!wb_map_put(&update->directory_numbers, wb_key_cursor(&key), (void *)number))
            wb_out_of_memory();
    }
    update->last_directory = (uint32_t)number - 1;
    return update->last_directory;
}

static bool has_room(const struct wb_update *update, size_t size, struct wb_error *err) {
    size_t memory = update->texts.size + update->changes.count * sizeof(struct wb_change) +
                    update->directories.count * DIRECTORY_OVERHEAD;

    if (update->changes.count >= update->limits.objects)
        return wb_fail(err, "--max-objects", "more than %" PRIu64 " objects",
                       update->limits.objects);
    if (update->bytes + size > update->limits.bytes)
        return wb_fail(err, "--max-repository-size", "more than %" PRIu64 " bytes",
                       update->limits.bytes);
    if (memory > WB_MAX_UPDATE_MEMORY)
        return wb_fail(err, NULL, "the names of its objects take more than %d bytes",
                       WB_MAX_UPDATE_MEMORY);
    return true;
}

static bool add_change(struct wb_update *update, struct wb_cursor uri, struct wb_change change,
                       const uint8_t *old_hash, struct wb_error *err) {
    struct wb_cursor directory, name;

    if (!wb_split_uri(uri, &directory, &name) || name.left == 0 || name.left > UINT16_MAX)
        return wb_fail(err, NULL, "a URI names no file");
    if (!has_room(update, change.size, err))
        return false;
    change.directory = directory_number(update, directory);
    change.name = keep_text(update, name);
    change.name_size = (uint16_t)name.left;
    if (old_hash != NULL)
        keep_text(update, wb_cursor_of(old_hash, WB_SHA256_SIZE));
    *WB_PUSH(&update->changes) = change;
    update->bytes += change.size;
    return true;
}

/* The file that a whole update could keep. If this reader sees a later revision than the base, the
 * commit is overtaken anyway. */
static bool find_stored(struct wb_update *update, struct wb_cursor uri,
                        struct wb_stored_file *out) {
    if (update->kind != WB_UPDATE_WHOLE || update->base_id == 0)
        return false;
    struct wb_reader reader = {update->store, wb_txn_read(update->database)};
    bool found = wb_reader_file(&reader, update->base_id, uri, out);
    wb_txn_abort(&reader.txn);
    return found;
}

bool wb_update_publish(struct wb_update *update, struct wb_cursor uri, struct wb_cursor bytes,
                       const uint8_t *replaces, uint64_t stamp, struct wb_error *err) {
    struct wb_change change = {.stamp = stamp, .size = (uint32_t)bytes.left};
    struct wb_stored_file stored;

    wb_sha256(bytes, change.hash);
    change.kind = replaces != NULL ? WB_CHANGE_REPLACE : WB_CHANGE_ADD;
    if (find_stored(update, uri, &stored) &&
        memcmp(stored.hash, change.hash, WB_SHA256_SIZE) == 0) {
        change.kind = WB_CHANGE_KEEP;
        change.object = stored.object;
        return add_change(update, uri, change, NULL, err);
    }
    if (!wb_budget_draw(update, bytes.left, err) || !add_change(update, uri, change, replaces, err))
        return false;
    wb_put_cursor(&update->pending, bytes);
    if (update->pending.failed)
        wb_out_of_memory();
    return (update->pending.size < BATCH_SIZE &&
            update->changes.count - update->staged_changes < BATCH_CHANGES) ||
           wb_update_stage(update, err);
}

bool wb_update_withdraw(struct wb_update *update, struct wb_cursor uri,
                        const uint8_t hash[WB_SHA256_SIZE], struct wb_error *err) {
    return add_change(update, uri, (struct wb_change){.kind = WB_CHANGE_WITHDRAW}, hash, err);
}

bool wb_update_keep(struct wb_update *update, struct wb_cursor uri, uint64_t stamp) {
    struct wb_stored_file stored;

    if (stamp == 0 || !find_stored(update, uri, &stored) || stored.stamp != stamp)
        return false;
    struct wb_change change = {
        .object = stored.object, .stamp = stamp, .size = stored.size, .kind = WB_CHANGE_KEEP};
    memcpy(change.hash, stored.hash, WB_SHA256_SIZE);
    return add_change(update, uri, change, NULL, NULL);
}

static bool brings_bytes(const struct wb_change *change) {
    return change->kind == WB_CHANGE_ADD || change->kind == WB_CHANGE_REPLACE;
}

bool wb_update_stage(struct wb_update *update, struct wb_error *err) {
    struct wb_cursor pending = wb_buffer_cursor(&update->pending), bytes;
    uint64_t count = 0;

    for (size_t i = update->staged_changes; i < update->changes.count; i++)
        count += brings_bytes(&update->changes.items[i]);
    if (count == 0)
        return true;
    update->failed = true;
    if (update->staging_lock < 0)
        update->staging_lock = wb_store_lock_staging(update->store, LOCK_SH);
    if (update->staging_lock < 0 && !update->store->is_private)
        return wb_fail(err, NULL, "cannot use the cache: %s", strerror(errno));

    struct wb_txn txn = wb_txn_write(update->database);
    uint64_t first = wb_draw_numbers(&txn, count), object = first;
    for (; update->staged_changes < update->changes.count; update->staged_changes++) {
        struct wb_change *change = &update->changes.items[update->staged_changes];
        if (!brings_bytes(change) || !wb_take(&pending, change->size, &bytes))
            continue;
        change->object = object++;
        struct wb_key key = wb_number_key(change->object);
        wb_txn_put(&txn, WB_TABLE_OBJECTS, wb_key_cursor(&key), bytes);
    }
    struct wb_key batch = wb_number_key(first);
    wb_put_number(&txn, WB_TABLE_STAGED, wb_key_cursor(&batch), count);
    wb_buffer_clear(&update->pending);
    if (!wb_txn_commit(&txn, err))
        return false;
    *WB_PUSH(&update->batches) = first;
    update->failed = false;
    return true;
}

bool wb_update_failed(const struct wb_update *update) {
    return update->failed;
}

bool wb_drop_staged(struct wb_database *database, uint64_t first) {
    struct wb_txn txn = wb_txn_write(database);
    struct wb_key batch = wb_number_key(first);
    uint64_t count = wb_get_number(&txn, WB_TABLE_STAGED, wb_key_cursor(&batch));
    struct wb_cursor bytes;

    for (uint64_t i = 0; i < count; i++) {
        struct wb_key key = wb_number_key(first + i);
        if (!wb_txn_get(&txn, WB_TABLE_OBJECTS, wb_key_cursor(&key), &bytes))
            wb_txn_damaged(&txn, "a staged object is missing");
        wb_txn_delete(&txn, WB_TABLE_OBJECTS, wb_key_cursor(&key));
    }
    wb_txn_delete(&txn, WB_TABLE_STAGED, wb_key_cursor(&batch));
    return wb_txn_commit(&txn, NULL);
}

static bool first_staged(struct wb_database *database, uint64_t *first) {
    struct wb_txn txn = wb_txn_read(database);
    struct wb_row row;
    bool found = wb_txn_seek(&txn, WB_TABLE_STAGED, (struct wb_cursor){0}, &row) &&
                 wb_take_u64(&row.key, first);

    wb_txn_abort(&txn);
    return found;
}

void wb_sweep_staged(struct wb_store *store) {
    struct wb_database *database = wb_store_database(store);
    uint64_t first, dropped = 0;
    int lock =
        first_staged(database, &first) ? wb_store_lock_staging(store, LOCK_EX | LOCK_NB) : -1;

    if (lock >= 0) {
        while (first_staged(database, &first) && first > dropped && wb_drop_staged(database, first))
            dropped = first;
        close(lock);
    }
    wb_database_release(database);
}

void wb_update_free(struct wb_update *update) {
    if (update == NULL)
        return;
    /* Whatever cannot be dropped now is swept before the next run. */
    for (size_t i = 0; i < update->batches.count; i++)
        if (!wb_drop_staged(update->database, update->batches.items[i]))
            break;
    wb_budget_settle(update, false);
    if (update->staging_lock >= 0)
        close(update->staging_lock);
    wb_database_release(update->database);
    wb_map_free(&update->directory_numbers, NULL);
    wb_buffer_free(&update->texts);
    wb_buffer_free(&update->pending);
    free(update->changes.items);
    free(update->directories.items);
    free(update->batches.items);
    free(update->name);
    free(update);
}
