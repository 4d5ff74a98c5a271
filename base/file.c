#include "base/file.h"

#include "base/alloc.h"
#include "base/map.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_SIZE = 64 * 1024,
    MAX_NAME_TRIES = 100,
    MAX_OPEN_FOLDERS = 16,
};

struct wb_output {
    int descriptor;
    char *path;
    char *temporary; /* NULL when written directly. */
};

static bool read_all(int descriptor, size_t most, struct wb_buffer *out, struct wb_error *err) {
    for (size_t total = 0; total <= most;) {
        if (!wb_buffer_reserve(out, READ_SIZE))
            return wb_fail(err, NULL, "out of memory");
        ssize_t size = read(descriptor, out->bytes + out->size, READ_SIZE);
        if (size == 0)
            return true;
        if (size < 0 && errno != EINTR)
            return wb_fail(err, NULL, "cannot read: %s", strerror(errno));
        if (size > 0) {
            out->size += (size_t)size;
            total += (size_t)size;
        }
    }
    return wb_fail(err, NULL, "larger than the limit of %zu bytes", most);
}

bool wb_file_read(const char *path, size_t most, struct wb_buffer *out, struct wb_error *err) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return wb_fail(err, NULL, "cannot open: %s", strerror(errno));
    bool done = read_all(descriptor, most, out, err);
    close(descriptor);
    return done;
}

bool wb_file_read_text(const char *path, size_t most, struct wb_buffer *out, struct wb_error *err) {
    struct wb_buffer bytes = {0};
    bool done = wb_file_read(path, most, &bytes, err) &&
                wb_text_decode_all(wb_buffer_cursor(&bytes), out, err);
    wb_buffer_free(&bytes);
    return done;
}

static void open_temporary(struct wb_output *output, mode_t mode) {
    static atomic_uint counter;

    for (unsigned tries = 0; tries < MAX_NAME_TRIES; tries++) {
        char *name = wb_format("%s.%d-%u.tmp", output->path, getpid(), counter++);
        output->descriptor = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (output->descriptor >= 0) {
            output->temporary = name;
            return;
        }
        free(name);
        if (errno != EEXIST)
            return;
    }
}

/* Whoever reads the old file must be able to read the new one. Only root may keep the owner. */
static void keep_permissions(int descriptor, const struct stat *old) {
    if (fchown(descriptor, old->st_uid, old->st_gid) != 0)
        (void)!fchown(descriptor, (uid_t)-1, old->st_gid);
    fchmod(descriptor, old->st_mode & 0777);
}

struct wb_output *wb_output_open(const char *path, mode_t mode, struct wb_error *err) {
    struct wb_output *output = WB_NEW(struct wb_output);
    struct stat old;
    bool exists = stat(path, &old) == 0;

    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) {
        fflush(stdout);
        output->descriptor = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    } else if (exists && !S_ISREG(old.st_mode)) {
        output->descriptor = open(path, O_WRONLY | O_CLOEXEC);
    } else {
        output->path = realpath(path, NULL); /* A link stays, and its target is replaced. */
        if (output->path == NULL)
            output->path = wb_copy_text(path);
        open_temporary(output, mode);
        if (output->descriptor >= 0 && exists && (mode & 077) != 0)
            keep_permissions(output->descriptor, &old);
    }
    if (output->descriptor >= 0)
        return output;
    wb_error_set(err, NULL, "cannot write%s: %s",
                 output->path != NULL && exists ? " its replacement in the same folder" : "",
                 strerror(errno));
    wb_output_abandon(output);
    return NULL;
}

bool wb_output_probe(const char *path, struct wb_error *err) {
    struct stat status;
    /* Opening a pipe would wait for its reader, and closing it would end the reader's input. */
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
        return true;
    struct wb_output *output = wb_output_open(path, 0600, err);
    bool is_open = output != NULL;
    wb_output_abandon(output);
    return is_open;
}

bool wb_output_write(struct wb_output *output, struct wb_cursor bytes, struct wb_error *err) {
    while (bytes.left != 0) {
        ssize_t size = write(output->descriptor, bytes.at, bytes.left);
        if (size < 0 && errno != EINTR)
            return wb_fail(err, NULL, "cannot write: %s", strerror(errno));
        if (size > 0)
            wb_skip(&bytes, (size_t)size);
    }
    return true;
}

/* Makes a rename in the file's folder last. Some file systems cannot, which is no failure. */
static void sync_folder_of(char *path) {
    int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

bool wb_output_commit(struct wb_output *output, struct wb_error *err) {
    bool done = output->temporary == NULL ||
                (fsync(output->descriptor) == 0 && rename(output->temporary, output->path) == 0);
    if (!done) {
        wb_error_set(err, NULL, "cannot write: %s", strerror(errno));
    } else if (output->temporary != NULL) {
        sync_folder_of(output->temporary);
        free(output->temporary);
        output->temporary = NULL;
    }
    wb_output_abandon(output);
    return done;
}

void wb_output_abandon(struct wb_output *output) {
    if (output == NULL)
        return;
    if (output->descriptor >= 0)
        close(output->descriptor);
    if (output->temporary != NULL)
        unlink(output->temporary);
    free(output->temporary);
    free(output->path);
    free(output);
}

bool wb_file_replace(const char *path, mode_t mode, struct wb_cursor bytes, struct wb_error *err) {
    struct wb_output *output = wb_output_open(path, mode, err);
    if (output != NULL && wb_output_write(output, bytes, err))
        return wb_output_commit(output, err);
    wb_output_abandon(output);
    return false;
}

bool wb_folder_make(const char *path, struct wb_error *err) {
    struct stat status;

    if (mkdir(path, 0755) == 0)
        return true;
    if (errno == ENOENT && strchr(path, '/') != NULL) {
        char *copy = wb_copy_text(path);
        bool has_parent = wb_folder_make(dirname(copy), err);
        free(copy);
        if (!has_parent)
            return false;
        if (mkdir(path, 0755) == 0)
            return true;
    }
    int cause = errno == EEXIST ? ENOTDIR : errno;
    return (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) ||
           wb_fail(err, NULL, "cannot make the folder %s: %s", path, strerror(cause));
}

char *wb_folder_make_temporary(struct wb_error *err) {
    const char *parent = getenv("TMPDIR");
    char *path = wb_format("%s/waybill-XXXXXX", parent != NULL && *parent ? parent : "/tmp");

    if (mkdtemp(path) != NULL)
        return path;
    wb_error_set(err, NULL, "cannot make the folder %s: %s", path, strerror(errno));
    free(path);
    return NULL;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void wb_folder_remove(const char *path) {
    nftw(path, remove_entry, MAX_OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

uint64_t wb_files_stamp(const char *const *paths, size_t count) {
    uint64_t stamp = 0;
    for (size_t i = 0; i < count; i++) {
        struct stat status;
        if (stat(paths[i], &status) != 0)
            status = (struct stat){0};
        const uint64_t facts[] = {
            stamp,
            status.st_dev,
            status.st_ino,
            (uint64_t)status.st_size,
            (uint64_t)status.st_ctim.tv_sec,
            (uint64_t)status.st_ctim.tv_nsec,
        };
        stamp = wb_hash(wb_cursor_of(facts, sizeof facts));
    }
    return stamp;
}
