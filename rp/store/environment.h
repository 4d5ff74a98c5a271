/* What database.c and txn.c share. */
#pragma once

#include "rp/store/database.h"
#include "rp/store/guard.h"

#include <lmdb.h>
#include <pthread.h>
#include <sys/types.h>

#define WB_FAULT_TEXT "a page is missing or unreadable"

struct wb_database {
    atomic_uint references;
    char *folder, *path;
    MDB_env *env;
    MDB_dbi tables[WB_TABLE_COUNT]; /* The free pages are table 0. */
    struct wb_guarded_map *map;
    int file;
    size_t page_size;
    pthread_mutex_t write_lock;
    bool is_wedged; /* A writer has faulted, so LMDB must not be asked to tidy up. */
    struct wb_database *next_wedged;
    const char *_Atomic damage;
    _Atomic(off_t) greatest_size;
    atomic_bool was_full;
    size_t most_puts; /* In one transaction. Under the write lock. */
};

bool wb_status_means_damage(int status);
/* Puts a status of LMDB, errno or the guard into words. Returns false. */
bool wb_explain_status(struct wb_database *database, int status, struct wb_error *err);
/* Opens the tables, or makes them in a new file. */
void wb_txn_open_tables(struct wb_txn *txn);
