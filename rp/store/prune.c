/* Removing what nothing refers to. What one run did not use gets a day's grace, since a parent CA
 * may be broken for a while, or another process may use other anchors. */
#include "rp/store/private.h"

enum {
    DELETIONS_AT_ONCE = 1000
}; /* Bounds a transaction's memory, and its hold on the lock. */

struct mark {
    struct wb_key key;
    enum {
        MARK_USED,
        MARK_UNUSED,
        MARK_DELETE
    } action;
};

struct pruning {
    struct wb_store *store;
    struct wb_database *database;
    const struct wb_store_uses *uses;
    int64_t now;
    bool urgent;
    struct wb_error *err;

    enum wb_table table;         /* Repositories or records: the one being looked through. */
    WB_ARRAY(struct mark) marks; /* What to do to it. */
    WB_ARRAY(char *) names;      /* Repositories to empty. */
    WB_ARRAY(struct wb_key) old; /* Objects retired long enough ago. */
    struct wb_map unpinned;      /* Their hashes, less those that a record pins. */
};

/* A time in the future means that the clock has been set back. */
static bool has_passed(const struct pruning *pruning, uint64_t since, int64_t seconds) {
    int64_t age = pruning->now - (int64_t)since;
    return pruning->urgent || age >= seconds || age <= -seconds;
}

static struct wb_key unused_key(enum wb_table table, const struct wb_key *key) {
    return wb_copy_key(table, key->bytes, 0);
}

/* Returns whether the row is to be deleted. */
static bool judge(struct pruning *pruning, struct wb_txn *txn, struct wb_cursor name, bool used) {
    struct mark mark = {wb_name_key(name), used ? MARK_USED : MARK_UNUSED};
    struct wb_key key = unused_key(pruning->table, &mark.key);
    uint64_t since = wb_get_number(txn, WB_TABLE_UNUSED, wb_key_cursor(&key));

    if (!used && has_passed(pruning, since != 0 ? since : (uint64_t)pruning->now, WB_PRUNE_UNUSED))
        mark.action = MARK_DELETE;
    if (mark.action == MARK_DELETE || used == (since != 0))
        *WB_PUSH(&pruning->marks) = mark;
    return mark.action == MARK_DELETE;
}

static bool judge_repository(struct wb_txn *txn, struct wb_row row, void *user) {
    struct pruning *pruning = user;
    struct wb_repository_row repository;
    uint32_t checksum;

    if (!wb_unseal(txn, &row, &checksum) || !wb_repository_parse(txn, row.value, &repository))
        return false;
    char *name = wb_format("%.*s", (int)repository.name.left, repository.name.at);
    if (judge(pruning, txn, repository.name, pruning->uses->repository(name, pruning->uses->user)))
        *WB_PUSH(&pruning->names) = name;
    else
        free(name);
    return true;
}

static bool judge_record(struct wb_txn *txn, struct wb_row row, void *user) {
    struct pruning *pruning = user;
    struct wb_record_row record;
    uint32_t checksum;

    if (!wb_unseal(txn, &row, &checksum) || !wb_record_parse(txn, row.value, &record))
        return false;
    judge(pruning, txn, record.key, pruning->uses->record(record.key, pruning->uses->user));
    return true;
}

/* Retires the objects, as of long ago, so that only pins keep them. */
static bool empty_repository(struct pruning *pruning, const char *name) {
    struct wb_reader *reader = wb_reader_begin(pruning->store);
    struct wb_repository_info base;

    wb_reader_repository_info(reader, name, &base);
    wb_reader_end(reader);
    struct wb_update *update =
        wb_update_begin(pruning->store, name, &base, WB_UPDATE_WHOLE, (struct wb_update_limits){0});
    enum wb_commit_result result = wb_update_commit(update, (struct wb_cursor){0}, 0, pruning->err);
    wb_update_free(update);
    return result != WB_COMMIT_FAILED;
}

/* Another process may have filled the repository again. */
static bool is_deletable(struct wb_txn *txn, enum wb_table table, struct wb_cursor key) {
    struct wb_repository_row repository;
    struct wb_cursor value;

    return table != WB_TABLE_REPOSITORIES ||
           (wb_get_sealed(txn, table, key, &value) &&
            wb_repository_parse(txn, value, &repository) && repository.objects == 0);
}

static void apply_mark(struct pruning *pruning, struct wb_txn *txn, size_t index) {
    const struct mark *mark = &pruning->marks.items[index];
    struct wb_key key = unused_key(pruning->table, &mark->key);

    if (mark->action == MARK_UNUSED)
        wb_put_number(txn, WB_TABLE_UNUSED, wb_key_cursor(&key), (uint64_t)pruning->now);
    else
        wb_txn_delete(txn, WB_TABLE_UNUSED, wb_key_cursor(&key));
    if (mark->action == MARK_DELETE && is_deletable(txn, pruning->table, wb_key_cursor(&mark->key)))
        wb_txn_delete(txn, pruning->table, wb_key_cursor(&mark->key));
}

static bool write_in_batches(struct pruning *pruning, size_t count,
                             void (*write)(struct pruning *, struct wb_txn *, size_t)) {
    /* A full disk has room for few new pages, until the first deletions free some. */
    size_t batch = pruning->urgent ? 1 : DELETIONS_AT_ONCE;

    for (size_t next = 0; next < count; batch = WB_MIN(batch + 1, DELETIONS_AT_ONCE)) {
        struct wb_txn txn = wb_txn_write(pruning->database);
        for (size_t end = WB_MIN(count, next + batch); next < end; next++)
            write(pruning, &txn, next);
        if (!wb_txn_commit(&txn, pruning->err))
            return false;
    }
    return true;
}

static bool scan(struct pruning *pruning, enum wb_table table,
                 bool (*visit)(struct wb_txn *, struct wb_row, void *)) {
    struct wb_txn txn = wb_txn_read(pruning->database);
    wb_txn_scan(&txn, table, (struct wb_cursor){0}, visit, pruning);
    return wb_txn_commit(&txn, pruning->err);
}

static bool prune_table(struct pruning *pruning, enum wb_table table,
                        bool (*visit)(struct wb_txn *, struct wb_row, void *)) {
    pruning->table = table;
    pruning->marks.count = 0;
    bool done = scan(pruning, table, visit);

    for (; pruning->names.count != 0; pruning->names.count--) {
        char *name = pruning->names.items[pruning->names.count - 1];
        done = done && empty_repository(pruning, name);
        free(name);
    }
    return done && write_in_batches(pruning, pruning->marks.count, apply_mark);
}

static struct wb_cursor hash_in(const struct wb_key *copy) {
    return wb_cursor_of(copy->bytes + 8, WB_SHA256_SIZE);
}

static bool note_if_old(struct wb_txn *txn, struct wb_row row, void *user) {
    struct pruning *pruning = user;
    struct wb_key key = {.size = sizeof key.bytes};
    uint32_t checksum;
    uint64_t since;

    if (!wb_unseal(txn, &row, &checksum) || !wb_take_u64(&row.value, &since) ||
        !wb_take_copy(&row.key, key.bytes, key.size))
        return false;
    if (has_passed(pruning, since, WB_PRUNE_INTERVAL)) {
        *WB_PUSH(&pruning->old) = key;
        if (!wb_map_put(&pruning->unpinned, hash_in(&key), pruning))
            wb_out_of_memory();
    }
    return true;
}

static bool spare_pins(struct wb_txn *txn, struct wb_row row, void *user) {
    struct pruning *pruning = user;
    struct wb_record_row record;
    struct wb_cursor hash;
    uint32_t checksum;

    if (!wb_unseal(txn, &row, &checksum) || !wb_record_parse(txn, row.value, &record))
        return false;
    while (wb_take(&record.pins, WB_SHA256_SIZE, &hash))
        wb_map_remove(&pruning->unpinned, hash);
    return true;
}

/* A pin needs one copy, however often a repository has published and withdrawn the object. */
static bool has_later_copy(struct wb_txn *txn, uint64_t repository, const uint8_t *hash,
                           uint64_t object) {
    struct wb_key after = wb_copy_key(repository, hash, object + 1);
    struct wb_row row;

    return wb_txn_seek(txn, WB_TABLE_HASHES, wb_key_cursor(&after), &row) &&
           row.key.left == after.size && memcmp(row.key.at, after.bytes, after.size - 8) == 0;
}

static void delete_if_unpinned(struct pruning *pruning, struct wb_txn *txn, size_t index) {
    struct wb_cursor copy = wb_key_cursor(&pruning->old.items[index]), fields = copy, hash, value;
    uint64_t repository, object;

    if (!wb_take_u64(&fields, &repository) || !wb_take(&fields, WB_SHA256_SIZE, &hash) ||
        !wb_take_u64(&fields, &object) || !wb_txn_get(txn, WB_TABLE_RETIRED, copy, &value))
        return;
    if (wb_map_get(&pruning->unpinned, hash) == NULL &&
        !has_later_copy(txn, repository, hash.at, object))
        return;
    struct wb_key key = wb_number_key(object);
    wb_txn_delete(txn, WB_TABLE_OBJECTS, wb_key_cursor(&key));
    wb_txn_delete(txn, WB_TABLE_HASHES, copy);
    wb_txn_delete(txn, WB_TABLE_RETIRED, copy);
}

static bool prune_objects(struct pruning *pruning) {
    if (!scan(pruning, WB_TABLE_RETIRED, note_if_old))
        return false;
    if (pruning->old.count == 0)
        return true;
    wb_verify_objects(pruning->database);
    return scan(pruning, WB_TABLE_RECORDS, spare_pins) &&
           write_in_batches(pruning, pruning->old.count, delete_if_unpinned);
}

static struct wb_key last_pruning(const struct pruning *pruning) {
    struct wb_key key = {"pruned", strlen("pruned")};
    memcpy(key.bytes + key.size, pruning->uses->anchors, WB_SHA256_SIZE);
    key.size += WB_SHA256_SIZE;
    return key;
}

static bool is_due(struct pruning *pruning) {
    struct wb_txn txn = wb_txn_read(pruning->database);
    struct wb_key key = last_pruning(pruning);
    uint64_t last = wb_get_number(&txn, WB_TABLE_META, wb_key_cursor(&key));
    wb_txn_abort(&txn);
    return has_passed(pruning, last, WB_PRUNE_INTERVAL);
}

static void note_time(struct pruning *pruning, struct wb_txn *txn, size_t index) {
    struct wb_key key = last_pruning(pruning);
    (void)index;
    wb_put_number(txn, WB_TABLE_META, wb_key_cursor(&key), (uint64_t)pruning->now);
}

bool wb_store_prune(struct wb_store *store, const struct wb_store_uses *uses, int64_t now,
                    struct wb_error *err) {
    struct pruning pruning = {store, wb_store_database(store), uses, now, .err = err};

    pruning.urgent = wb_database_was_full(pruning.database);
    bool done =
        !is_due(&pruning) || (prune_table(&pruning, WB_TABLE_RECORDS, judge_record) &&
                              prune_table(&pruning, WB_TABLE_REPOSITORIES, judge_repository) &&
                              prune_objects(&pruning) && write_in_batches(&pruning, 1, note_time));

    wb_database_release(pruning.database);
    wb_map_free(&pruning.unpinned, NULL);
    free(pruning.marks.items);
    free(pruning.names.items);
    free(pruning.old.items);
    return done;
}
