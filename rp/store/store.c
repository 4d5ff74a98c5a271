/* Opening a store, and replacing one that is damaged. */
#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "rp/store/private.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* The version is outside LMDB, so that it can be read whatever a later format looks like. */
#define FORMAT_FILE "store.format"
#define FORMAT_WORDS "waybill store "

/* LMDB's locks break if one process opens a file twice, so such users share a store. */
static pthread_mutex_t open_stores_lock = PTHREAD_MUTEX_INITIALIZER;
static struct wb_store *open_stores;

const char *wb_space_text(const char *folder, char text[WB_SPACE_TEXT_SIZE]) {
    struct statvfs disk;
    /* A private store's folder is gone. */
    char *parent = wb_copy_text(folder);
    bool known = statvfs(folder, &disk) == 0 || statvfs(dirname(parent), &disk) == 0;

    free(parent);
    if (!known)
        snprintf(text, WB_SPACE_TEXT_SIZE, "free space unknown");
    else
        snprintf(text, WB_SPACE_TEXT_SIZE, "%" PRIu64 " bytes and %" PRIu64 " inodes free",
                 (uint64_t)disk.f_bavail * disk.f_frsize, (uint64_t)disk.f_favail);
    return text;
}

static bool fail_on_errno(const struct wb_store *store, struct wb_error *err) {
    char space[WB_SPACE_TEXT_SIZE];
    int code = errno;

    if (code == ENOSPC || code == EDQUOT)
        return wb_fail(err, NULL, "cannot write to the cache: %s (%s)", strerror(code),
                       wb_space_text(store->folder, space));
    return wb_fail(err, NULL, "cannot use the cache: %s", strerror(code));
}

static int lock_file(int file, int operation) {
    while (file >= 0 && flock(file, operation) != 0) {
        if (errno != EINTR) {
            close(file);
            return -1;
        }
    }
    return file;
}

static int open_format_file(const struct wb_store *store) {
    char *path = wb_format("%s/" FORMAT_FILE, store->folder);
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    free(path);
    return file;
}

int wb_store_lock_staging(struct wb_store *store, int operation) {
    if (store->is_private)
        return -1;
    return lock_file(open_format_file(store), operation);
}

static int lock_folder(const struct wb_store *store) {
    return lock_file(open(store->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC), LOCK_EX);
}

_Static_assert(WB_STORE_FORMAT == 1, "settle_format() must convert each earlier format whole");

/* It removes nothing. Whether a store that has lost this file is sound shows when it is opened. */
static bool settle_format(const struct wb_store *store, int file, struct wb_error *err) {
    char text[64];
    ssize_t size = pread(file, text, sizeof text, 0);
    uint64_t format = 0;

    if (size < 0)
        return fail_on_errno(store, err);
    struct wb_cursor words = wb_cursor_of(text, (size_t)size);
    if (!wb_take_word(&words, FORMAT_WORDS) ||
        !wb_decimal_parse(wb_trim(words), UINT32_MAX, &format))
        format = 0;
    if (format == WB_STORE_FORMAT)
        return true;
    if (format > WB_STORE_FORMAT)
        return wb_fail(err, NULL,
                       "the cache has format %" PRIu64 ", from a newer Waybill; version " WB_VERSION
                       " reads format %d. Upgrade, or give another --cache",
                       format, WB_STORE_FORMAT);
    if (size != 0)
        wb_log(WB_LOG_WARNING, "%s: the cache is damaged, in its format file; writing it again",
               store->folder);
    size = snprintf(text, sizeof text, FORMAT_WORDS "%d\n", WB_STORE_FORMAT);
    if (ftruncate(file, 0) != 0 || pwrite(file, text, (size_t)size, 0) != size)
        return fail_on_errno(store, err);
    return true;
}

static bool check_format(const struct wb_store *store, struct wb_error *err) {
    int file = open_format_file(store);

    if (file < 0)
        return fail_on_errno(store, err);
    bool usable = settle_format(store, file, err);
    close(file);
    return usable;
}

static void discard(const struct wb_store *store, struct wb_database *database) {
    wb_log(WB_LOG_WARNING, "%s: the cache is damaged: %s; starting afresh", store->folder,
           wb_database_damage(database));
    wb_database_remove(store->folder);
}

static struct wb_database *open_sound_database(const struct wb_store *store, struct wb_error *err) {
    struct wb_database *database = wb_database_open(store->folder, err);

    if (database == NULL)
        return NULL;
    wb_verify(database);
    if (wb_database_damage(database) == NULL)
        return database;
    discard(store, database);
    wb_database_release(database);
    return wb_database_open(store->folder, err);
}

/* Under the folder's lock, so that two processes do not remove each other's new files. */
static bool reopen_locked(struct wb_store *store, struct wb_error *err) {
    struct wb_database *old = store->database;

    if (old != NULL && wb_database_is_current(old)) {
        if (wb_database_damage(old) == NULL)
            return true;
        discard(store, old);
    }
    struct wb_database *database =
        check_format(store, err) ? open_sound_database(store, err) : NULL;
    if (database == NULL)
        return false;
    pthread_mutex_lock(&store->database_lock);
    store->database = database;
    pthread_mutex_unlock(&store->database_lock);
    store->openings++;
    wb_database_release(old);
    return true;
}

static bool reopen(struct wb_store *store, struct wb_error *err) {
    if (!store->is_private && !wb_folder_make(store->folder, err))
        return false;
    /* Another user may have taken the name meanwhile. */
    if (store->is_private && store->database != NULL && mkdir(store->folder, 0700) != 0)
        return fail_on_errno(store, err);
    int lock = lock_folder(store);
    if (lock < 0)
        return fail_on_errno(store, err);
    bool opened = reopen_locked(store, err);
    close(lock);
    if (store->is_private)
        wb_folder_remove(store->folder);
    return opened;
}

static void free_store(struct wb_store *store) {
    wb_database_release(store->database);
    wb_buffer_free(&store->queue);
    pthread_mutex_destroy(&store->database_lock);
    pthread_mutex_destroy(&store->queue_lock);
    pthread_mutex_destroy(&store->flush_lock);
    free(store->folder);
    free(store);
}

static struct wb_store *find_or_open(const char *folder, bool is_private, struct wb_error *err) {
    struct wb_store *store = open_stores;

    while (store != NULL && strcmp(store->folder, folder) != 0)
        store = store->next;
    if (store == NULL) {
        store = WB_NEW(struct wb_store);
        store->folder = wb_copy_text(folder);
        store->is_private = is_private;
        store->budget = UINT64_MAX;
        pthread_mutex_init(&store->database_lock, NULL);
        pthread_mutex_init(&store->queue_lock, NULL);
        pthread_mutex_init(&store->flush_lock, NULL);
        if (!reopen(store, err)) {
            free_store(store);
            return NULL;
        }
        store->next = open_stores;
        open_stores = store;
    }
    store->references++;
    return store;
}

static char *make_folder(const char *folder, struct wb_error *err) {
    if (!wb_folder_make(folder, err))
        return NULL;
    char *real_folder = realpath(folder, NULL);
    if (real_folder == NULL)
        wb_error_set(err, NULL, "cannot use the cache: %s", strerror(errno));
    return real_folder;
}

struct wb_store *wb_store_open(const char *folder, struct wb_error *err) {
    char *real_folder = folder == NULL ? wb_folder_make_temporary(err) : make_folder(folder, err);

    if (real_folder == NULL)
        return NULL;
    pthread_mutex_lock(&open_stores_lock);
    struct wb_store *store = find_or_open(real_folder, folder == NULL, err);
    pthread_mutex_unlock(&open_stores_lock);
    free(real_folder);
    return store;
}

/* The next process does not check objects as it opens, so it must not inherit known damage. */
static void discard_if_damaged(struct wb_store *store) {
    if (wb_database_damage(store->database) == NULL)
        return;
    int lock = lock_folder(store);
    if (lock < 0)
        return;
    if (wb_database_is_current(store->database))
        discard(store, store->database);
    close(lock);
}

void wb_store_close(struct wb_store *store) {
    if (store == NULL)
        return;
    pthread_mutex_lock(&open_stores_lock);
    if (--store->references == 0) {
        struct wb_store **link = &open_stores;
        while (*link != store)
            link = &(*link)->next;
        *link = store->next;
        discard_if_damaged(store);
        free_store(store);
    }
    pthread_mutex_unlock(&open_stores_lock);
}

const char *wb_store_folder(const struct wb_store *store) {
    return store->is_private ? NULL : store->folder;
}

struct wb_database *wb_store_database(struct wb_store *store) {
    pthread_mutex_lock(&store->database_lock);
    struct wb_database *database = wb_database_hold(store->database);
    pthread_mutex_unlock(&store->database_lock);
    return database;
}

bool wb_store_damaged(struct wb_store *store) {
    struct wb_database *database = wb_store_database(store);
    bool damaged = wb_database_damage(database) != NULL;
    wb_database_release(database);
    return damaged || store->read_failed;
}

static bool is_usable(struct wb_store *store) {
    struct wb_database *database = wb_store_database(store);
    bool usable = (store->is_private || wb_database_is_current(database)) &&
                  wb_database_damage(database) == NULL;

    wb_database_release(database);
    return usable;
}

bool wb_store_is_lost(struct wb_store *store) {
    return !is_usable(store) || store->read_failed;
}

bool wb_store_prepare(struct wb_store *store, struct wb_error *err) {
    if (!is_usable(store) && !reopen(store, err))
        return false;
    store->read_failed = false;
    wb_sweep_staged(store);
    return true;
}

unsigned wb_store_generation(const struct wb_store *store) {
    return store->openings;
}

static bool should_trim(struct wb_store *store) {
    pthread_mutex_lock(&store->database_lock);
    bool should = wb_database_should_reopen(store->database);
    pthread_mutex_unlock(&store->database_lock);
    return should;
}

/* The folder's lock keeps the file from being replaced, so it need not be verified again. */
void wb_store_trim(struct wb_store *store) {
    int lock = !store->is_private && should_trim(store) ? lock_folder(store) : -1;

    if (lock < 0)
        return;
    pthread_mutex_lock(&store->database_lock);
    struct wb_database *database = store->database;
    if (wb_database_should_reopen(database) && wb_database_is_current(database) &&
        wb_database_damage(database) == NULL)
        wb_database_reopen(database);
    pthread_mutex_unlock(&store->database_lock);
    close(lock);
}

void wb_store_sync(struct wb_store *store) {
    struct wb_database *database = wb_store_database(store);
    wb_database_sync(database);
    wb_database_release(database);
}
