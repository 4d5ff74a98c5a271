#include "base/secret.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

bool wb_secret_read(const char *path, size_t most, struct wb_buffer *out, struct wb_error *err) {
    struct stat status;

    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
        (status.st_mode & (S_IRWXG | S_IRWXO)) != 0)
        return wb_fail(err, NULL, "others than its owner have access to it; run chmod 600 on it");
    return wb_file_read_text(path, most, out, err);
}

bool wb_secret_create(const char *path, struct wb_cursor bytes, struct wb_error *err) {
    struct stat status;

    if (lstat(path, &status) == 0)
        return wb_fail(err, NULL, "it exists already, and may hold a key that is in use");
    return wb_file_replace(path, S_IRUSR | S_IWUSR, bytes, err);
}

bool wb_secret_is_spared(const char *path, const char *start, struct wb_error *err) {
    char found[64];
    size_t size = WB_MIN(strlen(start), sizeof found);
    struct stat status;

    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        status.st_size == 0)
        return true;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool is_alike = descriptor >= 0 && read(descriptor, found, size) == (ssize_t)size &&
                    memcmp(found, start, size) == 0;
    if (descriptor >= 0)
        close(descriptor);
    return is_alike ||
           wb_fail(err, NULL, "it is kept, since it is another kind of file, perhaps a key");
}

void wb_secret_free(struct wb_buffer *buffer) {
    if (buffer->bytes != NULL)
        explicit_bzero(buffer->bytes, buffer->capacity);
    wb_buffer_free(buffer);
}
