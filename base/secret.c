#include "base/secret.h"

#include <sys/stat.h>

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

void wb_secret_free(struct wb_buffer *buffer) {
    if (buffer->bytes != NULL)
        explicit_bzero(buffer->bytes, buffer->capacity);
    wb_buffer_free(buffer);
}
