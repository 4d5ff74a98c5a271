/* One open LMDB file, and transactions on it that cannot crash. Private to the store. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* docs/fetching.md gives each table's keys and values. */
enum wb_table {
    WB_TABLE_META,
    WB_TABLE_REPOSITORIES,
    WB_TABLE_DIRECTORIES,
    WB_TABLE_OBJECTS,
    WB_TABLE_HASHES,
    WB_TABLE_STAGED,
    WB_TABLE_RETIRED,
    WB_TABLE_RECORDS,
    WB_TABLE_UNUSED,
    WB_TABLE_FREE_PAGES, /* This and the next are LMDB's own, for reading alone. */
    WB_TABLE_OF_TABLES,
    WB_TABLE_COUNT,
};

/* Counted by reference, so that a damaged one can be replaced under its readers. */
struct wb_database;

/* NULL if the system refuses. A damaged file gives a database whose damage is set. */
struct wb_database *wb_database_open(const char *folder, struct wb_error *err);
struct wb_database *wb_database_hold(struct wb_database *database);
void wb_database_release(struct wb_database *database); /* Accepts NULL. */
/* Removes the files. Those who have them open are not disturbed. */
void wb_database_remove(const char *folder);

/* What damage was met first, or NULL. */
const char *wb_database_damage(struct wb_database *database);
/* `what` is static text. Returns false. */
bool wb_database_mark_damaged(struct wb_database *database, const char *what);
/* Whether the folder still holds this very file. Also notices a cut, and frees dead readers. */
bool wb_database_is_current(struct wb_database *database);
/* Whether a write has lacked space since the last call. */
bool wb_database_was_full(struct wb_database *database);
void wb_database_sync(struct wb_database *database);
/* LMDB keeps the memory of its largest transaction until it is closed. This tells whether that is
 * much, and the caller's reference is the only one. */
bool wb_database_should_reopen(const struct wb_database *database);
/* On failure the database is no longer current. */
void wb_database_reopen(struct wb_database *database);

/* The first failure sticks: later calls do nothing and find nothing, and the commit reports it. */
struct wb_txn {
    struct wb_database *database;
    struct MDB_txn *handle;
    bool writing;
    int status;
    size_t file_size, page_size;
    size_t puts;
};

struct wb_txn wb_txn_read(struct wb_database *database);
struct wb_txn wb_txn_write(struct wb_database *database);
/* Either ends the transaction. The commit of a reading one says whether all its reads worked. */
bool wb_txn_commit(struct wb_txn *txn, struct wb_error *err);
void wb_txn_abort(struct wb_txn *txn);
/* Marks the database damaged and fails the transaction. Returns false. */
bool wb_txn_damaged(struct wb_txn *txn, const char *what);

/* Keys and values are borrowed until the next write, or the end. */
bool wb_txn_get(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                struct wb_cursor *value);
void wb_txn_put(struct wb_txn *txn, enum wb_table table, struct wb_cursor key,
                struct wb_cursor value);
void wb_txn_delete(struct wb_txn *txn, enum wb_table table, struct wb_cursor key);
size_t wb_txn_count(struct wb_txn *txn, enum wb_table table);

struct wb_row {
    struct wb_cursor key, value;
};

/* The first row whose key is not less than `from`. */
bool wb_txn_seek(struct wb_txn *txn, enum wb_table table, struct wb_cursor from,
                 struct wb_row *out);
bool wb_txn_last(struct wb_txn *txn, enum wb_table table, struct wb_row *out);
/* Visits, in order, the rows whose keys start with `prefix`, until `visit` returns false. `visit`
 * must not write to the same table. */
void wb_txn_scan(struct wb_txn *txn, enum wb_table table, struct wb_cursor prefix,
                 bool (*visit)(struct wb_txn *txn, struct wb_row row, void *user), void *user);
