/* Importing a folder of files: what rsync has fetched, or --from. Links are never followed. */
#include "base/alloc.h"
#include "base/file.h"
#include "rp/fetch/attempt.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum {
    MAX_FOLDER_DEPTH = 32,
    /* A file this young could change again within its timestamps' resolution. */
    SETTLING_SECONDS = 2,
};

struct import {
    struct wb_attempt *attempt;
    struct wb_update *update;
    struct wb_buffer uri, bytes;
    time_t started;
};

static uint64_t stamp_of(const struct import *import, const struct stat *file) {
    const int64_t facts[] = {(int64_t)file->st_dev, (int64_t)file->st_ino, file->st_size,
                             file->st_mtim.tv_sec,  file->st_mtim.tv_nsec, file->st_ctim.tv_sec,
                             file->st_ctim.tv_nsec};
    uint8_t digest[WB_SHA256_SIZE];
    uint64_t stamp;

    if (file->st_ctim.tv_sec + SETTLING_SECONDS > import->started)
        return 0;
    wb_sha256(wb_cursor_of(facts, sizeof facts), digest);
    memcpy(&stamp, digest, sizeof stamp);
    return stamp;
}

/* What has vanished or is closed to us is just missing. Other errors are our own trouble, and must
 * not withdraw anything. */
static bool tolerate_errno(struct import *import) {
    int code = errno;
    return code == ENOENT || code == EACCES || code == ELOOP || code == ENOTDIR ||
           wb_fail(&import->attempt->error, NULL, "cannot read %s: %s",
                   wb_buffer_text(&import->uri), strerror(code));
}

static bool read_file(int folder, const char *name, size_t size, struct wb_buffer *out) {
    int file = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    ssize_t got = 1;

    if (file < 0)
        return false;
    wb_buffer_clear(out);
    if (!wb_buffer_reserve(out, size + 1))
        wb_out_of_memory();
    while (out->size < size && (got = read(file, out->bytes + out->size, size - out->size)) > 0)
        out->size += (size_t)got;
    int code = errno;
    close(file);
    errno = code;
    return got >= 0;
}

static bool import_file(struct import *import, int folder, const char *name,
                        const struct stat *file) {
    struct wb_attempt *attempt = import->attempt;
    struct wb_cursor uri = wb_buffer_cursor(&import->uri);
    uint64_t stamp = stamp_of(import, file);

    if (!wb_attempt_admits(attempt, uri,
                           (uint64_t)file->st_size > attempt->settings->max_object_size) ||
        wb_update_keep(import->update, uri, stamp))
        return true;
    if (!read_file(folder, name, (size_t)file->st_size, &import->bytes))
        return tolerate_errno(import);
    return wb_update_publish(import->update, uri, wb_buffer_cursor(&import->bytes), NULL, stamp,
                             &attempt->error);
}

static bool import_folder(struct import *import, int descriptor, unsigned depth);

static bool import_entry(struct import *import, int folder, const char *name, unsigned depth) {
    struct stat file;

    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return true;
    wb_put_text(&import->uri, name);
    if (fstatat(folder, name, &file, AT_SYMLINK_NOFOLLOW) != 0)
        return tolerate_errno(import);
    if (S_ISREG(file.st_mode))
        return import_file(import, folder, name, &file);
    if (!S_ISDIR(file.st_mode))
        return true;
    if (depth == MAX_FOLDER_DEPTH) {
        if (import->attempt->left_out++ == 0)
            wb_error_set(&import->attempt->first_left_out, NULL, "more than %d folders deep: %s",
                         MAX_FOLDER_DEPTH, wb_buffer_text(&import->uri));
        return true;
    }
    int child = openat(folder, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (child < 0)
        return tolerate_errno(import);
    wb_put_u8(&import->uri, '/');
    return import_folder(import, child, depth + 1);
}

/* Closes the descriptor. */
static bool import_folder(struct import *import, int descriptor, unsigned depth) {
    DIR *folder = fdopendir(descriptor);
    size_t uri_size = import->uri.size;
    bool fine = true;

    if (folder == NULL)
        wb_out_of_memory();
    while (fine) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (entry == NULL) {
            fine = errno == 0 || tolerate_errno(import);
            break;
        }
        fine = wb_deadline_check(&import->attempt->deadline, &import->attempt->error) &&
               import_entry(import, descriptor, entry->d_name, depth);
        if (import->uri.failed)
            wb_out_of_memory();
        import->uri.size = uri_size;
    }
    closedir(folder);
    return fine;
}

bool wb_tree_import(struct wb_attempt *attempt, const char *folder) {
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct wb_repository_info base;

    if (descriptor < 0)
        return wb_fail(&attempt->error, NULL, "cannot read %s: %s", folder, strerror(errno));
    struct wb_reader *reader = wb_reader_begin(attempt->store);
    wb_reader_repository_info(reader, attempt->uri, &base);
    wb_reader_end(reader);

    struct import import = {attempt, wb_attempt_begin(attempt, &base, WB_UPDATE_WHOLE),
                            .started = time(NULL)};
    wb_put_text(&import.uri, attempt->uri);
    bool done = import_folder(&import, descriptor, 0) &&
                wb_attempt_commit(attempt, import.update, (struct wb_cursor){0});
    attempt->store_failed |= wb_update_failed(import.update);
    wb_update_free(import.update);
    wb_buffer_free(&import.uri);
    wb_buffer_free(&import.bytes);
    return done;
}

bool wb_tree_read_anchor(struct wb_attempt *attempt, const char *path, struct wb_buffer *out) {
    struct wb_error *err = &attempt->error;
    struct stat file;

    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode))
        return wb_fail(err, NULL, "%s is not a regular file", path);
    return wb_file_read(path, attempt->settings->max_object_size, out, err) ||
           wb_fail(err, err->rule, "%s: %s", path, err->cause);
}
