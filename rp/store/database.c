#include "rp/store/database.h"

#include "base/alloc.h"
#include "rp/store/environment.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define DATA_FILE "store.mdb"
#define LOCK_FILE DATA_FILE "-lock"
#define MAX_STORE_SIZE (sizeof(size_t) > 4 ? UINT64_C(64) << 30 : UINT64_C(3) << 29)

enum {
    MAX_READERS = 1000,
    LOCK_FILE_SIZE = 64 << 10,
    MANY_PUTS = 2000, /* Each may have changed a page of its own. */
};

/* These are never closed, since a thread holds a lock in their maps. */
static struct wb_database *_Atomic wedged;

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
    int status = mdb_env_create(&database->env);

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
    mdb_env_get_fd(database->env, &database->file);
    fcntl(database->file, F_SETFD, FD_CLOEXEC);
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
    if (wb_status_means_damage(status) || (existed && (status == ENOMEM || status == EINVAL))) {
        mdb_env_close(database->env);
        database->env = NULL;
        wb_database_mark_damaged(database, "its header is unreadable");
        return true;
    }
    if (status != 0)
        return wb_explain_status(database, status, err);

    struct wb_txn txn = wb_txn_write(database);
    wb_txn_open_tables(&txn);
    return wb_txn_commit(&txn, err) || wb_database_damage(database) != NULL;
}

struct wb_database *wb_database_open(const char *folder, struct wb_error *err) {
    struct wb_database *database = WB_NEW(struct wb_database);

    database->references = 1;
    pthread_mutex_init(&database->write_lock, NULL);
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
    if (database->is_wedged) {
        database->next_wedged = atomic_exchange(&wedged, database);
        return;
    }
    mdb_env_close(database->env);
    pthread_mutex_destroy(&database->write_lock);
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
        wb_database_mark_damaged(database, WB_FAULT_TEXT);
    return database->damage;
}

bool wb_database_mark_damaged(struct wb_database *database, const char *what) {
    const char *none = NULL;
    atomic_compare_exchange_strong(&database->damage, &none, what);
    return false;
}

bool wb_database_is_current(struct wb_database *database) {
    struct stat ours, named;
    int dead_readers;

    if (database->env == NULL || fstat(database->file, &ours) != 0 ||
        stat(database->path, &named) != 0 || ours.st_dev != named.st_dev ||
        ours.st_ino != named.st_ino)
        return false;
    if (ours.st_size < atomic_exchange(&database->greatest_size, ours.st_size))
        wb_database_mark_damaged(database, "its file has been cut");
    mdb_reader_check(database->env, &dead_readers);
    return true;
}

bool wb_database_was_full(struct wb_database *database) {
    return atomic_exchange(&database->was_full, false);
}

bool wb_database_should_reopen(const struct wb_database *database) {
    return database->references == 1 && database->most_puts >= MANY_PUTS && !database->is_wedged;
}

void wb_database_reopen(struct wb_database *database) {
    mdb_env_close(database->env);
    database->env = NULL;
    database->most_puts = 0;
    if (!open_files(database, NULL) && !database->is_wedged) {
        mdb_env_close(database->env);
        database->env = NULL;
    }
}

void wb_database_sync(struct wb_database *database) {
    if (database->env != NULL)
        mdb_env_sync(database->env, 1);
}
