#include "rp/store/database.h"

#include "base/alloc.h"
#include "rp/store/guard.h"
#include "rp/store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define DATA_FILE "store.mdb"
#define LOCK_FILE DATA_FILE "-lock"
#define MAX_STORE_SIZE (sizeof(size_t) > 4 ? UINT64_C(64) << 30 : UINT64_C(3) << 29)

enum {
    MAX_READERS = 1000,
    LOCK_FILE_SIZE = 64 << 10,
};

static const char *const table_names[WB_TABLE_FREE_PAGES] = {
    "meta",   "repositories", "directories", "objects", "hashes",
    "staged", "retired",      "records",     "unused",
};

struct wb_database {
    atomic_uint references;
    char *folder, *path;
    MDB_env *env;
    MDB_dbi tables[WB_TABLE_COUNT]; /* The free pages are table 0. */
    struct wb_guarded_map *map;
    size_t page_size;
    const char *_Atomic damage;
    _Atomic(off_t) greatest_size;
    atomic_bool was_full;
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

    /* This touches the first pages, so that a fault there does not leave the write lock held. */
    mdb_env_info(database->env, &info);
    int status = mdb_txn_begin(database->env, NULL, txn->writing ? 0 : MDB_RDONLY, &txn->handle);
    mdb_env_info(database->env, &info);
    txn->page_size = database->page_size;
    txn->file_size = (info.me_last_pgno + 1) * txn->page_size;
    return status;
}

static int open_tables(struct wb_txn *txn) {
    int status = 0;
    for (size_t i = 0; status == 0 && i < WB_COUNT(table_names); i++)
        status = mdb_dbi_open(txn->handle, table_names[i], MDB_CREATE, &txn->database->tables[i]);
    return status;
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

static bool means_damage(int status) {
    return status < 0 && status != MDB_MAP_FULL && status != MDB_READERS_FULL &&
           status != MDB_TXN_FULL;
}

static const char *status_text(int status) {
    return status == WB_GUARD_FAULT ? "a page is missing or unreadable" : mdb_strerror(status);
}

static bool run(struct wb_txn *txn, struct call *call) {
    if (txn->status != 0)
        return false;
    call->txn = txn;
    int status = wb_guard_call(dispatch, call);
    if (status == 0 || status == MDB_NOTFOUND)
        return status == 0;
    txn->status = status;
    if (means_damage(status))
        wb_database_mark_damaged(txn->database, status_text(status));
    if (means_no_space(status))
        txn->database->was_full = true;
    return false;
}

static MDB_val value_of(struct wb_cursor bytes) {
    return (MDB_val){bytes.left, (void *)bytes.at};
}

static bool lend(struct wb_txn *txn, MDB_val value, struct wb_cursor *out) {
    *out = wb_cursor_of(value.mv_data, value.mv_size);
    if (value.mv_size > txn->file_size)
        return wb_txn_damaged(txn, "a value is larger than the file");
    /* A writer's own pages are on the heap. That widens the range, but only maps raise SIGBUS. */
    wb_guard_map_lend(txn->database->map, *out);
    return true;
}

static struct wb_txn start(struct wb_database *database, bool writing) {
    struct wb_txn txn = {.database = wb_database_hold(database), .writing = writing};

    if (database->env == NULL || (writing && wb_database_damage(database) != NULL))
        txn.status = MDB_CORRUPTED;
    run(&txn, &(struct call){.verb = BEGIN});
    return txn;
}

struct wb_txn wb_txn_read(struct wb_database *database) {
    return start(database, false);
}

struct wb_txn wb_txn_write(struct wb_database *database) {
    return start(database, true);
}

void wb_txn_abort(struct wb_txn *txn) {
    if (txn->handle != NULL)
        wb_guard_call(dispatch, &(struct call){.verb = ABORT, .txn = txn});
    wb_database_release(txn->database);
    *txn = (struct wb_txn){.status = MDB_BAD_TXN};
}

static bool explain(struct wb_database *database, int status, struct wb_error *err) {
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
        if (txn->status != WB_GUARD_FAULT)
            txn->handle = NULL;
    }
    bool done = txn->status == 0 || explain(txn->database, txn->status, err);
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
    return run(txn, call) && lend(txn, call->key, &out->key) && lend(txn, call->value, &out->value);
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

static void on_assertion(MDB_env *env, const char *message) {
    (void)env, (void)message;
    wb_guard_trip();
}

static size_t map_size(void) {
    struct rlimit space = {.rlim_cur = RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &space);
    return (size_t)WB_MIN(MAX_STORE_SIZE, space.rlim_cur / 2 >> 20 << 20);
}

/* LMDB maps its lock file, and touching a hole in it on a full disk would raise SIGBUS. */
static int allocate_lock_file(const char *folder) {
    char *path = wb_format("%s/" LOCK_FILE, folder);
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    int status = file < 0 ? errno : posix_fallocate(file, 0, LOCK_FILE_SIZE);

    if (file >= 0)
        close(file);
    free(path);
    return status;
}

static int open_environment(void *argument) {
    struct wb_database *database = argument;
    MDB_stat stat;
    int status = mdb_env_create(&database->env), file;

    if (status != 0)
        return status;
    mdb_env_set_assert(database->env, on_assertion);
    mdb_env_set_maxdbs(database->env, WB_TABLE_COUNT);
    mdb_env_set_maxreaders(database->env, MAX_READERS);
    mdb_env_set_mapsize(database->env, map_size());
    status =
        mdb_env_open(database->env, database->path, MDB_NOSUBDIR | MDB_NOTLS | MDB_NOSYNC, 0666);
    if (status != 0)
        return status;
    mdb_env_get_fd(database->env, &file);
    fcntl(file, F_SETFD, FD_CLOEXEC);
    mdb_env_stat(database->env, &stat);
    database->page_size = stat.ms_psize;
    return stat.ms_psize >= 512 && (stat.ms_psize & (stat.ms_psize - 1)) == 0 ? 0 : MDB_INVALID;
}

static bool open_files(struct wb_database *database, struct wb_error *err) {
    bool existed = access(database->path, F_OK) == 0;

    if (!existed)
        wb_database_remove(database->folder);
    int status = allocate_lock_file(database->folder);
    if (status == 0)
        status = wb_guard_call(open_environment, database);
    /* A header that claims an absurd size gives ENOMEM or EINVAL. */
    if (means_damage(status) || (existed && (status == ENOMEM || status == EINVAL))) {
        mdb_env_close(database->env);
        database->env = NULL;
        wb_database_mark_damaged(database, "its header is unreadable");
        return true;
    }
    if (status != 0)
        return explain(database, status, err);

    struct wb_txn txn = wb_txn_write(database);
    run(&txn, &(struct call){.verb = OPEN_TABLES});
    return wb_txn_commit(&txn, err) || wb_database_damage(database) != NULL;
}

struct wb_database *wb_database_open(const char *folder, struct wb_error *err) {
    struct wb_database *database = WB_NEW(struct wb_database);

    database->references = 1;
    database->folder = wb_copy_text(folder);
    database->path = wb_format("%s/" DATA_FILE, folder);
    database->map = wb_guard_map_take();
    if (database->map == NULL)
        wb_error_set(err, NULL, "more than %d caches are open", WB_MAX_GUARDED_MAPS);
    else if (open_files(database, err))
        return database;
    wb_database_release(database);
    return NULL;
}

struct wb_database *wb_database_hold(struct wb_database *database) {
    database->references++;
    return database;
}

void wb_database_release(struct wb_database *database) {
    if (database == NULL || --database->references != 0)
        return;
    wb_guard_map_release(database->map);
    mdb_env_close(database->env);
    free(database->folder);
    free(database->path);
    free(database);
}

void wb_database_remove(const char *folder) {
    /* The data first: opening clears away a lock file that has none. */
    static const char *const names[] = {DATA_FILE, LOCK_FILE};

    for (size_t i = 0; i < WB_COUNT(names); i++) {
        char *path = wb_format("%s/%s", folder, names[i]);
        unlink(path);
        free(path);
    }
}

const char *wb_database_damage(struct wb_database *database) {
    if (database->map->faulted)
        wb_database_mark_damaged(database, status_text(WB_GUARD_FAULT));
    return database->damage;
}

bool wb_database_mark_damaged(struct wb_database *database, const char *what) {
    const char *none = NULL;
    atomic_compare_exchange_strong(&database->damage, &none, what);
    return false;
}

bool wb_database_is_current(struct wb_database *database) {
    struct stat ours, named;
    int file, dead_readers;

    if (database->env == NULL || mdb_env_get_fd(database->env, &file) != 0 ||
        fstat(file, &ours) != 0 || stat(database->path, &named) != 0 ||
        ours.st_dev != named.st_dev || ours.st_ino != named.st_ino)
        return false;
    if (ours.st_size < atomic_exchange(&database->greatest_size, ours.st_size))
        wb_database_mark_damaged(database, "its file has been cut");
    mdb_reader_check(database->env, &dead_readers);
    return true;
}

bool wb_database_was_full(struct wb_database *database) {
    return atomic_exchange(&database->was_full, false);
}

void wb_database_sync(struct wb_database *database) {
    if (database->env != NULL)
        mdb_env_sync(database->env, 1);
}
