/* The one transaction of an update: it merges the changes into each directory's listing. */
#include "rp/store/private.h"

#include <inttypes.h>

#define DELTA_RULE "RFC 8182 section 3.4.2"

struct commit {
    struct wb_update *update;
    struct wb_txn txn;
    struct wb_repository_row repository;
    int64_t now;
    uint64_t next_generation; /* Of a range with one for each directory of the update. */
    struct wb_error *err;
    bool files_changed, listings_changed;

    /* The directory in hand. */
    struct wb_buffer old_bytes, new_bytes;
    WB_ARRAY(struct wb_stored_file) files;
    bool directory_changed, stamps_changed;
    WB_ARRAY(struct wb_key) vanished;
};

/* Changes to one directory, by name and then in the order that they came. */
struct run {
    const struct wb_change **items;
    size_t count;
};

static struct wb_cursor name_of(const struct wb_update *update, const struct wb_change *change) {
    return wb_update_text(update, change->name, change->name_size);
}

static int compare_changes(const void *left, const void *right, void *update) {
    const struct wb_change *a = *(const struct wb_change *const *)left;
    const struct wb_change *b = *(const struct wb_change *const *)right;

    if (a->directory != b->directory)
        return WB_COMPARE(a->directory, b->directory);
    int order = wb_name_compare(name_of(update, a), name_of(update, b));
    return order != 0 ? order : WB_COMPARE(a, b);
}

static void index_file(struct commit *commit, const struct wb_stored_file *file) {
    struct wb_key key = wb_copy_key(commit->repository.id, file->hash, file->object);

    wb_txn_put(&commit->txn, WB_TABLE_HASHES, wb_key_cursor(&key), wb_cursor_of("", 0));
    commit->repository.objects++;
    commit->repository.bytes += file->size;
    commit->directory_changed = true;
}

/* The object stays readable by hash until it is pruned. */
static void retire_file(struct commit *commit, const struct wb_stored_file *file) {
    struct wb_key key = wb_copy_key(commit->repository.id, file->hash, file->object);

    wb_put_number(&commit->txn, WB_TABLE_RETIRED, wb_key_cursor(&key), (uint64_t)commit->now);
    commit->repository.objects--;
    commit->repository.bytes -= file->size;
    commit->directory_changed = true;
}

static bool refuse(struct commit *commit, const struct wb_change *change, const char *rule,
                   const char *what) {
    const struct wb_update *update = commit->update;
    struct wb_changed_directory directory = update->directories.items[change->directory];

    return wb_fail(commit->err, rule, "%s: %.*s%.*s", what, (int)directory.uri_size,
                   update->texts.bytes + directory.uri, change->name_size,
                   update->texts.bytes + change->name);
}

static bool check_change(struct commit *commit, const struct wb_change *change,
                         const struct wb_stored_file *file) {
    const uint8_t *expected = commit->update->texts.bytes + change->name + change->name_size;

    if (change->kind == WB_CHANGE_ADD)
        return file->object == 0 ||
               refuse(commit, change, DELTA_RULE, "a file that exists is published as new");
    if (file->object == 0)
        return refuse(commit, change, DELTA_RULE, "no such file to replace or withdraw");
    return memcmp(file->hash, expected, WB_SHA256_SIZE) == 0 ||
           refuse(commit, change, DELTA_RULE, "the file to replace or withdraw has another hash");
}

/* `file->object` is 0 while there is no file of this name. */
static void apply_change(struct commit *commit, const struct wb_change *change,
                         struct wb_stored_file *file) {
    if (change->kind == WB_CHANGE_KEEP) {
        if (file->object != change->object)
            wb_txn_damaged(&commit->txn, "a directory changed by itself");
        commit->stamps_changed |= file->stamp != change->stamp;
        file->stamp = change->stamp;
        return;
    }
    if (file->object != 0)
        retire_file(commit, file);
    *file = (struct wb_stored_file){.name = name_of(commit->update, change),
                                    .size = change->size,
                                    .object = change->object,
                                    .stamp = change->stamp};
    memcpy(file->hash, change->hash, WB_SHA256_SIZE);
    if (file->object != 0)
        index_file(commit, file);
}

/* Takes the changes to the run's first name. */
static bool apply_name(struct commit *commit, struct run *run, struct wb_stored_file *file) {
    struct wb_cursor name = name_of(commit->update, run->items[0]);
    bool whole = commit->update->kind == WB_UPDATE_WHOLE;

    for (size_t seen = 0; run->count != 0; run->items++, run->count--, seen++) {
        const struct wb_change *change = run->items[0];
        if (!wb_cursor_equal(name, name_of(commit->update, change)))
            break;
        if (whole && seen != 0)
            return refuse(commit, change, "RFC 8182 section 3.5.2", "a file is published twice");
        if (!whole && !check_change(commit, change, file))
            return false;
        apply_change(commit, change, file);
    }
    return true;
}

static bool merge(struct commit *commit, const struct wb_directory *old, struct run run) {
    for (size_t next = 0; next < old->count || run.count != 0;) {
        struct wb_stored_file file;
        int order = -1;

        if (!wb_directory_at(old, next, &file))
            order = 1;
        else if (run.count != 0)
            order = wb_name_compare(file.name, name_of(commit->update, run.items[0]));
        if (order <= 0)
            next++;
        else if (run.count == 0)
            return wb_txn_damaged(&commit->txn, "a directory is cut");
        else
            file = (struct wb_stored_file){0};

        if (order >= 0 && !apply_name(commit, &run, &file))
            return false;
        if (order < 0 && commit->update->kind == WB_UPDATE_WHOLE)
            retire_file(commit, &file);
        else if (file.object != 0)
            *WB_PUSH(&commit->files) = file;
    }
    return true;
}

/* Copies the listing, since writes move what LMDB has lent. */
static uint32_t load_directory(struct commit *commit, struct wb_cursor key,
                               struct wb_directory *out) {
    struct wb_row row = {.key = key};
    uint32_t checksum;

    *out = (struct wb_directory){0};
    if (!wb_txn_get(&commit->txn, WB_TABLE_DIRECTORIES, key, &row.value) ||
        !wb_unseal(&commit->txn, &row, &checksum))
        return 0;
    wb_buffer_clear(&commit->old_bytes);
    wb_put_cursor(&commit->old_bytes, row.value);
    if (commit->old_bytes.failed)
        wb_out_of_memory();
    wb_directory_parse(&commit->txn, wb_buffer_cursor(&commit->old_bytes), out);
    return checksum;
}

static bool update_directory(struct commit *commit, struct wb_cursor key, struct run run) {
    struct wb_directory old;
    uint32_t old_checksum = load_directory(commit, key, &old);

    commit->files.count = 0;
    commit->directory_changed = commit->stamps_changed = false;
    if (!merge(commit, &old, run))
        return false;
    if (!commit->directory_changed && !commit->stamps_changed)
        return true;
    commit->listings_changed = true;
    commit->files_changed |= commit->directory_changed;
    commit->repository.checksum -= old_checksum;
    if (commit->files.count == 0) {
        wb_txn_delete(&commit->txn, WB_TABLE_DIRECTORIES, key);
        return true;
    }
    wb_buffer_clear(&commit->new_bytes);
    wb_directory_encode(commit->directory_changed ? commit->next_generation++ : old.generation,
                        commit->files.items, commit->files.count, &commit->new_bytes);
    commit->repository.checksum +=
        wb_put_sealed(&commit->txn, WB_TABLE_DIRECTORIES, key, &commit->new_bytes);
    return true;
}

static bool note_if_vanished(struct wb_txn *txn, struct wb_row row, void *user) {
    struct commit *commit = user;
    struct wb_key key = {.size = 8 + WB_SHA256_SIZE};

    if (!wb_take_copy(&row.key, key.bytes, key.size))
        return wb_txn_damaged(txn, "a directory's key is cut");
    struct wb_key of_no_repository = key;
    memset(of_no_repository.bytes, 0, 8);
    if (wb_map_get(&commit->update->directory_numbers, wb_key_cursor(&of_no_repository)) == NULL)
        *WB_PUSH(&commit->vanished) = key;
    return true;
}

static bool update_directories(struct commit *commit, struct run all) {
    const struct wb_update *update = commit->update;
    struct wb_key key = wb_number_key(commit->repository.id);

    if (all.count != 0)
        commit->next_generation = wb_draw_numbers(&commit->txn, update->directories.count);
    if (update->kind == WB_UPDATE_WHOLE)
        wb_txn_scan(&commit->txn, WB_TABLE_DIRECTORIES, wb_key_cursor(&key), note_if_vanished,
                    commit);
    for (size_t i = 0; i < commit->vanished.count; i++)
        if (!update_directory(commit, wb_key_cursor(&commit->vanished.items[i]), (struct run){0}))
            return false;
    for (size_t start = 0, end = 0; start < all.count; start = end) {
        uint32_t number = all.items[start]->directory;
        struct wb_changed_directory directory = update->directories.items[number];
        while (end < all.count && all.items[end]->directory == number)
            end++;
        key = wb_directory_key(commit->repository.id,
                               wb_update_text(update, directory.uri, directory.uri_size));
        if (!update_directory(commit, wb_key_cursor(&key),
                              (struct run){all.items + start, end - start}))
            return false;
    }
    return true;
}

static bool within_limits(const struct commit *commit) {
    struct wb_update_limits limits = commit->update->limits;

    if (commit->repository.objects > limits.objects)
        return wb_fail(commit->err, "--max-objects", "more than %" PRIu64 " objects",
                       limits.objects);
    if (commit->repository.bytes > limits.bytes)
        return wb_fail(commit->err, "--max-repository-size", "more than %" PRIu64 " bytes",
                       limits.bytes);
    return true;
}

static enum wb_commit_result write_changes(struct commit *commit, struct run all,
                                           struct wb_cursor state) {
    struct wb_update *update = commit->update;
    struct wb_repository_row *repository = &commit->repository;
    bool is_new = !wb_repository_get(&commit->txn, update->name, repository);
    bool state_changed = !wb_cursor_equal(state, repository->state);

    if (repository->revision != update->base_revision) {
        wb_error_set(commit->err, NULL, "another process has changed it in the cache");
        return WB_COMMIT_OVERTAKEN;
    }
    if (is_new)
        repository->id = wb_draw_numbers(&commit->txn, 1);
    if (!update_directories(commit, all) || !within_limits(commit))
        return WB_COMMIT_REFUSED;
    if (is_new || commit->files_changed)
        repository->generation = wb_draw_numbers(&commit->txn, 1);
    if (is_new || commit->listings_changed || state_changed)
        repository->revision = wb_draw_numbers(&commit->txn, 1);
    repository->name = wb_cursor_of_text(update->name);
    repository->state = state;
    repository->last_success = commit->now;
    wb_repository_put(&commit->txn, repository);
    for (size_t i = 0; i < update->batches.count; i++) {
        struct wb_key batch = wb_number_key(update->batches.items[i]);
        wb_txn_delete(&commit->txn, WB_TABLE_STAGED, wb_key_cursor(&batch));
    }
    return WB_COMMIT_DONE;
}

enum wb_commit_result wb_update_commit(struct wb_update *update, struct wb_cursor state,
                                       int64_t now, struct wb_error *err) {
    if (!wb_update_stage(update, err))
        return WB_COMMIT_FAILED;
    wb_buffer_free(&update->pending);

    struct run all = {wb_alloc(update->changes.count + 1, sizeof *all.items),
                      update->changes.count};
    for (size_t i = 0; i < all.count; i++)
        all.items[i] = &update->changes.items[i];
    qsort_r(all.items, all.count, sizeof *all.items, compare_changes, update);

    struct commit commit = {update, wb_txn_write(update->database), .now = now, .err = err};
    enum wb_commit_result result = write_changes(&commit, all, state);
    if (result != WB_COMMIT_DONE && commit.txn.status == 0)
        wb_txn_abort(&commit.txn);
    else if (wb_txn_commit(&commit.txn, err))
        update->batches.count = 0;
    else
        result = WB_COMMIT_FAILED;
    wb_budget_settle(update, result == WB_COMMIT_DONE);

    wb_buffer_free(&commit.old_bytes);
    wb_buffer_free(&commit.new_bytes);
    free(commit.files.items);
    free(commit.vanished.items);
    free(all.items);
    return result;
}
