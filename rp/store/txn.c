#include "rp/store/environment.h"
#include "rp/store/store.h"

#include <errno.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    MAX_KEY_SIZE = 64
};

static const char *const table_names[WB_TABLE_FREE_PAGES] = {
    "meta",   "repositories", "directories", "objects", "hashes",
    "staged", "retired",      "records",     "unused",
};

/* One call into LMDB, as data, so that it can run under the guard. */
struct call {
    enum {
        BEGIN,
        COMMIT,
        ABORT,
        GET,
        PUT,
        DELETE,
        COUNT,
        OPEN_CURSOR,
        MOVE,
        OPEN_TABLES
    } verb;
    struct wb_txn *txn;
    enum wb_table table;
    MDB_val key, value;
    MDB_cursor *cursor;
    MDB_cursor_op move;
    MDB_stat stat;
};

static int begin(struct wb_txn *txn) {
    struct wb_database *database = txn->database;
    MDB_envinfo info;

    /* This faults on a wedged file, where LMDB's own lock would never come. */
    mdb_env_info(database->env, &info);
    int status = mdb_txn_begin(database->env, NULL, txn->writing ? 0 : MDB_RDONLY, &txn->handle);
    mdb_env_info(database->env, &info);
    txn->page_size = database->page_size;
    txn->file_size = (info.me_last_pgno + 1) * txn->page_size;
    return status;
}

/* Only an empty file is written to, since nothing has been verified yet. */
static int open_tables(struct wb_txn *txn) {
    MDB_dbi *tables = txn->database->tables;
    MDB_stat stat;
    int status = mdb_dbi_open(txn->handle, NULL, 0, &tables[WB_TABLE_OF_TABLES]);

    if (status == 0)
        status = mdb_stat(txn->handle, tables[WB_TABLE_OF_TABLES], &stat);
    for (size_t i = 0; status == 0 && i < WB_COUNT(table_names); i++)
        status = mdb_dbi_open(txn->handle, table_names[i], stat.ms_entries == 0 ? MDB_CREATE : 0,
                              &tables[i]);
    return status == MDB_NOTFOUND ? MDB_CORRUPTED : status;
}

static int dispatch(void *argument) {
    struct call *call = argument;
    MDB_txn *handle = call->txn->handle;
    MDB_dbi table = call->txn->database->tables[call->table];

    switch (call->verb) {
    case BEGIN:
        return begin(call->txn);
    case COMMIT:
        return mdb_txn_commit(handle);
    case ABORT:
        mdb_txn_abort(handle);
        return 0;
    case GET:
        return mdb_get(handle, table, &call->key, &call->value);
    case PUT:
        return mdb_put(handle, table, &call->key, &call->value,
                       call->table == WB_TABLE_OBJECTS ? MDB_APPEND : 0);
    case DELETE:
        return mdb_del(handle, table, &call->key, NULL);
    case COUNT:
        return mdb_stat(handle, table, &call->stat);
    case OPEN_CURSOR:
        return mdb_cursor_open(handle, table, &call->cursor);
    case MOVE:
        return mdb_cursor_get(call->cursor, &call->key, &call->value, call->move);
    case OPEN_TABLES:
        return open_tables(call->txn);
    }
    return EINVAL;
}

/* LMDB reports a short write as EIO. */
static bool means_no_space(int status) {
    return status == ENOSPC || status == EDQUOT || status == EFBIG || status == EIO ||
           status == MDB_MAP_FULL;
}

bool wb_status_means_damage(int status) {
    return status < 0 && status != MDB_MAP_FULL && status != MDB_READERS_FULL &&
           status != MDB_TXN_FULL;
}

static const char *status_text(int status) {
    return status == WB_GUARD_FAULT ? WB_FAULT_TEXT : mdb_strerror(status);
}

static bool run(struct wb_txn *txn, struct call *call) {
    if (txn->status != 0)
        return false;
    call->txn = txn;
    int status = wb_guard_call(dispatch, call);
    if (status == 0 || status == MDB_NOTFOUND)
        return status == 0;
    txn->status = status;
    if (wb_status_means_damage(status))
        wb_database_mark_damaged(txn->database, status_text(status));
    if (means_no_space(status))
        txn->database->was_full = true;
    return false;
}

static MDB_val value_of(struct wb_cursor bytes) {
    return (MDB_val){bytes.left, (void *)bytes.at};
}

/* A large value has pages of its own, whose header ends in their count. No checksum of ours covers
 * it, and on a deletion LMDB would list that many pages as free. */
static bool has_sane_page_count(const struct wb_txn *txn, MDB_val value) {
    uint32_t count = 0;

    if (value.mv_size > txn->page_size / 2)
        memcpy(&count, (const uint8_t *)value.mv_data - sizeof count, sizeof count);
    return count <= txn->file_size / txn->page_size + 1;
}

static bool lend(struct wb_txn *txn, MDB_val value, struct wb_cursor *out) {
    *out = wb_cursor_of(value.mv_data, value.mv_size);
    if (value.mv_size > txn->file_size)
        return wb_txn_damaged(txn, "a value is larger than the file");
    /* A writer's own pages are on the heap. That widens the range, but only maps raise SIGBUS. */
    wb_guard_map_lend(txn->database->map, *out);
    return has_sane_page_count(txn, value) || wb_txn_damaged(txn, "a page's header is wrong");
}

/* Writers queue on our locks, not on LMDB's, which stays held after a fault. */
static int lock_writers(struct wb_database *database) {
    pthread_mutex_lock(&database->write_lock);
    while (wb_database_damage(database) == NULL) {
        if (flock(database->file, LOCK_EX) == 0)
            return 0;
        if (errno != EINTR)
            return errno;
    }
    return MDB_CORRUPTED;
}

static void unlock_writers(struct wb_database *database) {
    if (database->env != NULL)
        flock(database->file, LOCK_UN);
    pthread_mutex_unlock(&database->write_lock);
}

static struct wb_txn start(struct wb_database *database, bool writing) {
    struct wb_txn txn = {.database = wb_database_hold(database), .writing = writing};

    if (writing)
        txn.status = lock_writers(database);
    if (database->env == NULL)
        txn.status = MDB_CORRUPTED;
    run(&txn, &(struct call){.verb = BEGIN});
    return txn;
}

void wb_txn_open_tables(struct wb_txn *txn) {
    run(txn, &(struct call){.verb = OPEN_TABLES});
}

struct wb_txn wb_txn_read(struct wb_database *database) {
    return start(database, false);
}

struct wb_txn wb_txn_write(struct wb_database *database) {
    return start(database, true);
}

/* A writer that was interrupted still points into its stack, and cannot be aborted. Cutting the
 * file tells the other processes, and gives the space back. */
static void wedge(struct wb_database *database) {
    database->is_wedged = true;
    while (ftruncate(database->file, 1) != 0 && errno == EINTR) {
    }
}

void wb_txn_abort(struct wb_txn *txn) {
    if (txn->writing && txn->status == WB_GUARD_FAULT)
        wedge(txn->database);
    else if (txn->handle != NULL)
        wb_guard_call(dispatch, &(struct call){.verb = ABORT, .txn = txn});
    if (txn->writing) {
        txn->database->most_puts = WB_MAX(txn->database->most_puts, txn->puts);
        unlock_writers(txn->database);
    }
    wb_database_release(txn->database);
    *txn = (struct wb_txn){.status = MDB_BAD_TXN};
}

bool wb_explain_status(struct wb_database *database, int status, struct wb_error *err) {
    char space[WB_SPACE_TEXT_SIZE];

    if (means_no_space(status))
        return wb_fail(err, NULL, "cannot write to the cache: %s (%s)",
                       status == EIO ? "short write or I/O error" : status_text(status),
                       wb_space_text(database->folder, space));
    if (wb_database_damage(database) != NULL)
        return wb_fail(err, NULL, "the cache is damaged: %s", wb_database_damage(database));
    return wb_fail(err, NULL, "cannot use the cache: %s", status_text(status));
}

bool wb_txn_commit(struct wb_txn *txn, struct wb_error *err) {
    if (txn->database->map->faulted)
        wb_txn_damaged(txn, wb_database_damage(txn->database));
    if (txn->writing && txn->status == 0) {
        run(txn, &(struct call){.verb = COMMIT});
        txn->handle = NULL;
    }
    bool done = txn->status == 0 || wb_explain_status(txn->database, txn->status, err);
    wb_txn_abort(txn);
    return done;
}

bool wb_txn_damaged(struct wb_txn *txn, const char *what) {
    /* After another failure, things seem missing that are not. */
    if (txn->status != 0)
        return false;
    txn->status = MDB_CORRUPTED;
    return wb_database_mark_damaged(txn->database, what);
}

bool wb_txn_get(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                struct wb_cursor *value) {
    struct call call = {.verb = GET, .table = table, .key = value_of(key)};
    return run(txn, &call) && lend(txn, call.value, value);
}

void wb_txn_put(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                struct wb_cursor value) {
    struct call call = {PUT, .table = table, .key = value_of(key), .value = value_of(value)};
    run(txn, &call);
    txn->file_size += value.left;
    txn->puts++;
}

void wb_txn_delete(struct wb_txn *txn, enum wb_table table, struct wb_cursor key) {
    run(txn, &(struct call){.verb = DELETE, .table = table, .key = value_of(key)});
}

size_t wb_txn_count(struct wb_txn *txn, enum wb_table table) {
    struct call call = {.verb = COUNT, .table = table};
    return run(txn, &call) ? call.stat.ms_entries : 0;
}

static bool open_cursor(struct wb_txn *txn, enum wb_table table, struct wb_cursor from,
                        struct call *call) {
    *call = (struct call){.verb = OPEN_CURSOR, .table = table, .key = value_of(from)};
    call->move = from.left == 0 ? MDB_FIRST : MDB_SET_RANGE;
    return run(txn, call);
}

static bool move(struct wb_txn *txn, struct call *call, struct wb_row *out) {
    call->verb = MOVE;
    return run(txn, call) &&
           (call->key.mv_size <= MAX_KEY_SIZE || wb_txn_damaged(txn, "a key is too long")) &&
           lend(txn, call->key, &out->key) && lend(txn, call->value, &out->value);
}

bool wb_txn_seek(struct wb_txn *txn, enum wb_table table, struct wb_cursor from,
                 struct wb_row *out) {
    struct call call;
    bool found = open_cursor(txn, table, from, &call) && move(txn, &call, out);
    mdb_cursor_close(call.cursor);
    return found;
}

bool wb_txn_last(struct wb_txn *txn, enum wb_table table, struct wb_row *out) {
    struct call call;
    bool found = open_cursor(txn, table, (struct wb_cursor){0}, &call);
    call.move = MDB_LAST;
    found = found && move(txn, &call, out);
    mdb_cursor_close(call.cursor);
    return found;
}

void wb_txn_scan(struct wb_txn *txn, enum wb_table table, struct wb_cursor prefix,
                 bool (*visit)(struct wb_txn *txn, struct wb_row row, void *user), void *user) {
    size_t rows_left = wb_txn_count(txn, table);
    struct wb_row row;
    struct call call;

    if (!open_cursor(txn, table, prefix, &call))
        return;
    for (; move(txn, &call, &row); call.move = MDB_NEXT) {
        struct wb_cursor key = row.key, head;
        if (rows_left-- == 0)
            wb_txn_damaged(txn, "a table has more rows than it counts");
        if (txn->status != 0 || !wb_take(&key, prefix.left, &head) ||
            !wb_cursor_equal(head, prefix) || !visit(txn, row, user))
            break;
    }
    mdb_cursor_close(call.cursor);
}
