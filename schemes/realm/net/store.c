#include "schemes/realm/net/store.h"

#include "base/alloc.h"
#include "base/file.h"

#include <endian.h>
#include <lmdb.h>
#include <sys/file.h>

#define MAP_SIZE ((size_t)1 << 30)

struct wb_realm_store {
    MDB_env *env;
    MDB_dbi log;       /* Position to record. */
    MDB_dbi positions; /* Key to position. */
};

static MDB_val value_of(struct wb_cursor bytes) {
    return (MDB_val){bytes.left, (void *)bytes.at};
}

static struct wb_cursor bytes_of(MDB_val value) {
    return wb_cursor_of(value.mv_data, value.mv_size);
}

static bool succeeded(int status, struct wb_error *err) {
    return status == 0 || wb_fail(err, NULL, "the store failed: %s", mdb_strerror(status));
}

static bool finish(MDB_txn *txn, bool good, struct wb_error *err) {
    if (good)
        return succeeded(mdb_txn_commit(txn), err);
    mdb_txn_abort(txn);
    return false;
}

static bool check_format(MDB_txn *txn, const char *format, struct wb_error *err) {
    MDB_val key = value_of(wb_cursor_of_text("format"));
    MDB_val value = value_of(wb_cursor_of_text(format));
    MDB_dbi about;

    if (!succeeded(mdb_dbi_open(txn, "about", MDB_CREATE, &about), err))
        return false;
    int status = mdb_put(txn, about, &key, &value, MDB_NOOVERWRITE);
    if (status != MDB_KEYEXIST)
        return succeeded(status, err);
    return wb_cursor_equal(bytes_of(value), wb_cursor_of_text(format)) ||
           wb_fail(err, NULL, "the store's format is \"%.*s\", not \"%s\"", (int)value.mv_size,
                   (const char *)value.mv_data, format);
}

static bool open_tables(struct wb_realm_store *store, const char *folder, const char *format,
                        struct wb_error *err) {
    MDB_txn *txn;
    int file;

    if (!wb_folder_make(folder, err) || !succeeded(mdb_env_create(&store->env), err) ||
        !succeeded(mdb_env_set_maxdbs(store->env, 3), err) ||
        !succeeded(mdb_env_set_mapsize(store->env, MAP_SIZE), err) ||
        !succeeded(mdb_env_open(store->env, folder, 0, 0644), err) ||
        !succeeded(mdb_env_get_fd(store->env, &file), err))
        return false;
    if (flock(file, LOCK_EX | LOCK_NB) != 0)
        return wb_fail(err, NULL, "another process is using the store");
    return succeeded(mdb_txn_begin(store->env, NULL, 0, &txn), err) &&
           finish(txn,
                  check_format(txn, format, err) &&
                      succeeded(mdb_dbi_open(txn, "log", MDB_CREATE, &store->log), err) &&
                      succeeded(mdb_dbi_open(txn, "positions", MDB_CREATE, &store->positions), err),
                  err);
}

struct wb_realm_store *wb_realm_store_open(const char *folder, const char *format,
                                           struct wb_error *err) {
    struct wb_realm_store *store = WB_NEW(struct wb_realm_store);

    if (open_tables(store, folder, format, err))
        return store;
    err->object = folder;
    wb_realm_store_close(store);
    return NULL;
}

void wb_realm_store_close(struct wb_realm_store *store) {
    if (store != NULL && store->env != NULL)
        mdb_env_close(store->env);
    free(store);
}

/* A transaction's number only grows, so it serves as the position. */
static int replace(const struct wb_realm_store *store, MDB_txn *txn, MDB_val key, MDB_val record) {
    uint64_t number = htobe64(mdb_txn_id(txn));
    MDB_val position = {sizeof number, &number}, old;
    int status = mdb_get(txn, store->positions, &key, &old);

    if (status == 0)
        status = mdb_del(txn, store->log, &old, NULL);
    if (status == 0 || status == MDB_NOTFOUND)
        status = mdb_put(txn, store->log, &position, &record, 0);
    return status != 0 ? status : mdb_put(txn, store->positions, &key, &position, 0);
}

bool wb_realm_store_put(struct wb_realm_store *store, struct wb_cursor key, struct wb_cursor record,
                        struct wb_error *err) {
    MDB_txn *txn;

    return succeeded(mdb_txn_begin(store->env, NULL, 0, &txn), err) &&
           finish(txn, succeeded(replace(store, txn, value_of(key), value_of(record)), err), err);
}

bool wb_realm_store_read(struct wb_realm_store *store, uint64_t *position,
                         bool (*visit)(struct wb_cursor record, void *user), void *user,
                         struct wb_error *err) {
    uint64_t first = htobe64(*position + 1);
    MDB_val key = {sizeof first, &first}, record;
    MDB_cursor *cursor = NULL;
    MDB_txn *txn;

    if (!succeeded(mdb_txn_begin(store->env, NULL, MDB_RDONLY, &txn), err))
        return false;
    int status = mdb_cursor_open(txn, store->log, &cursor);
    for (MDB_cursor_op step = MDB_SET_RANGE; status == 0; step = MDB_NEXT) {
        status = mdb_cursor_get(cursor, &key, &record, step);
        struct wb_cursor number = bytes_of(key);
        if (status == 0 && wb_take_u64(&number, position) && !visit(bytes_of(record), user))
            break;
    }
    mdb_cursor_close(cursor);
    mdb_txn_abort(txn);
    return status == MDB_NOTFOUND || succeeded(status, err);
}
