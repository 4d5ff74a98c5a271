#include "bench/forge/tree.h"

#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Files are written here and then moved. It also marks the folder as a forge's. */
#define STAGING "%s/.waybill-forge"

static bool fail_on(const char *path, struct wb_error *err) {
    return wb_fail(err, NULL, "%s: %s", path, strerror(errno));
}

bool wb_tree_claim(const struct wb_forge *forge, struct wb_error *err) {
    const char *parts[] = {forge->tals, forge->tree, forge->web_root};
    char *staging = wb_format(STAGING, forge->folder);
    bool is_ours = access(staging, F_OK) == 0, ok = true;
    struct stat status;

    for (size_t i = 0; ok && i < WB_COUNT(parts); i++) {
        if (is_ours)
            wb_folder_remove(parts[i]);
        else if (lstat(parts[i], &status) == 0)
            ok = wb_fail(err, NULL, "%s exists, and the forge did not make it", parts[i]);
    }
    ok = ok && wb_folder_make(staging, err) && wb_folder_make(forge->tals, err);
    free(staging);
    return ok;
}

const char *wb_tree_point_uri(const struct wb_forge_ca *ca, char uri[WB_FORGE_URI_SIZE]) {
    snprintf(uri, WB_FORGE_URI_SIZE, "%s%s/", ca->repository->rsync_uri, ca->name);
    return uri;
}

/* An anchor's certificate lies beside its publication point. */
const char *wb_tree_uri(const struct wb_forge_object *object, char uri[WB_FORGE_URI_SIZE]) {
    const struct wb_forge_ca *ca = object->issuer;
    const char *base = ca->repository->rsync_uri;

    if (wb_forge_is_anchor(object))
        snprintf(uri, WB_FORGE_URI_SIZE, "%s%s", base, object->file.name);
    else
        snprintf(uri, WB_FORGE_URI_SIZE, "%s%s/%s", base, ca->name, object->file.name);
    return uri;
}

const char *wb_tree_https_uri(const struct wb_forge_repository *repository, const char *name,
                              char uri[WB_FORGE_URI_SIZE]) {
    if (repository->https_uri == NULL)
        return NULL;
    snprintf(uri, WB_FORGE_URI_SIZE, "%s%s", repository->https_uri, name);
    return uri;
}

const char *wb_tree_web_part(const char *https_uri) {
    return strchr(https_uri + strlen("https://"), '/');
}

char *wb_tree_path(const struct wb_forge *forge, const char *uri) {
    if (uri[0] == 'h')
        return wb_format("%s%s", forge->web_root, wb_tree_web_part(uri));
    return wb_format("%s/%s", forge->tree, uri + strlen("rsync://"));
}

bool wb_tree_make_folder(const struct wb_forge *forge, const char *uri, struct wb_error *err) {
    char *path = wb_tree_path(forge, uri);
    bool ok = mkdir(path, 0777) == 0 || wb_folder_make(path, err);

    free(path);
    return ok;
}

bool wb_tree_read(const struct wb_forge *forge, const char *uri, struct wb_buffer *out,
                  struct wb_error *err) {
    char *path = wb_tree_path(forge, uri);
    struct wb_error cause = {0};
    bool ok = wb_file_read(path, INT32_MAX, out, &cause) ||
              wb_fail(err, NULL, "%s: %s", path, cause.cause);

    free(path);
    return ok;
}

static bool write_new(const char *path, struct wb_cursor bytes, int64_t stamp) {
    const struct timespec times[2] = {{.tv_sec = stamp}, {.tv_sec = stamp}};
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    ssize_t written = 0;

    if (file < 0)
        return false;
    while (bytes.left != 0 && (written = write(file, bytes.at, bytes.left)) > 0)
        wb_skip(&bytes, (size_t)written);
    bool ok = written >= 0 && futimens(file, times) == 0;
    return close(file) == 0 && ok;
}

/* wb_file_replace() waits for the disk, which a million test files cannot afford. */
bool wb_tree_write_path(const struct wb_forge *forge, const char *path, struct wb_cursor bytes,
                        struct wb_error *err) {
    char *staged = wb_format(STAGING "/%d", forge->folder, (int)gettid());
    bool ok =
        (write_new(staged, bytes, forge->stamp) && rename(staged, path) == 0) || fail_on(path, err);

    free(staged);
    return ok;
}

bool wb_tree_write(const struct wb_forge *forge, const char *uri, const struct wb_cursor *bytes,
                   struct wb_error *err) {
    char *path = wb_tree_path(forge, uri);
    bool ok = bytes != NULL ? wb_tree_write_path(forge, path, *bytes, err)
                            : unlink(path) == 0 || errno == ENOENT || fail_on(path, err);

    free(path);
    return ok;
}
